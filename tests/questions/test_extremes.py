"""Extreme values get a sensible answer or a reason, and never a crash, a warning or a hang."""

from contextlib import contextmanager
from dataclasses import replace

import numpy as np
import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

import gwaspower as gp
from gwaspower._kernels.power import trios
from gwaspower.association.fitting import METHODS

from ..example_designs import BINARY, COVARIATES, EVERY_KIND, TWO_STAGE

shares = st.sampled_from(
    [5e-324, 1e-300, 1e-30, 1e-9, 1e-3, 0.3, 0.5, 0.999, 1 - 1e-12, 1 - 2**-53]
) | st.floats(1e-6, 1 - 1e-6)
effects = st.sampled_from([0, 5e-324, -1e-200, 1e-12, -19.9, 20, 1e300]) | st.floats(-6, 6)
sizes = st.sampled_from([1e-300, 0.5, 1, 3, 1e15, 1e300]) | st.floats(1, 1e7)
DESIGNS = EVERY_KIND | {
    "score-sample": replace(BINARY, test="score", freq_of="sample", model="recessive"),
    "linked": replace(BINARY, covariates=[gp.NormalCovariate(0.5, gamma=0.9)], analysis="unadjusted"),
    "spa": replace(BINARY, test="spa", case_fraction=None),
    "firth": replace(BINARY, test="firth", covariates=(), model="dominant"),
    "firth-approx": replace(BINARY, test="firth-approx", finite_sample=False),
    "semi": replace(BINARY, method=gp.SemiSimulation(50, 1)),
    "replication": replace(TWO_STAGE, analysis="replication", marker_share=1.0),
    "interaction-normal": gp.Interaction(trait=replace(BINARY, covariates=COVARIATES[:1], test="score")),
    "case-only": gp.Interaction(trait=BINARY, exposure=1, genetic_effect=0.3, analysis="case-only"),
    "cox-wald": gp.TimeToEvent(event_rate=1, model="recessive", coding="additive", test="wald"),
    "cox-genotypic": gp.TimeToEvent(event_rate=1e-3, censoring="fixed", coding="genotypic", test="wald"),
    "trios-score": gp.Trios(model="recessive", coding="dominant", test="score"),
}


@contextmanager
def answered_or_refused(*, may_fail=False):
    try:
        yield
    except gp.ConvergenceError:
        if not may_fail:
            raise
    except gp.InputError:
        pass


def test_a_kernel_that_gave_only_nan_would_fail_these_tests(monkeypatch):
    monkeypatch.setattr(trios, "statistics", lambda freq, *_: np.full((3, len(freq)), np.nan))
    for question in (gp.power, gp.sample_size, gp.detectable_effect):
        with pytest.raises(gp.ConvergenceError, match="at position 1"), answered_or_refused():
            question(
                gp.Trios(),
                [np.nan, 0.3],
                *{gp.power: (0.1, 500), gp.sample_size: (0.1,)}.get(question, (500,)),
            )
    monkeypatch.setattr(
        trios, "statistics", lambda freq, beta, *_: np.where(beta == 0, [[0], [1], [1]], np.nan)
    )
    with pytest.warns(UserWarning, match="NA in 1 rows where a fit failed"):
        gp.scan(pl.DataFrame({"EAF": [0.3]}), gp.Trios(), n=500)


@pytest.mark.parametrize("design", DESIGNS.values(), ids=DESIGNS)
@given(shares, effects, sizes, shares, shares, shares, st.booleans())
def test_the_questions(design, freq, beta, n, alpha, r2, target, protective):
    with answered_or_refused():
        assert 0 <= gp.power(design, freq, beta, n, alpha=alpha, r2=r2) <= 1
    with answered_or_refused():
        needed = gp.sample_size(design, freq, beta, alpha=alpha, r2=r2, power=target)
        assert needed >= 1
        assert needed > 1e15 or gp.power(design, freq, beta, needed, alpha=alpha, r2=r2) >= target * (
            1 - 1e-9
        )
    with answered_or_refused():
        found = gp.detectable_effect(
            design, freq, n, alpha=alpha, r2=r2, power=target, direction=("risk", "protective")[protective]
        )
        assert not (found > 0 if protective else found < 0)


