"""Joining a new study's results to the leads, and comparing them with the forecast. All data are simulated."""

import gzip

import numpy as np
import pytest
from scipy import stats

import gwaspower as gp
from gwaspower.io.tables.dialect import TextOptions
from gwaspower.io.tables.opening import open_table
from gwaspower.replication.new_study import NewStudy
from gwaspower.replication.observed import compare
from gwaspower.replication.observed_matching import MatchedResults, match_leads
from gwaspower.replication.observed_reading import identify_leads, named_columns, read_observed_rows
from gwaspower.replication.observed_wording import observed_findings, observed_warnings
from gwaspower.replication.posterior import fit_posterior
from gwaspower.sumstats.variants import recognise_variants, variant_header_rules

HEADER = "rsid chromosome base_pair_location effect_allele other_allele effect_allele_frequency beta standard_error"
LEAD = "rs1 1 100 A G 0.2 0.1 0.01"
DESIGN = gp.QuantitativeTrait()


def write(path, header, rows):
    path.write_text("".join(f"{line}\n" for line in [header, *rows]).replace(" ", "\t"))
    return path


@pytest.fixture
def join(tmp_path):
    def matched(rows, header=HEADER, *, leads=(LEAD,), columns=None, design=DESIGN, source=None):
        path = write(tmp_path / "leads.tsv", HEADER, leads)
        with open_table(path, variant_header_rules([]), TextOptions()) as table:
            block = next(table.blocks())()
            identities = identify_leads(recognise_variants(table, block, {}, None), block)
        sources = [source or write(tmp_path / "new.tsv", header, rows)]
        named = named_columns(columns)
        found = read_observed_rows(sources, identities, design, named=named, text=TextOptions())
        return match_leads(identities, found, can_swap=design.tested.coding == "additive")

    return matched


@pytest.mark.parametrize(
    ("rows", "status", "beta"),
    [
        (["rs1 1 100 a g 0.2 0.07 0.02"], "matched", 0.07),
        (["rs1 1 100 G A 0.8 -0.07 0.02"], "swapped", 0.07),
        (["rs1 1 100 T C 0.2 0.07 0.02"], "other_strand", 0.07),
        (["rs1 1 100 C T 0.8 -0.07 0.02"], "swapped_other_strand", 0.07),
        (["rs1 1 100 A C 0.2 0.07 0.02"], "allele_mismatch", np.nan),
        (["renamed chr1 100 A G 0.2 0.07 0.02"], "matched", 0.07),
        (["rs1 1 999 A G 0.2 0.07 0.02"], "matched", 0.07),
        (["rs1 1 100 A C 0.1 0.5 0.02", "rs1 1 100 A G 0.2 0.07 0.02"], "matched", 0.07),
        (["rs1 1 100 T C 0.1 0.5 0.02", "rs1 1 100 A G 0.2 0.07 0.02"], "matched", 0.07),
        (["rs1 5 555 A G 0.1 0.5 0.02", "rs1 1 100 A G 0.2 0.07 0.02"], "matched", 0.07),
        (["rs1 1 100 A G 0.2 0.05 0.02", "rs1 1 100 G A 0.8 0.07 0.02"], "duplicate", np.nan),
        (["rs1 1 100 A G 0.2 NA NA"], "no_estimate", np.nan),
        (["rs1 1 100 A G 0.2 0.07 0"], "no_estimate", np.nan),
        (["rs2 2 100 A G 0.2 0.07 0.02"], "not_found", np.nan),
    ],
)
def test_a_lead_gets_its_own_row_or_a_reason(join, rows, status, beta):
    results = join([*rows, "rs9 9 900 A G 0.2 -0.01 0.02"])
    assert results.status == [status]
    np.testing.assert_equal(results.beta, [beta])
    np.testing.assert_equal(results.se, [np.nan if np.isnan(beta) else 0.02])


@pytest.mark.parametrize(
    ("header", "rows", "columns"),
    [
        ("MarkerName Allele1 Allele2 Effect StdErr P-value Direction", ["rs1 g a -0.0953 0.02 2e-6 --"], None),
        ("CHROM GENPOS ID ALLELE0 ALLELE1 A1FREQ N TEST BETA SE CHISQ LOG10P", ["1 100 x G A 0.2 99 ADD 0.0953 0.02 22.7 5.72"], None),
        (
            "#CHROM POS ID REF ALT A1 TEST OBS_CT OR LOG(OR)_SE Z_STAT P",
            ["1 100 rs1 A G A ADD 99 1.1 0.02 4.77 2e-6", "1 100 rs1 A G A AGE 99 3 0.5 2.2 0.028"],
            None,
        ),
        ("SNP EA NEA BETA P", ["1:100:G:A A G 0.0953 1.889e-6"], None),
        ("k u v w x", ["rs1 G A -0.0953 0.02"], "id=k,effect_allele=u,other_allele=v,beta=w,se=x"),
    ],
)  # fmt: skip
def test_other_layouts_give_the_same_result(join, header, rows, columns):
    results = join(rows, header, columns=columns)
    assert results.beta == pytest.approx([0.0953], abs=1e-4)
    assert results.se == pytest.approx([0.02], abs=1e-4)


