"""A scan picks each row's inheritance from its chromosome."""

from dataclasses import replace

import numpy as np
import polars as pl
import pytest

import gwaspower as gp

from ..support import refusal, rows_of, write_table

DESIGN = gp.BinaryTrait(prevalence=0.05, case_fraction=0.2)
STUDY = ("--prevalence", 0.05, "--case-fraction", 0.2, "--beta", 0.2)
X, Y, MT = gp.XLinked(), gp.YLinked(), gp.Mitochondrial()
SSF = (
    "chromosome effect_allele other_allele beta standard_error effect_allele_frequency",
    "{} A G 0.1 0.03 0.3",
)
PLINK2 = "#CHROM ID A1 A1_FREQ OBS_CT OR", "{} v A 0.3 20000 1.1"


def powers(*kinds, n=20_000):
    return pytest.approx(
        [gp.power(replace(DESIGN, inheritance=each), 0.3, 0.2, n) for each in kinds], rel=1e-6
    )


@pytest.fixture
def scan(cli, tmp_path):
    def run(layout, values, *options):
        path = write_table(tmp_path / "t", layout[0], *map(layout[1].format, values.split(",")))
        result = cli("scan", path, *STUDY, *options)
        return [row["power"] for row in rows_of(result)], result.err

    return run


@pytest.mark.parametrize(
    ("layout", "names", "kinds"),
    [
        (SSF, "22,23,24,25", (None, X, Y, MT)),
        (PLINK2, "22,23,24,25,26", (None, X, Y, None, MT)),
        (PLINK2, "X,XY,PAR1,PAR2,Y,MT", (X, None, None, None, Y, MT)),
        (
            ("CHR EAF", "{} 0.3"),
            "chrX,x,0X,chr23,23.0,NC_000023.11,chrY,chrM,NA,X_alt",
            (X,) * 6 + (Y, MT, None, None),
        ),
        (("SNP EAF", "{} 0.3"), "X:500:A:G,chrY_500_A_G,rs23,X,1:500", (X, Y, None, None, None)),
        (("CHR SNP A1 F_A F_U", "{} v A 0.3 0.3"), "23", (gp.XLinked(male_dose=1),)),
    ],
    ids=["gwas-ssf", "plink-numbers", "plink-names", "spellings", "variant-names", "plink1"],
)
def test_each_layouts_own_codes(scan, layout, names, kinds):
    found, said = scan(layout, names, "--n", 20_000, "--test", "wald")
    assert found == powers(*kinds)
    assert "half the people assumed to be male" in said
    found, said = scan(layout, names, "--n", 20_000, "--test", "wald", "--as-diploid")
    assert found == powers(*[None] * len(kinds))
    assert f"{sum(map(bool, kinds))} rows on X, Y or the mitochondrion were computed as diploid" in said


def test_the_sexes_can_be_described(scan):
    options = "--n", 20_000, "--male-share", "46%", "--male-dose", 1, "--male-effect", 0.4
    found, said = scan(SSF, "1,23,24", *options)
    assert found == powers(None, gp.XLinked(0.46, 1, 0.4), gp.YLinked(0.46, 0.4))
    assert "46% of the people male" in said
    of_females, _ = scan(SSF, "23,24", "--n", 20_000, "--male-share", 0)
    assert (of_females[:1], of_females[1]) == (powers(None), None)


def test_a_count_on_y_may_have_left_the_females_out(scan):
    assert scan(PLINK2, "Y")[0] == powers(Y, n=40_000)
    layout = "CHR N EAF", "{} 0.3"
    assert scan(layout, "1 20000,Y 20000,Y 10000")[0] == powers(None, Y, Y)


@pytest.mark.parametrize(
    ("build", "kinds"),
    [("37", (None, X, X, None, None, X)), ("GRCh38", (None, None, X, X, None, X)), (None, (X,) * 6)],
)
def test_pseudoautosomal_rows_by_position(scan, build, kinds):
    rows = "2699520,2699521,2781480,154931044,155701383,NA"
    found, said = scan(("CHR BP EAF", "X {} 0.3"), rows, "--n", 20_000, *["--build", build] * bool(build))
    assert found == powers(*kinds)
    assert (
        "1 rows on X or Y have no position" if build else "4 rows on X or Y may lie in the pseudo"
    ) in said


def test_doubtful_numbers_get_a_warning(scan):
    said = scan(("CHR EAF", "{} 0.3"), "25,29", "--n", 20_000)[1]
    assert "taken as pseudoautosomal, as in PLINK" in said
    assert "if 23 to 26 are autosomes in this species, give --as-diploid" in said


def test_a_designs_inheritance_is_for_rows_of_no_known_chromosome():
    table, x = pl.DataFrame({"CHR": [None, "1", "Y"], "EAF": [0.3] * 3}), gp.XLinked(0.3, 1)
    found = gp.scan(table, replace(DESIGN, inheritance=x), n=20_000, beta=0.2)["power"]
    assert found.to_list() == powers(x, None, gp.YLinked(0.3))


def test_a_long_scan_keeps_each_row_with_its_design():
    names = np.random.default_rng(0).choice(["1", "X", "MT"], 3000, p=[0.6, 0.38, 0.02])
    table = pl.DataFrame({"CHR": names, "EAF": [0.3] * 3000})
    found = gp.scan(table, gp.QuantitativeTrait(), n=20_000, columns="expected_se")["expected_se"]
    variance = np.select([names == "X", names == "MT"], [0.63, 0.21], 0.42)
    np.testing.assert_allclose(found, (20_000 * variance) ** -0.5, rtol=1e-6)


def test_designs_for_autosomes_say_so(cli, tmp_path):
    options = "scan", write_table(tmp_path / "t", "CHR EAF", "X 0.3"), "--design", "trios", "--n", 900
    assert "were computed as diploid" in cli(*options).err
    assert "--male-share does nothing" in refusal(cli(*options, "--male-share", 0.4))
    assert "--build is '36'" in refusal(cli(*options, "--build", 36))
