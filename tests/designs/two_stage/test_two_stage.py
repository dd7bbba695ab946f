from dataclasses import replace
from itertools import product
from math import log

import numpy as np
import pytest

import gwaspower as gp
from gwaspower.designs.two_stage.frequencies import Frequencies, frequencies
from gwaspower.designs.two_stage.stages import Stages

from ...example_designs import TWO_STAGE
from ...support import pick, reference
from ...twins import two_stage as twin

SHARES = ("stage1_case_share", "stage1_control_share", "marker_share")


def test_reference_powers(isa):
    for row in reference("two_stage_power"):
        n = row["cases"] + row["controls"]
        design = gp.TwoStage(case_fraction=row["cases"] / n, **pick(row, "prevalence", "model", *SHARES))
        variant = row["freq"], log(row["relative_risk"]), n
        details = gp.two_stage_details(design, *variant, alpha=row["alpha"])
        assert details.stage2_threshold == pytest.approx(row["joint_threshold"], abs=1e-7)
        assert details.power == pytest.approx(row["power"], abs=1e-7)
        uncalibrated = gp.power(replace(design, calibrated=False), *variant, alpha=row["alpha"])
        assert uncalibrated == pytest.approx(row["power_uncalibrated"], abs=1e-7)


def random_design(rng):
    return gp.TwoStage(
        prevalence=rng.uniform(0.001, 0.1),
        case_fraction=rng.uniform(0.1, 0.9),
        stage1_case_share=rng.choice([0.01, 0.99, *rng.uniform(0.01, 0.99, 3)]),
        stage1_control_share=rng.choice([0.01, 0.99, *rng.uniform(0.01, 0.99, 3)]),
        marker_share=min(1, 10 ** rng.uniform(-6, 0.5)),
        model=str(rng.choice(["additive", "dominant", "recessive", "additive-risk"])),
        analysis="joint" if rng.random() < 0.8 else "replication",
        calibrated=rng.random() < 0.8,
    )


@pytest.mark.parametrize("seed", range(60))
def test_random_designs_match_quadrature(seed):
    rng = np.random.default_rng(seed)
    design, freq, beta = random_design(rng), rng.uniform(0.03, 0.9), rng.uniform(-0.5, 0.7)
    n = gp.sample_size(design, freq, beta, power=rng.choice([1e-5, 0.1, 0.5, 0.9]))
    assert gp.power(design, freq, beta, n) == pytest.approx(twin.power(design, freq, beta, n, 5e-8), rel=1e-6)
    assert gp.power(design, freq, 0, n) == pytest.approx(5e-8, rel=1e-6, abs=0)


def test_a_case_fraction_by_row_gets_its_own_threshold():
    fraction = np.linspace(0.05, 0.9, 3000)
    long = gp.power(replace(TWO_STAGE, case_fraction=fraction), 0.3, 0.2, 9000)
    for i in (0, 1234, 2999):
        assert long[i] == pytest.approx(
            gp.power(replace(TWO_STAGE, case_fraction=fraction[i]), 0.3, 0.2, 9000), abs=1e-8
        )


def test_details():
    design = replace(TWO_STAGE, stage1_control_share=0.5, marker_share=1.0, calibrated=False)
    found = gp.two_stage_details(design, 0.2, log(1.5), 2000)
    assert found.case_freq == pytest.approx(0.3 / 1.1)
    assert 0.05 * found.case_freq + 0.95 * found.control_freq == pytest.approx(0.2)
    assert (found.stage1_threshold, found.stage1_power) == (0, pytest.approx(1))
    assert found.stage1_weight == found.stage2_weight == pytest.approx(0.5**0.5)
    assert found.power == pytest.approx(found.one_stage_power)


@pytest.mark.parametrize("row", reference("two_stage_cheapest"))
def test_reference_optima(row):
    variant = row["freq"], log(row["relative_risk"])
    study = pick(row, "prevalence", "cases", "controls", "cost_ratio", "alpha")
    for equal, column in ((False, "relative_cost"), (True, "relative_cost_equal_split")):
        best = gp.cheapest_two_stage(*variant, keep=row["keep"], equal_split=equal, **study)
        assert best.relative_cost == pytest.approx(row[column], abs=0.001)
        power = twin.power(best.design, *variant, row["cases"] + row["controls"], row["alpha"])
        assert power == pytest.approx(row["keep"] * best.one_stage_power, abs=1e-6)
        assert best.power >= row["keep"] * best.one_stage_power
    assert best.design.stage1_case_share == best.design.stage1_control_share


