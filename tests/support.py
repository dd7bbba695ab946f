import csv
from pathlib import Path

ROOT = Path(__file__).parent.parent
REFERENCE = ROOT / "tests" / "reference"


def _cell(text):
    try:
        return None if text == "NA" else float(text)
    except ValueError:
        return text


def parse_table(lines):
    """Tab-separated rows as dicts, with numbers as floats and NA as None."""
    rows = csv.DictReader(lines, delimiter="\t", quoting=csv.QUOTE_NONE)
    return [{name: _cell(text) for name, text in row.items()} for row in rows]


def reference(name):
    return parse_table((REFERENCE / f"{name}.tsv").read_text(encoding="utf-8").splitlines())


def pick(row, *names):
    return {name: row[name] for name in names}


def write_table(path, header, *rows):
    """Write tab-separated lines, each given as one string with spaces."""
    path.write_text("".join("\t".join(line.split()) + "\n" for line in (header, *rows)), encoding="utf-8")
    return path


def rows_of(result):
    assert result.code == 0, result.err
    return parse_table(result.out.splitlines())


def refusal(result):
    """The message of a command that must have failed cleanly."""
    assert result.code == 1
    assert result.out == ""
    assert "Traceback" not in result.err
    return result.err
