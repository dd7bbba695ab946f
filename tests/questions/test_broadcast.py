"""An error names its row's position in the user's arrays, whichever chunk the row falls in."""

import numpy as np
import pytest

import gwaspower as gp
from gwaspower._kernels.power import trios
from gwaspower.numerics.rows import CHUNK_ROWS

ROWS = 2 * CHUNK_ROWS + 100
LATE_ROW = 2 * CHUNK_ROWS + 7  # in the third chunk
USUAL = {"freq": 0.2, "beta": 0.1, "n": 500.0, "r2": 0.9}


def column(name, late_value):
    """Return an argument's usual value in every row but the late one."""
    values = np.full(ROWS, USUAL[name])
    values[LATE_ROW] = late_value
    return values


@pytest.mark.parametrize(("name", "value"), [("freq", 1.5), ("beta", np.inf), ("n", -3), ("r2", 2)])
def test_a_bad_value_beyond_the_first_chunk(name, value):
    with pytest.raises(gp.InputError, match=f"^{name} is {value} at position {LATE_ROW};"):
        gp.power(gp.Trios(), **USUAL | {name: column(name, value)})


@pytest.mark.parametrize("threads", [1, 2])
def test_a_refused_row_beyond_the_first_chunk(threads):
    beta = column("beta", 30)
    beta[LATE_ROW - 2] = np.nan  # it has no answer either, but needs no reason
    with pytest.raises(gp.InputError, match=f"^at position {LATE_ROW}: beta is 30;"):
        gp.power(gp.Trios(), 0.2, beta, 500, threads=threads)


def test_positions_beyond_the_first_chunk_have_the_broadcast_shape():
    where = rf"at position \(1, {LATE_ROW - ROWS // 2}\)"
    with pytest.raises(gp.InputError, match=f"^freq is 1.5 {where};"):
        gp.power(gp.Trios(), column("freq", 1.5).reshape(2, -1), 0.1, 500)
    with pytest.raises(gp.InputError, match=f"^{where}: beta is 30;"):
        gp.power(gp.Trios(), [[0.2], [0.3]], column("beta", 30).reshape(2, -1), 500)


@pytest.mark.parametrize(
    ("question", "arguments"),
    [
        (gp.power, {"beta": 0.1, "n": 500}),
        (gp.sample_size, {"beta": 0.1}),
        (gp.detectable_effect, {"n": 500}),
    ],
)
def test_a_failed_fit_beyond_the_first_chunk(monkeypatch, question, arguments):
    monkeypatch.setattr(trios, "statistics", lambda freq, *_: np.full((3, len(freq)), np.nan))
    freq = np.full(ROWS, np.nan)
    freq[LATE_ROW] = 0.25
    with pytest.raises(gp.ConvergenceError, match=f"^at position {LATE_ROW}: the fit .* at freq 0.25 "):
        question(gp.Trios(), freq, **arguments)


@pytest.mark.parametrize(
    ("beta", "reason"),
    [([0.1, 30, np.log(0.4)], "beta is 30;"), ([0.1, np.log(0.4), 30], "the relative risk is 0.4;")],
)
def test_of_rows_that_fail_for_different_reasons_the_first_is_named(beta, reason):
    with pytest.raises(gp.InputError, match=f"^at position 1: {reason}"):
        gp.power(gp.Trios(model="additive-risk"), 0.2, beta, 500)
