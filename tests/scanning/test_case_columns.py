"""A quantitative trait's sample size may be in n_cases, beside an empty n_controls."""

import pytest

from gwaspower.io.tables import table

from ..support import refusal, rows_of

QUANTITATIVE = ("--design", "quantitative", "--beta", 0.1, "--strict")
HEADER = "n_cases n_controls AF SE"


def rows(controls, count=6):
    frequencies = [0.2 + 0.25 * row / count for row in range(count)]
    return [f"10000 {controls} {f} {(2 * f * (1 - f) * 10_000) ** -0.5}" for f in frequencies]


@pytest.mark.parametrize("options", [(), ("--n-column", "n_cases"), ("--n", 10_000)])
def test_cases_without_controls_are_the_people_of_a_quantitative_trait(scan, options):
    result = scan([HEADER, *rows("NA")], *QUANTITATIVE, *options)
    assert rows_of(result)[0]["power"] == pytest.approx(0.580, abs=5e-4)
    assert "warning" not in result.err


@pytest.mark.parametrize("options", [(), ("--n-column", "n_cases")])
def test_cases_with_controls_still_show_a_binary_trait(scan, options):
    assert "check trait_type: fail" in scan([HEADER, *rows(5000)], *QUANTITATIVE, *options).err


def test_controls_in_later_rows_stop_the_scan(scan, monkeypatch, tmp_path):
    monkeypatch.setattr(table, "_BLOCK_CELLS", 1000)
    result = scan([HEADER, *rows("NA", 3000), *rows(5000)], *QUANTITATIVE, "-o", tmp_path / "out")
    assert "n_controls was not used as the number of controls" in refusal(result)
