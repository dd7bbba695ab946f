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
