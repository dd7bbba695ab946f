"""The HTML report and MultiQC's custom content."""

import json
import re
from html.parser import HTMLParser

import numpy as np
import polars as pl
import pytest

import gwaspower as gp
from gwaspower.scanning.report.charts import Chart, ChartAxis
from gwaspower.scanning.report.wording import number, percent, study_name

from ...example_designs import BINARY, EVERY_KIND
from ...support import ROOT, refusal, write_table

EXAMPLE = ROOT / "examples" / "simulated.tsv"
TABLE = pl.read_csv(EXAMPLE, separator="\t")
OPTIONS = ("--prevalence", 0.05, "--case-fraction", 0.2, "--odds-ratio", 1.2)


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.attributes, self.text, self.open = [], set(), "", []
        self.source = path.read_text(encoding="utf-8")
        self.feed(self.source)
        assert not self.open
        assert not re.search(r"\b(nan|None|inf)\b", self.source)

    def handle_starttag(self, name, attributes):
        self.tags.append(name)
        self.attributes |= dict(attributes).keys()
        self.open += [name] * (name != "meta")

    def handle_endtag(self, name):
        assert self.open.pop() == name
        self.text += "|" * (name in ("td", "th"))

    def handle_data(self, text):
        self.text += text * (self.open[-1:] != ["style"])


@pytest.fixture
def report(tmp_path):
    def make(table, design=BINARY, **options):
        summary = gp.scan_summary(table, design, report=tmp_path / "r.html", **options)
        return Page(tmp_path / "r.html"), summary.data

    return make


def test_the_page_shows_the_summarys_figures_and_cites_the_test_that_ran(report):
    table = TABLE.with_columns(chromosome=pl.Series(["1"] * 300 + ["X"] * 100))
    design = gp.BinaryTrait(prevalence=0.05, case_fraction=0.2, test="spa")
    page, data = report(table, design, odds_ratio=1.2, male_share=0.46, study_name="Gout")
    power = gp.scan(table, design, odds_ratio=1.2, male_share=0.46)["power"]
    assert page.text.startswith("\nStatistical power: Gout")
    assert f"{percent((power >= 0.8).mean())} of those variants have at least 80% power" in page.text
    assert f"X|100|{percent((power[300:] >= 0.8).mean())}|{percent(power[300:].mean())}|" in page.text
    common = data["frequency_bins"][-1]
    assert f"20–50%|{common['rows']}|" in page.text
    assert f"|{np.exp(common['median_detectable_beta']):.3g}|" in page.text
    for words in ("an odds ratio of 1.2", "5 × 10⁻⁸", "46% of the people", "(Dey et al. 2017)", "Dey R,"):
        assert words in page.text
    assert "Firth" not in page.text
    assert page.tags.count("svg") == 3


@pytest.mark.filterwarnings("ignore")
def test_the_page_its_methods_and_multiqc_count_among_the_computed_rows(report, tmp_path):
    # An odds ratio of 1.5 has almost full power at 0.3, and almost none at the others. At 1e-4 a study
    # expects only 5 minor alleles. Two rows cannot be computed.
    freq = [0.3] * 5 + [0.005] + [1e-4] * 2 + [0.0, None]
    table = pl.DataFrame({"effect_allele_frequency": freq, "n": [25_000] * 10})
    page, _ = report(table, odds_ratio=1.5, multiqc=tmp_path / "a_mqc.json")
    for words in (
        "It was computed for 8 of 10 rows. 62.5% of those variants have at least 80% power",
        "Median sample size|25,000 people|Cases|20% of the sample|",
        "For each of 8 variants, we computed the power to detect an odds ratio of 1.5",
        "The median sample size was 25,000 people, with 20% cases.",
        "Power was at least 80% for 62.5% of the variants.",
    ):
        assert words in page.text
    (row,) = json.loads((tmp_path / "a_mqc.json").read_text())["data"].values()
    assert (row["variants"], row["median_n"]) == (8, 25_000)
    assert (row["enough_power"], row["low_count"]) == (100 * 5 / 8, 100 * 2 / 8)


def test_a_failure_comes_first_with_its_remedy_in_the_commands_words(cli, tmp_path):
    result = cli("scan", EXAMPLE, *OPTIONS, "--n", 60_000, "--strict", "--report", tmp_path / "r.html")
    verdict = Page(tmp_path / "r.html").text.partition("Power is the chance")[0]
    assert result.code == 3
    assert "Failed" in verdict
    assert "use --n-from-se" in verdict


def test_text_from_files_stays_text_and_nothing_is_loaded(cli, tmp_path):
    markup = "<img src=x onerror=a()>"
    path = tmp_path / f"{markup}.tsv"
    TABLE.rename({"n": f"</td><script>&{markup}"}).write_csv(path, separator="\t")
    files = "--report", tmp_path / "r.html", "--multiqc", tmp_path / "a_mqc.json"
    assert cli("scan", path, *OPTIONS, "--n-column", f"</td><script>&{markup}", *files).code == 0
    page = Page(tmp_path / "r.html")
    assert f"</td><script>&{markup}" in page.text
    assert not {"script", "img", "link", "iframe", "a"} & {*page.tags}
    assert not {"src", "href", "style", "onerror"} & page.attributes
    assert not re.search(r"https?:|url\(|@import", page.source)
    assert "<" not in (tmp_path / "a_mqc.json").read_text()


