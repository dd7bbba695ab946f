"""Solves each covariate's regression to match its marginal facts, and lays out the linked ones.

A covariate is linked if it has a `gamma` or an `on`, or another depends on it. Binary ones double
the cells. Normal errors stay analytic, and cost quadrature nodes only along the directions that a
logistic curve depends on, so any number of normal covariates needs about two dimensions.
"""

from collections.abc import Iterable, Sequence
from functools import cached_property

import numpy as np

from ..array_types import Floats, Mask
from ..exceptions import InputError
from ..numerics.arrays import expit, logit
from ..numerics.rows import Fault
from ..numerics.threads import slices
from .cells import Cells, check_cell_count, hermite_nodes, normal_nodes
from .covariates import BinaryCovariate, Covariate, NormalCovariate, ObservedCovariates
from .genotypes import NO_VARIANT, GenotypeClasses
from .inheritance import Inheritance

_INERT_NODES = 8  # for a direction that informs on the genotype but does not change the risk


def depends_on_genotype(covariates: Sequence[Covariate]) -> bool:
    return any(getattr(covariate, "gamma", 0) for covariate in covariates)


def parents(covariate: Covariate) -> dict[int, float]:
    return {j: slope for j, slope in enumerate(getattr(covariate, "on", ())) if slope}


def linked_indices(covariates: Sequence[Covariate]) -> list[int]:
    needed = {j for covariate in covariates for j in parents(covariate)}
    return [j for j, c in enumerate(covariates) if j in needed or parents(c) or depends_on_genotype([c])]


def total_slopes(covariates: Sequence[Covariate], slopes: dict[int, float]) -> tuple[Floats, float]:
    """A linear function of the covariates, rewritten by substituting each normal one's regression.

    Returns its slopes on the normal errors and binary covariates, and on the genotype.
    """
    total = np.zeros(len(covariates))
    total[list(slopes)] = list(slopes.values())
    on_genotype = 0.0
    for j in reversed(range(len(covariates))):
        if isinstance(covariate := covariates[j], NormalCovariate):
            total[: len(covariate.on)] += total[j] * np.array(covariate.on)
            on_genotype += total[j] * covariate.gamma
    return total, on_genotype


class Regressions:
    """The covariates' regressions at each of some genotype frequencies.

    Regressions take their inputs less their population means. `intercept_or_sd[j]` is a binary covariate's
    intercept or a normal one's error standard deviation, per variant; it is NaN where no model fits.
    """

    def __init__(
        self,
        covariates: Sequence[Covariate],
        model: str,
        genotypes: GenotypeClasses,
        further_steepness: float = 0,
    ) -> None:
        """`further_steepness` is that of any term of the log odds that is not a covariate's own."""
        self._further_steepness = further_steepness
        self.covariates, self.genotypes = covariates, genotypes
        self.modelled = {j: c for j, c in enumerate(covariates) if not isinstance(c, ObservedCovariates)}
        self.true_code = genotypes.codes_about_mean(model)
        self.intercept_or_sd: dict[int, Floats] = {}
        for j in self.modelled:
            self.intercept_or_sd[j] = self._solve(j)

    def _solve(self, j: int) -> Floats:
        covariate, count = self.modelled[j], len(self.genotypes.frequency)
        is_normal = isinstance(covariate, NormalCovariate)
        fact = covariate.sd if isinstance(covariate, NormalCovariate) else covariate.frequency
        if not covariate.gamma and not parents(covariate):
            return np.full(count, fact if is_normal else logit(fact))
        mixture = Mixture(self, self._ancestors(j))
        if is_normal:
            mean, loading = mixture.linear(parents(covariate), covariate.gamma)
            left = fact**2 - mixture.average(mean * mean) - (loading * loading).sum(axis=1)
            return np.sqrt(np.where(left > 1e-9 * fact**2, left, np.nan))
        mean = mixture.resolve(parents(covariate), covariate.gamma)
        cells = Cells.by_genotype(mixture.weight, mean, np.empty((count, 0, *mean.shape[1:])))
        return cells.intercepts(
            self.genotypes, np.zeros_like(self.genotypes.frequency), np.full(count, fact)
        )[0]

    def _ancestors(self, j: int) -> list[int]:
        found = set(parents(self.covariates[j]))
        for k in reversed(range(j)):
            if k in found:
                found.update(parents(self.covariates[k]))
        return sorted(found)

    @cached_property
    def steepness(self) -> float:
        """A bound, whatever the frequency, on any log odds' slope on a standard normal error."""
        linked = linked_indices(self.covariates)
        curves = [parents(c) for c in self.covariates if isinstance(c, BinaryCovariate)]
        curves.append({j: self.modelled[j].effect for j in linked})
        sd = np.array([getattr(covariate, "sd", 0.0) for covariate in self.covariates])
        slopes = (total_slopes(self.covariates, curve)[0] * sd for curve in curves)
        return max(float(np.linalg.norm(each)) for each in slopes) + self._further_steepness

    @property
    def unsolved(self) -> Mask:
        return np.isnan(sum(self.intercept_or_sd.values(), np.zeros(len(self.genotypes.frequency))))

    def complaint(self, where: str = "") -> str:
        """Why the first variant has no model."""
        j = next(j for j, intercept_or_sd in self.intercept_or_sd.items() if np.isnan(intercept_or_sd[0]))
        return (
            f"no model fits covariates[{j}]{where}: its `gamma` and `on` explain more variance "
            "than it has; raise its sd or lower the slopes"
        )