@given(shares, shares, effects, effects, shares)
def test_binary_designs(prevalence, fraction, effect, gamma, frequency):
    # Beyond these, the cells' masses differ by more digits than a double has.
    is_ordinary = (
        all(1e-9 <= p <= 1 - 1e-9 for p in (prevalence, fraction, frequency))
        and abs(effect) + abs(gamma) < 15
    )
    with answered_or_refused(may_fail=not is_ordinary):
        covariates = [
            gp.BinaryCovariate(effect, frequency=frequency, gamma=gamma),
            gp.NormalCovariate(effect),
        ]
        design = gp.BinaryTrait(prevalence=prevalence, case_fraction=fraction, covariates=covariates)
        assert gp.power(design.large_sample(), 0.3, 0, 1000) == pytest.approx(5e-8, rel=1e-3)
        assert 0 <= gp.power(design, 0.3, 0, 1000) <= 1


@given(
    shares, effects, shares, st.integers(0, 10**7), st.integers(2, 9), sizes, shares, shares, st.booleans()
)
def test_two_stage_searches(freq, beta, prevalence, cases, controls, cost_ratio, goal, alpha, equal):
    study = {
        "prevalence": prevalence,
        "cases": cases,
        "controls": controls,
        "cost_ratio": cost_ratio,
        "alpha": alpha,
        "equal_split": equal,
    }
    with answered_or_refused():
        best = gp.cheapest_two_stage(freq, beta, keep=goal, **study)
        assert best.power >= goal * best.one_stage_power * (1 - 1e-11)
        assert 0 < best.relative_cost <= 1
    with answered_or_refused():
        best = gp.most_powerful_two_stage(freq, beta, budget=goal, **study)
        assert best.relative_cost <= goal * (1 + 1e-12)
        assert 0 <= gp.two_stage_details(best.design, freq, beta, 100, alpha=alpha).stage1_power <= 1


@pytest.mark.parametrize("design", EVERY_KIND.values(), ids=EVERY_KIND)
@settings(max_examples=15)
@given(shares, effects, st.sampled_from([0.2, 1, 4, 40, 1e300]), shares)
def test_simulate(design, freq, beta, n, alpha):
    with answered_or_refused():
        found = gp.simulate(design, freq, beta, n, alpha=alpha, replicates=5, seed=1)
        assert 0 <= found.interval[0] <= found.power <= found.interval[1] <= 1


@given(
    shares,
    shares,
    sizes,
    st.sampled_from([gp.Noncentrality, gp.PopulationVarianceShare, gp.ExpectedSampleRSquared, float]),
)
def test_effect_sizes(freq, value, n, form):
    with answered_or_refused():
        assert (
            0
            <= gp.effect_sizes(EVERY_KIND["quantitative"], freq, form(value), n).population_variance_share
            <= 1
        )


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("design", EVERY_KIND.values(), ids=EVERY_KIND)
@settings(max_examples=12)
@given(
    st.lists(
        st.tuples(shares | st.floats(), effects | st.floats(), sizes | st.floats(), shares, st.floats()),
        min_size=1,
        max_size=12,
    )
)
def test_scans_keep_every_row(design, rows):
    table = pl.DataFrame(np.array(rows, float), ["EAF", "BETA", "N", "INFO", "SE"], orient="row")
    options = {"effect_from_file": True, "freq_unit": "fraction"}
    found = gp.scan(table, design, **options)
    assert (
        found["power"].is_not_null().to_list() == found["power_status"].is_in(["ok", "low_count"]).to_list()
    )
    assert "no_convergence" not in found["power_status"]
    assert gp.scan_summary(table, design, **options).data["rows"]["total"] == len(rows)


calls = arrays(np.int8, (12, 4), elements=st.integers(-1, 2))


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("method", METHODS)
@given(calls, arrays(float, 12, elements=st.floats(-3, 3) | effects), shares)
def test_association(method, genotypes, covariate, prevalence):
    controls, cases = covariate[::2], covariate[1::2]
    overlap = min(cases.max() - controls.min(), controls.max() - cases.min())
    is_ordinary = overlap > 0.1 * np.ptp(covariate) and 1e-6 <= prevalence <= 1 - 1e-6
    with answered_or_refused(may_fail=not is_ordinary):
        found = gp.mpmle(np.arange(12) % 2, genotypes, covariate, prevalence=prevalence, method=method)
        assert ((found.se > 0) & (found.p > 0) & (found.p <= 1)).tolist() == (found.status == "ok").tolist()


@given(calls, calls, calls, st.sampled_from(["additive", "dominant", "recessive"]))
def test_tdt(child, father, mother, coding):
    found = gp.tdt(child, father, mother, coding=coding)
    assert np.isfinite(found.z).tolist() == (found.status == "ok").tolist()
