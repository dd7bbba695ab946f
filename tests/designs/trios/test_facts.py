"""What the trio design tells scans and solvers about itself."""

from math import log, sqrt

import polars as pl
import pytest

import gwaspower as gp


@pytest.mark.parametrize(
    ("model", "relative_risk", "threshold"),
    [
        ("additive", 1.5, 20 / 2000),  # without the effect, 1,000 children have 2000·freq copies
        ("additive", 0.5, 2 / 101),  # with it, the allele's odds in children are halved, from 2/99 to 1/99
        ("recessive", 1.5, sqrt(20 / 1000)),  # homozygotes are counted instead
    ],
)
def test_low_count_is_fewer_than_20_minor_alleles_among_the_children(model, relative_risk, threshold):
    table = pl.DataFrame({"EAF": [0.99 * threshold, 1.01 * threshold]})
    statuses = gp.scan(table, gp.Trios(model=model), beta=log(relative_risk), n=1000)["power_status"]
    assert statuses.to_list() == ["low_count", "ok"]


@pytest.mark.parametrize(
    ("model", "coding", "effect_is_additive", "estimates_beta"),
    [
        ("additive", None, True, True),
        ("additive", "dominant", True, False),
        ("dominant", "additive", False, False),
        ("additive-risk", None, False, False),
    ],
)
def test_beta_is_estimated_only_if_model_and_coding_are_additive(
    model, coding, effect_is_additive, estimates_beta
):
    tested = gp.Trios(model=model, coding=coding).tested
    assert (tested.effect_is_additive, tested.estimates_beta) == (effect_is_additive, estimates_beta)