class Mixture:
    """Some covariates' joint distribution given the genotype, as a mixture of normal ones.

    Arrays over cells are (variants, classes, cells). A covariate is `value[j]` plus `loading[j]` times
    the standard normal errors, less the directions among those that have been laid out as cells.
    """

    def __init__(self, regressions: Regressions, indices: Iterable[int]) -> None:
        self._regressions = regressions
        count, errors = len(regressions.genotypes.frequency), len(regressions.covariates)
        self.weight = np.ones((*regressions.genotypes.frequency.shape, 1))
        self.value: dict[int, Floats] = {}
        self.loading: dict[int, Floats] = {}
        self._columns: list[Floats] = []
        # A fit sees normal covariate j, given its parents, as pull[j]·G plus a standard error.
        self._pull = np.zeros((count, errors))
        for j in indices:
            self._add(j)

    def average(self, values: Floats) -> Floats:
        return np.einsum("vg,vgc,vgc->v", self._regressions.genotypes.frequency, self.weight, values)

    def linear(self, slopes: dict[int, float], gamma: float = 0.0) -> tuple[Floats, Floats]:
        """A linear function's mean in each cell, and its loading on the remaining errors."""
        mean = gamma * self._regressions.true_code[:, :, None] + np.zeros_like(self.weight)
        loading = np.zeros_like(self._pull)
        for j, slope in slopes.items():
            mean += slope * self.value[j]
            loading += slope * self.loading[j]
        return mean, loading

    def resolve(self, slopes: dict[int, float], gamma: float = 0.0) -> Floats:
        """A linear function's value in each cell, after laying out its error as cells."""
        self._split(self.linear(slopes, gamma)[1], normal_nodes(self._regressions.steepness))
        return self.linear(slopes, gamma)[0]

    def columns(self) -> Floats:
        """(variants, columns, classes, cells): all that adjusting for these covariates can use."""
        self._split(self._pull, hermite_nodes(_INERT_NODES))
        if not self._columns:
            return np.empty((len(self.weight), 0, *self.weight.shape[1:]))
        return np.stack(self._columns, axis=1)

    def _add(self, j: int) -> None:
        covariate, intercept_or_sd = self._regressions.modelled[j], self._regressions.intercept_or_sd[j]
        if isinstance(covariate, NormalCovariate):
            self.value[j], self.loading[j] = self.linear(parents(covariate), covariate.gamma)
            self.loading[j][:, j] = intercept_or_sd
            self._pull[:, j] = covariate.gamma / intercept_or_sd
            return
        log_odds = intercept_or_sd[:, None, None] + self.resolve(parents(covariate), covariate.gamma)
        chances = np.stack([expit(-log_odds), expit(log_odds)], axis=-1)
        self.value[j] = self._multiply(np.array([0.0, 1.0]) - covariate.frequency, chances)
        self.loading[j] = np.zeros_like(self._pull)
        self._columns.append(self.value[j])

    def _split(self, loading: Floats, rule: tuple[Floats, Floats]) -> None:
        length = np.linalg.norm(loading, axis=1, keepdims=True)
        if (length < 1e-12).all():
            return
        direction = loading / np.where(length < 1e-12, np.inf, length)
        z = self._multiply(*rule)
        for j, loading_j in self.loading.items():
            along = (loading_j * direction).sum(axis=1, keepdims=True)
            self.value[j] = self.value[j] + along[:, :, None] * z
            self.loading[j] = loading_j - along * direction
        along = (self._pull * direction).sum(axis=1, keepdims=True)
        self._pull = self._pull - along * direction
        self._columns.append(z + (along * self._regressions.true_code)[:, :, None])

    def _multiply(self, outcomes: Floats, chances: Floats) -> Floats:
        """Cut every cell into one per outcome; return the outcome in each new cell."""
        count, classes, size = self.weight.shape
        check_cell_count(classes * size * len(outcomes))
        self.weight = (self.weight[..., None] * chances).reshape(count, classes, -1)
        self.value = {j: np.repeat(v, len(outcomes), axis=2) for j, v in self.value.items()}
        self._columns = [np.repeat(column, len(outcomes), axis=2) for column in self._columns]
        return np.tile(outcomes, (count, classes, size))


def check_solvable(covariates: Sequence[Covariate]) -> None:
    """Refuse facts that no model fits. With a `gamma` that depends on the frequency, so it waits."""
    if not depends_on_genotype(covariates):
        regressions = Regressions(covariates, "additive", NO_VARIANT)
        if regressions.unsolved[0]:
            raise InputError(regressions.complaint())


def unsolvable_fault(
    covariates: Sequence[Covariate], model: str, inheritance: Inheritance, freq: Floats
) -> Fault:
    def solve(rows: slice) -> Regressions:
        return Regressions(covariates, model, inheritance.genotypes(logit(freq[rows])))

    unsolved = np.zeros(len(freq), bool)
    if depends_on_genotype(covariates):
        for rows in slices(len(freq), 256):
            unsolved[rows] = solve(rows).unsolved
    return Fault(
        "impossible_covariates",
        unsolved,
        lambda i: solve(slice(i, i + 1)).complaint(f" at a frequency of {freq[i]:g}"),
    )
