"""What the two-stage design tells scans and solvers about itself."""

from dataclasses import replace
from math import exp, sqrt

import polars as pl
import pytest

import gwaspower as gp

from ...example_designs import TWO_STAGE, scenario


def test_the_marker_share_may_equal_alpha():
    # Stage 1 then does all the testing.
    details = gp.two_stage_details(TWO_STAGE, 0.3, 0.2, 3000, alpha=TWO_STAGE.marker_share)
    assert details.power == pytest.approx(details.stage1_power, abs=1e-6)


def test_the_null_precision_is_the_allelic_z_per_unit_of_a_small_effect():
    design = replace(TWO_STAGE, prevalence=0.2, case_fraction=0.3, marker_share=0.1)
    freq, beta = 0.25, 1e-6
    in_cases = freq * exp(beta) / (1 - freq + freq * exp(beta))
    in_controls = (freq - 0.2 * in_cases) / 0.8
    z = (in_cases - in_controls) / sqrt(freq * (1 - freq) * (1 / (2 * 0.3) + 1 / (2 * 0.7)))
    assert design.null_precision(scenario(design, freq, 0, 1000).rows) == pytest.approx(z / beta, rel=1e-5)


@pytest.mark.parametrize("model", ["additive", "recessive"])
def test_low_count_is_of_alleles_under_any_model_as_the_test_is_allelic(model):
    table = pl.DataFrame({"EAF": [19.8 / 6000, 20.2 / 6000]})  # 3,000 cases have 6,000 alleles
    statuses = gp.scan(table, replace(TWO_STAGE, model=model), beta=0.1, n=10_000)["power_status"]
    assert statuses.to_list() == ["low_count", "ok"]
