"""A scan answers for the test that its file's program ran."""

import copy
import json
import pickle
from dataclasses import replace
from itertools import count

import pytest

import gwaspower as gp

from ..sumstats.test_formats import FILES
from ..support import rows_of, write_table
from ..twins import counts as twin

DESIGN = gp.BinaryTrait(prevalence=0.02, case_fraction=0.02)
STUDY = ("--prevalence", 0.02, "--cases", 200, "--controls", 9800, "--odds-ratio", 8)
REGENIE = "ID ALLELE0 ALLELE1 A1FREQ TEST BETA LOG10P"
FINNGEN = "ref alt beta sebeta af_alt"
RARE = {
    "saige": ("Allele1 Allele2 AF_Allele2 BETA SE", "A G 0.004 1 1", "spa"),
    "pan-ukb": ("chr pos ref alt af_controls_EUR beta_EUR se_EUR", "1 5 A G 0.004 1 1", "spa"),
    "fastgwa-glmm": ("SNP A1 A2 N AF1 BETA SE P_noSPA", "a A G 10000 0.004 1 1 0.3", "spa"),
    "fastgwa": ("SNP A1 A2 N AF1 BETA SE", "a A G 10000 0.004 1 1", "score"),
    "regenie": (REGENIE, "a A G 0.004 ADD 1 1", "firth-approx"),
    "regenie-spa": (REGENIE, "a A G 0.004 ADD-WGR-SPA 1 1", "spa"),
    "finngen": (FINNGEN, "A G 1 1 0.004", "firth-approx"),
    "finngen-6": (f"{FINNGEN} n_hom_cases", "A G 1 1 0.004 0", "spa"),
    "plink2": ("ID A1 A1_FREQ OBS_CT OR", "a A 0.004 10000 2", "wald"),
    "epacts-firth": ("MARKER_ID NS AC MAF BETA SEBETA CHISQ", "a 10000 80 0.004 1 1 1", "firth"),
    "epacts-lrt": ("MARKER_ID NS AC MAF NULL_DEVIANCE FULL_DEVIANCE", "a 10000 80 0.004 9 8", "lrt"),
    "epacts-spa": ("MARKER_ID NS AC MAF PVAL.NA CONVERGE", "a 10000 80 0.004 0.3 1", "spa"),
    "rvtests": ("REF ALT N_INFORMATIVE AF STAT DIRECTION", "A G 10000 0.004 1 +", "score"),
    "generic": ("EAF", "0.004", "wald"),
}
pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def power(test):
    return pytest.approx(gp.power(replace(DESIGN, test=test), 0.004, 2.0794415416798357, 10_000), rel=1e-6)


@pytest.mark.parametrize(("header", "row", "test"), RARE.values(), ids=RARE)
def test_the_files_own_test_is_taken_unless_one_is_named(cli, tmp_path, header, row, test):
    path = write_table(tmp_path / "t", header, row)
    result = cli("scan", path, *STUDY, "--summary", tmp_path / "s")
    assert rows_of(result)[0]["power"] == power(test)
    assert f"test: {test}," in result.err
    assert json.loads((tmp_path / "s").read_text())["assumptions"]["test"] == test
    assert gp.scan(path, DESIGN, n=10_000, odds_ratio=8)["power"][0] == power(test)

    named = cli("scan", path, *STUDY, "--test", "wald")
    assert (rows_of(named)[0]["power"], "test: wald, as given" in named.err) == (power("wald"), True)
    assert gp.scan(path, replace(DESIGN, test="wald"), n=10_000, odds_ratio=8)["power"][0] == power("wald")


def test_a_copy_of_a_design_remembers_whether_its_test_was_named(tmp_path):
    path = write_table(tmp_path / "t", *RARE["saige"][:2])
    for clone in (
        copy.deepcopy,
        lambda d: pickle.loads(pickle.dumps(d)),
        lambda d: replace(d, prevalence=0.03),
    ):
        for design, test in ((DESIGN, "spa"), (replace(DESIGN, test="wald"), "wald")):
            assert gp.scan_summary(path, clone(design), n=10_000).data["assumptions"]["test"] == test


@pytest.mark.parametrize("facts", [{"coding": "genotypic"}, {"analysis": "mpmle"}], ids=str)
def test_a_design_that_has_no_corrected_test_keeps_its_own(tmp_path, facts):
    data = gp.scan_summary(write_table(tmp_path / "t", *FILES["saige"][:2]), replace(DESIGN, **facts)).data
    assert (data["assumptions"]["test"], data["minimum_minor_allele_count"]) == ("wald", None)


@pytest.mark.parametrize("test", twin.TESTS)
@pytest.mark.parametrize(("cases", "controls"), [(200, 9800), (1500, 3000)])
def test_the_smallest_count_that_can_reach_alpha(tmp_path, test, cases, controls):
    def can_reach(copies):
        tables = (((cases - a, a), (controls - copies + a, copies - a)) for a in range(copies + 1))
        return any(twin.table_statistic(test, *table) > 3.8906 for table in tables)

    path, design = write_table(tmp_path / "t", "EAF", "0.3"), replace(DESIGN, test=test, case_fraction=None)
    data = gp.scan_summary(path, design, cases=cases, controls=controls, alpha=1e-4).data
    assert data["minimum_minor_allele_count"] == next(filter(can_reach, count(1)))


def test_the_smallest_count_in_other_studies(tmp_path):
    def smallest(design, **facts):
        return gp.scan_summary(write_table(tmp_path / "t", "EAF", "0.3"), design, **facts).data[
            "minimum_minor_allele_count"
        ]

    balanced = replace(DESIGN, case_fraction=0.5, test="score")
    assert smallest(balanced, n=1e7) == 30  # all in cases, its χ² is the count
    assert smallest(balanced, n=1e7, alpha=1e-100) == 454
    assert smallest(replace(balanced, model="recessive"), n=1e7) == 60
    assert smallest(balanced, n=20) is None
    assert smallest(gp.QuantitativeTrait(), n=1000) == 1


@pytest.mark.parametrize(
    ("name", "header", "row"),
    [
        ("t.MetaDominant.assoc", "REF ALT N_INFORMATIVE AF U_STAT SQRT_V_STAT", "A G 10000 0.7 4 6"),
        (
            "t.out",
            "alleleA alleleB all_AA all_AB all_BB frequentist_dom_beta_1 frequentist_dom_se_1",
            "A G 900 4200 4900 0.1 0.16",
        ),
    ],
    ids=["rvtests", "snptest"],
)
def test_a_whole_file_may_be_of_a_dominant_test(cli, tmp_path, name, header, row):
    path = write_table(tmp_path / name, header, row)
    assert "--coding dominant describes the test that was run" in cli("scan", path, *STUDY).err
    found = rows_of(cli("scan", path, *STUDY[:6], "--odds-ratio", 2, "--coding", "dominant"))
    on_major = replace(DESIGN, coding="recessive", test="score" if "Meta" in name else "wald")
    assert found[0]["power"] == pytest.approx(gp.power(on_major, 0.3, 0.6931471805599453, 10_000), rel=1e-6)
