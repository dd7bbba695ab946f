"""A scan takes REGENIE's minimum count and SAIGE's exact test from the layout. The rows are made up."""

import pytest

import gwaspower as gp

from ..support import rows_of

REGENIE = """CHROM GENPOS ID ALLELE0 ALLELE1 A1FREQ N TEST BETA SE CHISQ LOG10P EXTRA
1 1000000 v1 A G 0.000125 20000 ADD -0.88495 0.447214 3.91568 1.32023 NA
1 1005000 v2 A G 0.00015 20000 ADD 0.288762 0.408248 0.500302 0.319331 NA
"""
HTP = """Name Chr Pos Ref Alt Model Effect LCI_Effect UCI_Effect AAF Num_Cases Num_Controls
v1 1 1000000 A G ADD-WGR-LR 0.1 -0.7765 0.9765 0.000125 20000 NA
v2 1 1005000 A G ADD-WGR-LR 0.1 -0.7002 0.9002 0.00015 20000 NA
"""
SAIGE = """CHR POS MarkerID Allele1 Allele2 AF_Allele2 BETA SE Is.SPA N_case N_ctrl
1 1000000 v1 A G 2e-05 -1.01523 4.11345 false 1500 98500
1 1005000 v2 A G 1.5e-05 -1.01523 4.7498 false 1500 98500
"""
OLD_SAIGE = SAIGE.replace("Is.SPA N_case N_ctrl", "Is.SPA.converge N.Cases N.Controls")
QUANTITATIVE = "--design quantitative --beta 3"
BINARY = "--odds-ratio 500 --prevalence 0.015"


@pytest.fixture
def scan(scan):
    """Return a function that scans some text, and gives the powers and the closing message."""

    def run(text, options):
        result = scan(text.splitlines(), *options.split())
        return [row["power"] for row in rows_of(result)], " ".join(result.err.split())

    return run


@pytest.mark.parametrize(
    ("text", "options", "expected", "note"),
    [
        (REGENIE, QUANTITATIVE, [0.536, 0.692], "fewer than 5 minor alleles finds nothing"),
        (HTP, QUANTITATIVE, [0.536, 0.692], "--min-mac changes that"),
        (REGENIE, f"{QUANTITATIVE} --min-mac 0", [0.726, 0.828], None),
        (SAIGE, BINARY, [0.456, 0.268], "up to 4 minor alleles gets the exact test"),
        (SAIGE, f"{BINARY} --max-mac-for-exact 0", [0.337, 0.166], None),
        (OLD_SAIGE, BINARY, [0.337, 0.166], None),
    ],
)
def test_a_scan_takes_its_programs_limit_unless_it_is_stated(scan, text, options, expected, note):
    power, said = scan(text, options)
    assert power == pytest.approx(expected, abs=6e-4)
    assert note in said if note else "limit:" not in said
    assert "not its default" not in said


def test_another_test_than_saiges_has_no_exact_test(scan):
    power, said = scan(SAIGE, f"{BINARY} --test lrt")
    design = gp.BinaryTrait(prevalence=0.015, case_fraction=0.015, test="lrt")
    assert power == pytest.approx(gp.power(design, [2e-5, 1.5e-5], 6.214608, 100_000), abs=1e-5)
    assert "limit:" not in said


def test_common_variants_get_no_note(scan):
    common = REGENIE.replace("0.000125", "0.125").replace("0.00015", "0.15")
    assert "limit:" not in scan(common, QUANTITATIVE)[1]


@pytest.mark.parametrize(
    "options",
    [
        "--design time-to-event --event-rate 0.1 --hazard-ratio 5 --no-finite-sample",
        "--design quantitative --population-variance-share 0.001",
        f"{QUANTITATIVE} --no-finite-sample",
    ],
)
def test_a_design_that_cannot_heed_the_minimum_says_so(scan, options):
    assert "this power makes no allowance for that" in scan(REGENIE, options)[1]


def test_a_row_below_the_minimum_brings_a_warning(scan):
    with_singleton = REGENIE + "1 1010000 v3 A G 0.999975 20000 ADD 0.1 1 0.01 0.036 NA\n"
    assert (
        "fewer than 5 minor alleles, so the program's minimum was not"
        in scan(with_singleton, QUANTITATIVE)[1]
    )
    assert "not its default" not in scan(with_singleton, f"{QUANTITATIVE} --min-mac 1")[1]


def test_a_rounded_frequency_near_one_brings_no_warning(scan):
    five_copies = REGENIE + "1 1010000 v3 A G 0.999998 1100000 ADD 0.1 0.447 0.05 0.08 NA\n"
    assert "not its default" not in scan(five_copies, QUANTITATIVE)[1]


def test_the_summary_and_the_methods_have_the_limit(scan, tmp_path):
    scan(REGENIE, f"{QUANTITATIVE} --summary {tmp_path}/s.json --report {tmp_path}/r.html")
    summary = (tmp_path / "s.json").read_text(encoding="utf-8")
    assert '"min_mac": 5' in summary
    assert '"minimum_minor_allele_count": 5' in summary
    assert "minor allele count below 5 was taken as untested" in (tmp_path / "r.html").read_text(
        encoding="utf-8"
    )
