"""A scan heeds the terms, codings and tests that a file names. The rows are made up."""

from math import log

import pytest

import gwaspower as gp
from gwaspower.sumstats.variants import FIRST_ROWS

from ..support import refusal, rows_of

QUANTITATIVE = "--design", "quantitative"
PLINK = "#CHROM POS ID REF ALT A1 A1_FREQ TEST OBS_CT BETA SE T_STAT"
REGENIE = "CHROM GENPOS ID ALLELE0 ALLELE1 A1FREQ N TEST BETA SE LOG10P"
HTP = "Name Chr Pos Ref Alt Model Effect AAF Num_Cases Num_Controls Info"
INTERACTION = (
    *("--design", "interaction", "--trait", "quantitative", "--beta", 0.12),
    *("--covariate", "binary:effect=0,frequency=0.3333"),
)


def near(power):
    return pytest.approx(power, abs=6e-4)


def answers(result):
    return [row["power"] for row in rows_of(result)]


def plink(*tests, se=0.0443, variants=1):
    return [
        PLINK,
        *(
            f"1 {i} 1:{i} A G G {0.3125 + (i - 1) / 100} {test} 4000 0.03 {se} 1"
            for i in range(1, variants + 1)
            for test in tests
        ),
    ]


def test_a_conditioning_variant_is_a_covariate(scan):
    result = scan(plink("ADD", "1:1", variants=2), *QUANTITATIVE, "--beta", 0.15)
    assert [row["power_status"] for row in rows_of(result)] == ["ok", "not_variant_test"] * 2


@pytest.mark.parametrize("header", ["CHROM POS REF ALT N_INFORMATIVE AF Test", "CHR POS A2 A1 N EAF Test"])
def test_rvtests_names_a_variants_own_row_by_its_place(scan, header):
    rows = [f"1 {position} A G 4000 0.3 {test}" for position in (5, 6) for test in (f"1:{position}", "1:9")]
    result = scan([header, *rows], *QUANTITATIVE, "--beta", 0.15)
    assert [row["power_status"] for row in rows_of(result)] == ["ok", "not_variant_test"] * 2


def test_regenies_conditional_test_is_the_variants_own(scan):
    rows = [
        f"v 1 5 A G ADD-WGR-LR-{end} 0.01 0.3 20000 NA REGENIE_SE=0.0109"
        for end in ("CONDTL", "INT_SNP", "INT_SNPxE")
    ]
    result = scan([HTP, *rows], *QUANTITATIVE, "--beta", 0.06)
    assert (answers(result), "warning" in result.err) == ([near(0.518), None, None], False)


@pytest.mark.parametrize(("name", "model"), [("DOM", "dominant"), ("REC", "recessive"), ("ADD", "additive")])
def test_a_row_beside_an_interaction_is_not_marginal_in_any_coding(scan, name, model):
    lines = plink(name, "SMOKER", f"{name}xSMOKER", variants=5)
    options = *QUANTITATIVE, "--beta", 0.2, "--model", model
    result = scan(lines, *options, "--strict")
    assert answers(result)[0] == (near(0.803) if name == "DOM" else answers(scan(plink(name), *options))[0])
    assert "not a marginal test" in result.err
    assert "drop --n-from-se" in refusal(scan(lines, *options, "--n-from-se"))


def test_both_forms_of_the_genotypic_test_have_one_power(scan):
    options = *QUANTITATIVE, "--beta", 0.15, "--coding", "genotypic"
    hethom = plink("HOM", "HET", "GENO_2DF", variants=5)
    result = scan(hethom, *options, "--strict")
    assert (answers(result)[:3], "warning" in result.err) == ([None, None, near(0.688)], False)
    result = scan(plink("ADD", "DOMDEV", "GENO_2DF"), *options)
    assert (answers(result), "warning" in result.err) == ([near(0.688), None, None], False)
    assert "--coding genotypic describes the test" in scan(hethom, *options[:4]).err
    assert "drop --n-from-se" in refusal(scan(hethom, *options, "--n-from-se"))
    assert "has none to take" in refusal(scan(hethom, *QUANTITATIVE, "--effect-from-file"))


def test_a_test_of_heterozygotes_alone_is_named(scan):
    assert "HET test one genotype alone" in scan(plink("HET", "age"), *QUANTITATIVE, "--beta", 0.1).err
    assert "HET" not in scan(plink("ADD", "HET"), *QUANTITATIVE, "--beta", 0.1).err  # here it is a covariate


LEVELS = [
    REGENIE,
    "1 5 v A G 0.3 30000 ADD-INT_SNPxSITE=north 0.03 0.0218218 1",
    "1 5 v A G 0.3 30000 ADD-INT_SNPxSITE=west 0.01 0.0218218 1",
    "1 5 v A G 0.3 30000 ADD-INT_SNPxSITE NA NA 1",
    "1 5 v A G 0.3 30000 ADD-INT_3DF NA NA 1",
]
PLINK_LEVELS = [
    PLINK,
    *(f"1 5 v A G G 0.3 ADDxSITE={level} 30000 0.03 0.0218218 1" for level in ("north", "west")),
]


