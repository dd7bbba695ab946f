from itertools import product
from math import log

import numpy as np
import pytest

import gwaspower as gp
from gwaspower._kernels.power import trios as kernel

from ...support import pick, reference
from ...twins import trios as twin

MODELS = ("additive", "dominant", "recessive", "additive-risk")


def test_the_papers_sample_sizes(isa):
    rows = reference("trio_sample_sizes")
    assert len(rows) == 168
    for row in rows:
        design = gp.Trios(**pick(row, "model", "coding", "test"), finite_sample=False)
        assert (
            gp.sample_size(design, row["freq"], log(row["relative_risk"]), alpha=row["alpha"]) == row["trios"]
        )


@pytest.mark.parametrize(("model", "coding", "test"), list(product(MODELS, MODELS[:3], ("wald", "score"))))
def test_the_kernel_matches_enumerated_families(model, coding, test):
    freq, rr = np.array(list(product((0.003, 0.3, 0.8, 0.99), (0.55, 0.98, 1.4, 9.0)))).T.copy()
    mean, sd, _ = kernel.statistics(freq, np.log(rr), model, coding, test)
    expected = np.array(
        [twin.statistic(*variant, model, coding, test) for variant in zip(freq, rr, strict=True)]
    )
    np.testing.assert_allclose(np.column_stack([mean, sd]), expected, rtol=1e-7, atol=1e-12)
    rarer = [twin.rarer_transmissions(*variant, model, coding) for variant in zip(freq, rr, strict=True)]
    np.testing.assert_allclose(kernel.rarer_draws(freq, np.log(rr), model, coding), rarer, rtol=1e-10)


def test_simulated_trios_give_the_papers_table_4():
    rows = [r for r in reference("trio_sample_sizes") if r["alpha"] == 5e-8 and r["model"] != "recessive"]
    rates = []
    for seed, row in enumerate(rows):
        design = gp.Trios(**pick(row, "model", "coding", "test"))
        rates.append(
            gp.simulate(design, row["freq"], log(row["relative_risk"]), row["trios"], seed=seed).power
        )
    error = np.sqrt(0.16 / 10_000)
    assert np.abs(np.array(rates) - 0.8).max() < 4 * error
    assert np.mean(rates) == pytest.approx(0.8, abs=4 * error / np.sqrt(len(rows)))


@pytest.mark.parametrize("rr", [0.5, 0.3])
def test_additive_risk_needs_a_relative_risk_above_a_half(rr):
    with pytest.raises(ValueError, match=r"needs more than 0\.5"):
        gp.power(gp.Trios(model="additive-risk"), 0.3, log(rr), 1000)
