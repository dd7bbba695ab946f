"""Pictures of a meta-analysis show the power that the questions give."""

import numpy as np
import pytest

import gwaspower as gp
from gwaspower import plots
from gwaspower.cli import pictures
from gwaspower.designs.meta_analysis.random_effects import RandomEffects
from gwaspower.questions.surface import power_surface

from ...support import ROOT, rows_of

EXAMPLE = ROOT / "examples" / "cohorts.tsv"
META = gp.MetaAnalysis.from_table(EXAMPLE)
BY_POPULATION = {"EUR": 0.2, "AFR": 0.05}
POOLED = (0.2 * 156_400 + 0.05 * 22_700) / 179_100


def test_a_curve_by_population():
    n, power = plots.power_curve(META, BY_POPULATION, 0.2).lines[0].get_data()
    assert power == pytest.approx(gp.power(META, BY_POPULATION, 0.2, n))
    assert power[0] < 0.01 < 0.995 < power[-1]


def test_contours_by_population_are_over_the_pooled_frequency():
    ax = plots.power_contours(META, META.n, freq={"EUR": [0.02, 0.2], "AFR": [0.005, 0.05]})
    assert ax.get_xlim() == pytest.approx((POOLED / 10, POOLED))


def test_random_effects_contours_take_few_points_and_are_close(monkeypatch):
    cohorts = [gp.Cohort(design=gp.QuantitativeTrait(finite_sample=False), n=n) for n in (4000, 6000, 20_000)]
    meta = gp.MetaAnalysis(cohorts=cohorts, analysis="random", heterogeneity=0.02)
    freq = np.geomspace(0.002, 0.5, 70)
    beta = np.linspace(-0.5, 0.5, 141)
    expected = gp.power(meta, freq[3::11], beta[::5, None], meta.n)

    points = []
    power = RandomEffects.power

    def counted(self, n):
        found = power(self, n)
        points.append(len(found))
        return found

    monkeypatch.setattr(RandomEffects, "power", counted)
    _, surface = power_surface(meta, freq, beta, n=meta.n, alpha=5e-8, r2=1)
    assert sum(points) <= 330
    assert surface[::5, 3::11] == pytest.approx(expected, abs=0.03)


@pytest.mark.parametrize(
    ("command", "options", "x", "y"),
    [("power", ("--beta", 0.15), "n", "power"), ("effect", (), "pooled", "detectable_beta")],
)
def test_the_commands_mark_their_answer(cli, monkeypatch, tmp_path, command, options, x, y):
    figures = []
    monkeypatch.setattr(pictures, "_save", lambda figure, path: figures.append(figure))
    result = cli(
        command, "--cohorts", EXAMPLE, "--freq", "EUR=0.2,AFR=0.05", *options, "--plot", tmp_path / "a.png"
    )
    row = rows_of(result)[0] | {"pooled": POOLED}
    assert figures[0].axes[0].lines[-1].get_xydata().tolist() == [pytest.approx([row[x], row[y]])]


@pytest.mark.parametrize("heterogeneity", [0.02, 0.05])
def test_a_curve_with_a_long_flat_top_still_starts_at_no_power(heterogeneity):
    cohorts = [gp.Cohort(design=gp.QuantitativeTrait(), n=5000)] * 4
    meta = gp.MetaAnalysis(cohorts=cohorts, analysis="random", heterogeneity=heterogeneity)
    _, power = plots.power_curve(meta, 0.2, 0.15).lines[0].get_data()
    assert power[0] < 0.05 < 0.5 < power[-1]


def test_a_wide_range_of_sizes_is_labelled_at_powers_of_ten():
    ticks = plots.power_curve(META, 0.2, 0.2, [1e4, 1e7]).get_xticks()
    assert ticks[1:] / ticks[:-1] == pytest.approx(10)