@pytest.mark.parametrize("lines", [LEVELS, PLINK_LEVELS], ids=["regenie", "plink"])
def test_one_of_three_levels_is_compared_with_the_baseline_alone(scan, lines):
    assert "--interaction-term SITE=north" in refusal(scan(lines, *INTERACTION, "--interaction-term", "site"))
    options = *INTERACTION, "--interaction-term", "SITE=north"
    result = scan(lines, *options)
    assert answers(result)[:2] == [pytest.approx(0.519, abs=1e-3), None]
    assert "baseline level alone" in result.err
    assert "must be those of the two levels" in scan(lines, *options, "--n", 30_000).err


def test_levels_that_were_filtered_out_are_noticed(scan):
    assert "three or more levels" in scan([REGENIE, LEVELS[3]], *INTERACTION).err


def test_the_order_of_the_tests_changes_no_answer_in_silence(scan):
    def by_test(lines, *later_rows):
        header, first_row = lines[:2]
        return [header, *[first_row] * FIRST_ROWS, *later_rows]

    options = *INTERACTION, "--interaction-term", "SITE=north"
    late_levels = scan(by_test([REGENIE, LEVELS[4]], *LEVELS[1:3]), *options)
    assert answers(late_levels)[-2:] == [pytest.approx(0.519, abs=1e-3), None]
    assert "give --n-from-se, or put a row" in scan(by_test(LEVELS, LEVELS[2]), *options).err
    late_add = scan(by_test(plink("GENO_2DF"), plink("ADD")[1]), *QUANTITATIVE, "--beta", 0.1)
    assert (late_add.code, "is read; put a row of each test" in late_add.err) == (1, True)
    row = "v 1 5 A G ADD-WGR-POISSON 1.01 0.3 20000 NA REGENIE_SE=0.007715"
    late_linear = scan(by_test([HTP, row], row.replace("POISSON", "LR")), *QUANTITATIVE, "--beta", 0.1)
    assert (late_linear.code, "put a row of each test" in late_linear.err) == (1, True)


def test_a_joint_test_of_three_degrees_is_not_the_designs(scan):
    result = scan(LEVELS, *INTERACTION, "--analysis", "joint", "--interaction-term", "SITE=north")
    assert [power is not None for power in answers(result)] == [True, False, False, False]


def test_an_exposure_with_two_levels_is_named_with_or_without_its_level(scan):
    for name in ("SITE", "SITE=north"):
        result = scan(LEVELS[:2], *INTERACTION, "--interaction-term", name)
        assert (answers(result), "baseline" in result.err) == ([near(0.815)], False)


def test_counts_have_the_power_that_their_standard_errors_imply(scan):
    row = "v 1 5 A G ADD-WGR-POISSON 1.01 0.3 20000 NA REGENIE_BETA=0.01;REGENIE_SE=0.007715"
    result = scan([HTP, row], *QUANTITATIVE, "--beta", 0.04)
    assert answers(result) == [near(0.395)]
    assert ("is of counts" in result.err, "binary" in result.err) == (True, False)
    for options in (("--odds-ratio", 1.1), (*QUANTITATIVE, "--beta", 0.04, "--n", 900)):
        assert "no design covers; --design quantitative with --n-from-se" in refusal(
            scan([HTP, row], *options)
        )
    among_others = scan([HTP, row.replace("POISSON", "LR"), row], *QUANTITATIVE, "--beta", 0.04)
    assert answers(among_others)[1] is None


@pytest.mark.parametrize(("column", "coding"), [("n.hom.eff", "recessive"), ("n.any.eff", "dominant")])
def test_genesis_shows_its_coding_by_a_count(scan, column, coding):
    lines = [f"variant.id n.obs freq {column} Est Est.SE", "1 10000 0.2 400 0.07 0.051"]
    options = *QUANTITATIVE, "--beta", 0.15
    assert f"--coding {coding} describes the test that was run" in scan(lines, *options).err
    result = scan(lines, *options, "--coding", coding)
    assert "warning" not in result.err
    assert coding == "dominant" or answers(result) == [near(0.290)]


@pytest.mark.parametrize(
    ("columns", "test"),
    [
        ("varT varTstar", "spa"),
        ("p.value.NA p.value", "spa"),
        ("Score.Stat SPA.pval", "spa"),
        ("Score.Stat Score.pval", "score"),
    ],
)
def test_a_programs_own_columns_show_its_test_in_any_table(scan, columns, test):
    lines = [f"markerID AF N.Cases N.Controls {columns}", "v 0.01 500 4500 0.5 0.5"]
    result = scan(lines, "--odds-ratio", 4)
    assert f"test: {test}, as the file's columns show" in result.err
    assert answers(result) == [near(gp.power(gp.BinaryTrait(prevalence=0.1, test=test), 0.01, log(4), 5000))]


def test_a_named_column_of_tests_shows_the_model(scan):
    header = f"{HTP} Analysis"
    named = "--test-column", "Analysis"
    cox = scan([header, "v 1 5 A G mine 1.1 0.3 4000 16000 . ADD-WGR-COX"], "--beta", 0.139762, *named)
    assert (answers(cox), "design: time-to-event" in cox.err) == ([near(0.655)], True)
    linear = scan(
        [header, "v 1 5 A G mine 0.06 0.3 20000 NA . ADD-WGR-LR"], *QUANTITATIVE, "--effect-from-file", *named
    )
    assert answers(linear) == [near(0.518)]
    for column, options in (("Analysis", named), ("Model", ())):
        lines = [f"EAF N_cases N_controls {column}", "0.3 4000 16000 ADD-COX"]
        assert answers(scan(lines, "--hazard-ratio", 1.15, *options)) == [near(0.655)]