def test_leads_are_found_in_any_block_of_a_whole_study(join, tmp_path):
    lines = [HEADER, *(f"rs{row} 1 {row}00 A G 0.2 {row}e-7 0.02" for row in range(1, 150_001))]
    path = tmp_path / "whole.tsv.gz"
    path.write_bytes(gzip.compress("\n".join(lines).replace(" ", "\t").encode() + b"\n", 1))
    results = join([], leads=[LEAD, "other 1 15000000 G A 0.8 0.1 0.01"], source=path)
    assert results.beta == pytest.approx([1e-7, -0.015])
    assert "1 leads were matched by name and 1 by position" in results.notes


def test_a_p_value_decides_unless_it_is_of_another_analysis(join):
    header = "SNP EA NEA BETA SE P"
    assert join(["rs1 G A 0.06 0.02 0.01"], header).z == pytest.approx([-stats.norm.isf(0.005)])
    combined = join(["rs1 G A 0.06 0.02 1e-20"], header)
    assert combined.z == pytest.approx([-3])
    assert "another analysis" in combined.warnings[0]


def test_a_linear_models_effects_on_a_binary_trait_become_log_odds(join):
    header = "SNP CHR BP GENPOS ALLELE1 ALLELE0 A1FREQ F_MISS BETA SE P_BOLT_LMM_INF"
    design = gp.BinaryTrait(prevalence=0.2, case_fraction=0.2)
    results = join(["rs1 1 100 0 A G 0.2 0 0.016 0.004 6.3e-5"], header, design=design)
    assert (results.beta[0], results.se[0]) == pytest.approx((0.1, 0.025))


def test_a_minor_allele_frequency_tells_no_strand(join):
    lead = ["rs1 1 100 A T 0.2 0.1 0.01"]
    row = ["rs1 A T 0.2 0.07 0.02"]
    assert join(row, "SNP EA NEA EAF BETA SE", leads=lead).status == ["strand_by_frequency"]
    assert join(row, "SNP EA NEA MAF BETA SE", leads=lead).status == ["ambiguous_strand"]


def test_frequencies_of_the_wrong_allele_tell_no_strand(join):
    pairs = enumerate(["A G", "C T", "G A", "A T"], start=1)
    variants = [f"rs{number} {number} 100 {pair}" for number, pair in pairs]
    results = join([f"{v} 0.8 0.07 0.02" for v in variants], leads=[f"{v} 0.2 0.1 0.01" for v in variants])
    assert results.status == ["matched", "matched", "matched", "ambiguous_strand"]
    assert "no strand was told by frequency" in results.warnings[0]


def test_positions_on_another_build_match_nothing(join):
    leads = [f"rs{number} {number} 100 A G 0.2 0.1 0.01" for number in range(1, 5)]
    rows = [f"rs{number} {number} 777 A G 0.2 0.07 0.02" for number in range(1, 4)]
    results = join([*rows, "rs99 4 100 A G 0.2 0.07 0.02"], leads=leads)
    assert results.status == ["matched", "matched", "matched", "not_found"]
    assert "another genome build" in results.warnings[0]


def test_a_dominant_test_of_the_other_allele_is_another_test(join):
    results = join(["rs1 1 100 G A 0.8 -0.07 0.02"], design=gp.QuantitativeTrait(model="dominant"))
    assert results.status == ["other_allele_coded"]


@pytest.mark.parametrize(
    ("header", "rows", "columns", "words"),
    [
        ("SNP EA NEA EAF BETA", ["rs1 A G 0.2 0.1"], None, "no standard errors.*se=NAME"),
        ("SNP EA NEA EAF SE", ["rs1 A G 0.2 0.1"], None, "no effects.*beta=NAME"),
        ("EA NEA EAF BETA SE", ["A G 0.2 0.1 0.1"], None, "neither variant names.*id=NAME"),
        ("SNP EA NEA BETA SE", [f"rs{i} A G 1.0{i} 0.1" for i in range(9)], None, "look like ratios"),
        (HEADER, [LEAD], "effect=beta", "a role in observed_columns"),
    ],
)
def test_results_that_cannot_be_compared_are_refused(join, header, rows, columns, words):
    with pytest.raises(gp.InputError, match=words):
        join(rows, header, columns=columns)