@pytest.mark.parametrize("design", EVERY_KIND.values(), ids=EVERY_KIND)
@pytest.mark.filterwarnings("ignore")
def test_every_design_has_a_methods_paragraph_whose_citations_are_listed(report, design):
    page, _ = report(TABLE, design, beta=0.2)
    paragraph = re.search("<blockquote>(.*)</blockquote>", page.source)[1]
    cited = re.findall(r"([A-Z]\w+)(?: et al\.| and \w+)? (\d{4})[;)]", paragraph)
    assert cited
    for author, year in cited:
        assert re.search(rf"<li>{author} [^<]*\({year}\)", page.source)


@pytest.mark.parametrize(
    ("table", "options", "words", "pictures"),
    [
        (TABLE, {}, "the smallest odds ratio with 80% power", 2),
        (TABLE, {"effect_from_file": True}, "own estimated effect", 2),
        (TABLE, {"beta": 0.0, "direction": "protective"}, "an odds ratio of 1 for", 2),
        (TABLE.head(1), {"beta": 0.2}, "The main check was skipped", 1),
        (TABLE.select("effect_allele_frequency", "n"), {"beta": 0.2}, "has a known chromosome", 1),
        (TABLE.select("standard_error"), {"beta": 0.2, "n_from_se": True}, "a normal approximation", 0),
        (TABLE.with_columns(info=0.0), {"beta": 0.2}, "The imputation quality is impossible", 0),
        (TABLE.head(0), {"beta": 0.2}, "Failed", 0),
    ],
)
@pytest.mark.filterwarnings("ignore")
def test_a_page_is_made_of_whatever_the_scan_found(report, tmp_path, table, options, words, pictures):
    page, data = report(table, multiqc=tmp_path / "a_mqc.json", **options)
    assert words in page.text
    assert page.tags.count("svg") == pictures
    (row,) = json.loads((tmp_path / "a_mqc.json").read_text())["data"].values()
    assert row["variants"] == data["rows"]["computed"]


def test_an_effect_in_another_form_is_named(report):
    page, _ = report(TABLE.drop("standard_error"), gp.QuantitativeTrait(), noncentrality=30)
    assert "a noncentrality of 30" in page.text


def test_a_number_that_rounds_to_a_thousand_has_no_exponent():
    assert [number(value) for value in (999.4, 999.7, -999.7, 1234.4)] == ["999", "1,000", "-1,000", "1,234"]


def test_a_long_scan_has_a_small_page(report):
    page, _ = report(pl.concat([TABLE] * 200), BINARY.large_sample(), beta=0.2)
    assert len(page.source) < 300_000


def test_a_chart_puts_points_where_their_ticks_are():
    chart = Chart(ChartAxis("x", 1, 100, {10: "ten"}), ChartAxis("y", 0, 4, {1: "one", 1.1: "near"}, False))
    chart.dots([10, 1000, np.nan], [1, 1, 1], "strong")
    svg = chart.svg("")
    ((x, y),) = re.findall(r"M(\d+) (\d+)h0", svg)
    assert float(re.search(r'x="([\d.]+)"[^>]*>ten', svg)[1]) == pytest.approx(int(x), abs=0.5)
    assert float(re.search(r'd="M\d+ ([\d.]+)H\d+" class="grid"', svg)[1]) == pytest.approx(int(y), abs=0.5)
    assert "near" not in svg


def test_two_studies_are_two_rows_of_one_multiqc_table(cli, tmp_path):
    found = []
    for name, n in (("gout", 25_000), ("asthma", 60_000)):
        (tmp_path / name).mkdir()
        TABLE.write_csv(source := tmp_path / name / "sumstats.tsv", separator="\t")
        cli("scan", source, *OPTIONS, "--n", n, "--multiqc", out := tmp_path / name / "gwaspower_mqc.json")
        found.append(json.loads(out.read_text()))
    rows = found[0].pop("data") | found[1].pop("data")
    assert found[0] == found[1]
    assert {name: row["verdict"] for name, row in rows.items()} == {
        "gout | sumstats": "pass",
        "asthma | sumstats": "fail",
    }
    assert rows["asthma | sumstats"]["implied_n"] == pytest.approx(25_000 / 1.04**2, rel=0.02)
    assert rows["asthma | sumstats"].keys() == found[0]["headers"].keys()


@pytest.mark.parametrize(
    ("sources", "name"),
    [
        (["height.tsv.gz"], "height"),
        (["gout/gout.txt"], "gout"),
        (["../chr1_I10_2.regenie.gz", "../chr2_I10_2.regenie.gz"], "I10_2"),
        (["t_2.chr1.txt", "t_2.chr10.txt", "t_2.chrX.txt"], "t_2"),
        (["gout/chr1.regenie", "gout/chr2.regenie"], "gout"),
    ],
)
def test_a_study_is_named_after_its_files(sources, name):
    assert study_name({"sources": sources}) == name


def test_the_files_are_checked_before_the_work(cli, tmp_path):
    path = write_table(tmp_path / "in.html", "EAF N", "0.3 9000")
    for option in ("--report", "--multiqc"):
        assert "missing" in refusal(cli("scan", path, *OPTIONS, option, tmp_path / "missing" / "r_mqc.json"))
        assert "in.html" in refusal(cli("scan", path, *OPTIONS, option, path))
    assert "--report or --multiqc" in refusal(cli("scan", path, *OPTIONS, "--study-name", "a"))
    assert "_mqc.json" in cli("scan", path, *OPTIONS, "--multiqc", tmp_path / "m.json").err
    assert "will hold HTML" in cli("scan", path, *OPTIONS, "--report", tmp_path / "r.pdf").err