def grid_search(design, freq, beta, n, cost_ratio):
    shares = np.linspace(0.02, 0.98, 33)
    cases, controls, markers = np.array(list(product(shares, shares, np.geomspace(1e-6, 1, 31)))).T.copy()
    allele = np.array(frequencies(design.prevalence, design.model, np.array([freq]), np.array([beta])))
    stages = Stages.plan(
        Frequencies(*allele.repeat(len(cases), axis=1)),
        case_fraction=design.case_fraction,
        case_share=cases,
        control_share=controls,
        marker_share=markers,
        alpha=5e-8,
        is_joint=True,
        calibrated=True,
    )
    first = design.case_fraction * cases + (1 - design.case_fraction) * controls
    return stages.power(n), first + cost_ratio * markers * (1 - first)


@pytest.mark.parametrize("seed", range(16))
def test_the_optimisers_agree_and_beat_a_grid(seed):
    rng = np.random.default_rng(seed)
    cases, controls = rng.integers(500, 9000, 2).tolist()
    freq, keep = 10 ** rng.uniform(-1.7, -0.1), rng.choice([0.8, 0.95, 0.99])
    study = {
        "prevalence": 0.02,
        "cases": cases,
        "controls": controls,
        "cost_ratio": 10 ** rng.uniform(0, 2.5),
    }
    whole = gp.TwoStage(prevalence=0.02, case_fraction=cases / (cases + controls), **dict.fromkeys(SHARES, 1))
    beta = gp.detectable_effect(whole, freq, cases + controls, power=rng.uniform(0.2, 0.999))
    power, cost = grid_search(whole, freq, beta, cases + controls, study["cost_ratio"])

    cheapest = gp.cheapest_two_stage(freq, beta, keep=keep, **study)
    assert cheapest.relative_cost <= cost[power >= keep * cheapest.one_stage_power].min() + 1e-6
    same = gp.most_powerful_two_stage(freq, beta, budget=cheapest.relative_cost, **study)
    assert same.power == pytest.approx(cheapest.power, abs=1e-5)
    for budget in (0.15, 0.5, 0.9):
        best = gp.most_powerful_two_stage(freq, beta, budget=budget, **study)
        assert best.relative_cost <= budget
        assert best.power >= power[cost <= budget].max() - 1e-6


STUDY = {"prevalence": 0.1, "cases": 1000, "controls": 1000, "cost_ratio": 10}


def test_one_stage_can_be_the_answer():
    for best in (
        gp.cheapest_two_stage(0.3, 0.3, keep=1, **STUDY | {"cost_ratio": 1e9}),
        gp.most_powerful_two_stage(0.3, 0.3, budget=1, **STUDY),
    ):
        assert best.is_one_stage
        assert (best.relative_cost, best.power) == (1, best.one_stage_power)
    assert not gp.cheapest_two_stage(0.3, 0.3, **STUDY).is_one_stage


@pytest.mark.parametrize(
    ("ask", "message"),
    [
        (lambda: gp.power(TWO_STAGE, 0.01, log(6), 1000), "risk of 1.6.*prevalence to at most 0.03"),
        (
            lambda: replace(TWO_STAGE, stage1_case_share=1),
            "stage1_case_share is 1; it must be between 0 and 1",
        ),
        (lambda: replace(TWO_STAGE, marker_share=0), "marker_share is 0; it must be above 0 and at most 1"),
        (lambda: gp.power(TWO_STAGE, 0.3, 0.1, 1000, alpha=0.05), "marker_share is 0.01.*from 0.05 to 1"),
        (lambda: gp.most_powerful_two_stage(0.3, 0.3, budget=1e-4, **STUDY), "budget is 0.0001.*above 0.001"),
        (lambda: gp.cheapest_two_stage(0.3, 0.3, keep=1.2, **STUDY), "keep is 1.2"),
    ],
)
def test_refusals(ask, message):
    with pytest.raises(ValueError, match=message):
        ask()