# The comparison.

N = 50_000
SE = 1 / np.sqrt(2 * 0.3 * 0.7 * N)


def simulated_leads(rng):
    """Return the true effects of about 100 leads, and a new study of them that is as large as the first."""
    true = rng.laplace(0, 1.3, 5000) * SE
    beta = rng.normal(true, SE)
    is_lead = np.abs(beta / SE) > 5.4513
    count = is_lead.sum()
    posterior = fit_posterior(beta[is_lead] / SE, 5e-8, intercept=1, are_regional_best=False)
    arrays = {"freq": np.full(count, 0.3), "beta": beta[is_lead], "se": np.full(count, SE)}
    return true[is_lead], NewStudy(design=DESIGN, posterior=posterior, alpha=0.05 / count, **arrays)


def compared(study, beta, se=SE):
    status = np.where(np.isnan(beta), "not_found", "matched").tolist()
    results = MatchedResults(beta=beta, se=0 * beta + se, z=beta / se, status=status, notes=(), warnings=())
    return compare(study, N, np.ones(len(beta), bool), [f"rs{lead}" for lead in range(len(beta))], results)


def test_sound_studies_are_as_expected_and_have_few_surprises():
    rng = np.random.default_rng(1)
    found = []
    for _ in range(40):
        true, study = simulated_leads(rng)
        found.append(compared(study, rng.normal(true, SE)))
    assert sum(each.verdict == "as expected" for each in found) >= 36
    assert sum(bool(each.surprises) for each in found) <= 5  # 2 are expected
    assert np.mean(np.concatenate([each.predictive_p for each in found]) < 0.05) == pytest.approx(
        0.05, abs=0.015
    )
    assert not any(observed_warnings(each) for each in found)


def test_a_strong_leads_p_value_is_that_of_the_difference_between_the_estimates():
    posterior = fit_posterior(np.array([-60.0]), 5e-8, intercept=1, are_regional_best=False)
    arrays = {"freq": np.array([0.3]), "beta": np.array([-60 * SE]), "se": np.array([SE])}
    study = NewStudy(design=DESIGN, posterior=posterior, alpha=0.05, **arrays)
    found = compared(study, np.array([-56 * SE]), 2 * SE)
    assert found.predictive_p == pytest.approx([2 * stats.norm.sf(4 / np.sqrt(5))], rel=0.03)


def test_planted_surprises_are_named():
    rng = np.random.default_rng(2)
    true, study = simulated_leads(rng)
    reversed_lead, absent, doubled = np.argsort(-np.abs(true))[:3]
    true[[reversed_lead, absent, doubled]] *= [-1, 0.1, 2]
    found = compared(study, rng.normal(true, SE))
    kinds = {each.lead: each.kind for each in found.surprises}
    assert kinds == {f"rs{reversed_lead}": "reversed", f"rs{absent}": "smaller", f"rs{doubled}": "larger"}
    assert not found.is_replicated[reversed_lead]
    assert f"rs{reversed_lead} is reversed" in observed_findings(found)[1]


@pytest.mark.parametrize(("factor", "verdict"), [(0.4, "fewer"), (2.5, "more"), (-1, "fewer")])
def test_other_effects_give_fewer_or_more(factor, verdict):
    rng = np.random.default_rng(3)
    true, study = simulated_leads(rng)
    found = compared(study, rng.normal(factor * true, SE))
    assert found.verdict == verdict
    assert ("other direction" in "".join(observed_warnings(found))) == (factor < 0)


def test_unmatched_leads_are_in_neither_count():
    true, study = simulated_leads(np.random.default_rng(4))
    every = compared(study, true)
    some = compared(study, np.where(np.arange(len(true)) < 30, true, np.nan))
    assert some.compared == 30
    assert some.replicated == every.is_replicated[:30].sum()
    assert some.forecast.expected == pytest.approx(every.forecast.power[:30].sum())
    assert f"{len(true) - 30} leads not found" in observed_warnings(some)[0]
    assert compared(study, true * np.nan).verdict == "nothing to compare"


def test_the_errors_of_a_smaller_study_are_noticed_and_make_no_surprises():
    rng = np.random.default_rng(5)
    true, study = simulated_leads(rng)
    found = compared(study, rng.normal(true, 2 * SE), 2 * SE)
    low, high = found.forecast_at_observed_se.interval
    assert found.verdict == "fewer"
    assert low <= found.replicated <= high
    assert not found.surprises
    assert "as in a study of 0.25 times the size" in observed_warnings(found)[0]
