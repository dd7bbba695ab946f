"""A design written wholly in this file gets the questions, the commands, a scan and the pictures."""

import json
from dataclasses import dataclass
from math import exp, log, sqrt

import numpy as np
import pytest
from scipy.stats import norm

import gwaspower as gp
from gwaspower import plots
from gwaspower.arguments.options import Option
from gwaspower.designs.interface.declarations import Outcome, Registration
from gwaspower.designs.interface.design import DESIGNS, Design, register
from gwaspower.designs.interface.effects import EffectScale
from gwaspower.designs.interface.simulator import Simulator
from gwaspower.numerics.distributions.normal import NormalStatistic
from gwaspower.numerics.rows import Fault

from ..support import refusal, rows_of, write_table


@dataclass(frozen=True, kw_only=True, eq=False)
class Lesions(Design):
    """Poisson counts of lesions per mouse, with the standard error that holds under no effect."""

    mean_count: float
    is_doubled: bool = False

    name = "lesions"
    outcome = Outcome("quantitative", EffectScale("Log rate ratio", ratios=("rate_ratio",)))
    registration = Registration(
        options={
            "mean_count": Option(float, "Lesions per mouse."),
            "is_doubled": Option(bool, "Count both flanks."),
        },
        statuses=("too_few_mice",),
        unit="Mice",
    )

    def null_precision(self, rows):
        return np.sqrt(2 * rows.freq * (1 - rows.freq) * self.mean_count * (1 + self.is_doubled))

    def distribution(self, rows, beta):
        return NormalStatistic(rows, np.where(rows.n < 10, np.nan, beta * self.null_precision(rows)), 1.0)

    def faults(self, rows, beta):
        yield Fault("too_few_mice", np.broadcast_to(rows.n < 10, len(rows)), lambda _: "ten mice are needed")

    def is_low_count(self, rows, beta):
        return rows.freq * rows.n < 5

    def simulator(self, scenario):
        def run(rng, count):
            g = rng.binomial(2, scenario.freq, (count, scenario.n))
            g = g - g.mean(axis=1, keepdims=True)
            y = rng.poisson(self.mean_count * np.exp(scenario.beta * g))
            chi2 = (g * y).sum(axis=1) ** 2 / (y.mean(axis=1) * (g * g).sum(axis=1))
            return 1.0 * (chi2 > scenario.chi2_threshold())

        return Simulator(run, 100)


@pytest.fixture(autouse=True)
def registered():
    register(Lesions)
    yield
    del DESIGNS["lesions"]


DESIGN = Lesions(mean_count=3)
OPTIONS = ("--design", "lesions", "--mean-count", 3, "--alpha", 1e-3)
CRITICAL, PRECISION = norm.isf(5e-4), sqrt(2 * 0.3 * 0.7 * 3)
POWER = norm.cdf(log(1.1) * PRECISION * sqrt(1000) - CRITICAL)
NEEDED = CRITICAL + norm.ppf(0.8)


def test_the_three_questions():
    assert gp.power(DESIGN, 0.3, log(1.1), 1000, alpha=1e-3) == pytest.approx(POWER)
    assert gp.sample_size(DESIGN, 0.3, 0.1, alpha=1e-3) == np.ceil((NEEDED / PRECISION / 0.1) ** 2)
    assert gp.detectable_effect(DESIGN, 0.3, 900, alpha=1e-3) == pytest.approx(NEEDED / PRECISION / 30)
    with pytest.raises(gp.InputError, match="ten mice"):
        gp.power(DESIGN, 0.3, 0.1, 9)


def test_the_commands(cli):
    variant = (*OPTIONS, "--freq", 0.3)
    (row,) = rows_of(cli("power", *variant, "--rate-ratio", 1.1, "--n", 500, "--is-doubled"))
    assert (row["mean_count"], row["rate_ratio"], row["power"]) == (3, 1.1, pytest.approx(POWER))
    (row,) = rows_of(cli("effect", *variant, "--n", 900))
    assert row["detectable_rate_ratio"] == pytest.approx(exp(NEEDED / PRECISION / 30))
    (row,) = rows_of(cli("sample-size", *variant, "--beta", 0.1))
    assert list(row)[-2:] == ["required_n", "power_status"]
    simulated = "--freq", 0.5, "--rate-ratio", 1.1, "--n", 1000, "--replicates", 2000, "--seed", 1
    (row,) = rows_of(cli("simulate", *OPTIONS, *simulated))
    assert row["power"] == pytest.approx(row["predicted_power"], abs=0.03)


def test_its_options_are_listed_required_and_kept_apart(cli):
    assert "Lesions per mouse. (lesions)" in cli("power", "--help").out
    study = "power", "--freq", 0.3, "--n", 100, "--beta", 0.1
    assert "needs --mean-count" in refusal(cli(*study, "--design", "lesions"))
    assert "use --design lesions" in refusal(cli(*study, "--mean-count", 3))
    assert "--prevalence does not belong" in refusal(cli(*study, *OPTIONS, "--prevalence", 0.1))


def test_a_scan(cli, tmp_path):
    table = write_table(tmp_path / "mice.tsv", "EAF N", "0.3 1000", "0.3 9", "0.001 1000")
    result = cli("scan", table, *OPTIONS, "--rate-ratio", 1.1, "--summary", tmp_path / "summary.json")
    rows = rows_of(result)
    assert [row["power_status"] for row in rows] == ["ok", "too_few_mice", "low_count"]
    assert rows[0]["power"] == pytest.approx(POWER)
    assert "design: lesions; mean_count 3" in result.err
    assert json.loads((tmp_path / "summary.json").read_text())["rows"]["by_status"]["too_few_mice"] == 1
    assert gp.scan(table, DESIGN, rate_ratio=1.1, alpha=1e-3)["power"][0] == pytest.approx(POWER)

    odds_ratios = write_table(tmp_path / "binary.tsv", "EAF N OR", "0.3 1000 1.2")
    assert "binary trait but is scanned as quantitative" in cli("scan", odds_ratios, *OPTIONS).err


def test_the_pictures(tmp_path):
    assert plots.power_curve(DESIGN, 0.3, 0.1).get_xlabel() == "Mice"
    summary = gp.scan_summary(write_table(tmp_path / "mice.tsv", "EAF N", "0.3 1000"), DESIGN)
    for ax in (plots.power_contours(DESIGN, 1000), plots.scan_contours(summary)):
        assert ax.get_ylabel() == "Log rate ratio of the minor allele"
