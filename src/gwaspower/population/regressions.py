"""Solves each covariate's regression to match its marginal facts, and lays out the linked ones.

With G the genotype's true code and Eⱼ covariate j, each less its population mean,

    a normal covariate is    Eⱼ = γⱼ·G + Σₖ θⱼₖ·Eₖ + σⱼ·εⱼ
    a binary one has         logit P(it is 1) = αⱼ + γⱼ·G + Σₖ θⱼₖ·Eₖ

Here γⱼ is `gamma`, the θⱼₖ are the slopes `on` earlier covariates, and the *errors* εⱼ are independent and
standard normal. σⱼ is solved to give the stated `sd`, and αⱼ to give the stated `frequency`. The index j is
always a position in the design's list of covariates. See "The model" in docs/binary.md.

A covariate is *linked* if it has a `gamma` or an `on`, or another depends on it. Binary ones double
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

# The nodes for a direction that informs on the genotype. It does not change the risk, so few are needed.
_NODES_WITHOUT_RISK = 8
# No model fits if the error has less than this part of its covariate's variance, which may be only rounding.
_MIN_ERROR_VARIANCE_SHARE = 1e-9
# A shorter loading is what rounding leaves of a direction that has been laid out already.
_NEGLIGIBLE_LOADING = 1e-12
# Each variant has cells of its own, so they are solved in batches to bound memory.
_VARIANTS_PER_BATCH = 256


def depends_on_genotype(covariates: Sequence[Covariate]) -> bool:
    """Return whether any covariate has a `gamma`."""
    return any(getattr(covariate, "gamma", 0) for covariate in covariates)


def parents(covariate: Covariate) -> dict[int, float]:
    """Return a covariate's nonzero slopes on earlier ones, by their positions."""
    return {j: slope for j, slope in enumerate(getattr(covariate, "on", ())) if slope}


def linked_indices(covariates: Sequence[Covariate]) -> list[int]:
    """Return the positions of the covariates that depend on something, or on which another depends."""
    depended_on = {j for covariate in covariates for j in parents(covariate)}
    return [
        j
        for j, covariate in enumerate(covariates)
        if j in depended_on or parents(covariate) or depends_on_genotype([covariate])
    ]


def total_slopes(covariates: Sequence[Covariate], slopes: dict[int, float]) -> tuple[Floats, float]:
    """Rewrite a linear function of the covariates by substituting each normal one's regression.

    Return its slope on each σⱼ·εⱼ or binary covariate, as one array, and its slope on the genotype.
    """
    total = np.zeros(len(covariates))
    total[list(slopes)] = list(slopes.values())
    on_genotype = 0.0
    for j in reversed(
        range(len(covariates))
    ):  # backwards, so that a slope is complete before it is passed on
        covariate = covariates[j]
        if isinstance(covariate, NormalCovariate):
            total[: len(covariate.on)] += total[j] * np.array(covariate.on)
            on_genotype += total[j] * covariate.gamma
    return total, on_genotype


class Regressions:
    """The covariates' regressions, solved at each of some variants' genotype frequencies.

    `further_steepness` is that of any term of the log odds that is not a covariate's own effect, such as
    an interaction. It makes the quadrature finer.

    Attributes
    ----------
    modelled : dict
        The covariates that have a regression, which is all but the observed ones, by position.
    true_code : ndarray, shape (variants, classes)
        G: each class's code under the true `model`, less its mean.
    intercept_or_sd : dict
        By position, a binary covariate's αⱼ or a normal one's σⱼ for each variant. It is NaN where no model
        fits.
    """

    def __init__(
        self,
        covariates: Sequence[Covariate],
        model: str,
        genotypes: GenotypeClasses,
        further_steepness: float = 0,
    ) -> None:
        self.covariates = covariates
        self.genotypes = genotypes
        self._further_steepness = further_steepness
        self.modelled = {
            j: covariate
            for j, covariate in enumerate(covariates)
            if not isinstance(covariate, ObservedCovariates)
        }
        self.true_code = genotypes.codes_about_mean(model)
        self.intercept_or_sd: dict[int, Floats] = {}
        for j, covariate in self.modelled.items():  # in order, because each needs the solutions before it
            if isinstance(covariate, NormalCovariate):
                self.intercept_or_sd[j] = self._error_sd(j, covariate)
            else:
                self.intercept_or_sd[j] = self._intercept(j, covariate)

    def _error_sd(self, j: int, covariate: NormalCovariate) -> Floats:
        """Return σⱼ for each variant, or NaN where the slopes explain all of the variance."""
        if not covariate.gamma and not parents(covariate):
            return np.full(len(self.genotypes.frequency), covariate.sd)
        mixture = Mixture(self, self._ancestors(j))
        mean, loading = mixture.linear(parents(covariate), covariate.gamma)
        variance = covariate.sd**2
        unexplained = variance - mixture.average(mean * mean) - (loading * loading).sum(axis=1)
        return np.sqrt(np.where(unexplained > _MIN_ERROR_VARIANCE_SHARE * variance, unexplained, np.nan))

    def _intercept(self, j: int, covariate: BinaryCovariate) -> Floats:
        """Return αⱼ for each variant. It is found as a disease's is, with the frequency as the prevalence."""
        variants = len(self.genotypes.frequency)
        if not covariate.gamma and not parents(covariate):
            return np.full(variants, logit(covariate.frequency))
        mixture = Mixture(self, self._ancestors(j))
        offset = mixture.resolve(parents(covariate), covariate.gamma)
        no_columns = np.empty((variants, 0, *offset.shape[1:]))
        cells = Cells.by_genotype(mixture.weight, offset, no_columns)
        no_effect = np.zeros_like(self.genotypes.frequency)  # γⱼ·G is in the offset
        intercept, _, _ = cells.intercepts(self.genotypes, no_effect, np.full(variants, covariate.frequency))
        return intercept

    def _ancestors(self, j: int) -> list[int]:
        """Return the positions of all that covariate j depends on, directly or through others."""
        ancestors = set(parents(self.covariates[j]))
        for k in reversed(range(j)):
            if k in ancestors:
                ancestors.update(parents(self.covariates[k]))
        return sorted(ancestors)

    @cached_property
    def steepness(self) -> float:
        """A bound, whatever the frequency, on any log odds' slope on a standard normal error.

        The log odds are those of the binary covariates, and the linked covariates' part of the trait's.
        """
        log_odds = [parents(each) for each in self.covariates if isinstance(each, BinaryCovariate)]
        log_odds.append({j: self.modelled[j].effect for j in linked_indices(self.covariates)})
        # σⱼ depends on the frequency, but is never above the covariate's own standard deviation.
        sd = np.array([getattr(covariate, "sd", 0.0) for covariate in self.covariates])
        on_errors = (total_slopes(self.covariates, slopes)[0] * sd for slopes in log_odds)
        return max(float(np.linalg.norm(slopes)) for slopes in on_errors) + self._further_steepness

    @property
    def unsolved(self) -> Mask:
        """The variants at which some covariate has no model."""
        return np.isnan(sum(self.intercept_or_sd.values(), np.zeros(len(self.genotypes.frequency))))

    def why_unsolved(self, where: str = "") -> str:
        """Return the message for a first variant that has no model. `where` follows the covariate's name."""
        j = next(j for j, solution in self.intercept_or_sd.items() if np.isnan(solution[0]))
        return (
            f"no model fits covariates[{j}]{where}: its `gamma` and `on` explain more variance "
            "than it has; raise its sd or lower the slopes"
        )


class Mixture:
    """Some covariates' joint distribution given the genotype, as a mixture of normal ones.

    Each cell is one component, in which covariate j is `value[j]` plus `loading[j]` times the errors ε. At
    first only the binary covariates make cells. `resolve` and `columns` then *lay out* a direction among the
    errors: they split every cell at that direction's quadrature nodes, and move it from the loadings to the
    values. So both change the mixture, and arrays that were taken from it before no longer match its cells.

    `indices` are the covariates' positions, in order, and must include all that they depend on.

    Attributes
    ----------
    weight : ndarray, shape (variants, classes, cells)
        Each cell's probability within its genotype class.
    value : dict of ndarray, shape (variants, classes, cells)
        By position, the centred covariate's mean in each cell.
    loading : dict of ndarray, shape (variants, errors)
        By position, the covariate's slopes on the errors, less the directions that have been laid out.
    """

    def __init__(self, regressions: Regressions, indices: Iterable[int]) -> None:
        self._regressions = regressions
        variants, classes = regressions.genotypes.frequency.shape
        self.weight = np.ones((variants, classes, 1))
        self.value: dict[int, Floats] = {}
        self.loading: dict[int, Floats] = {}
        self._columns: list[Floats] = []
        # A fit sees normal covariate j, given its parents, as (γⱼ/σⱼ)·G + εⱼ. These are the γⱼ/σⱼ, less the
        # directions that have been laid out.
        self._genotype_slopes = np.zeros((variants, len(regressions.covariates)))
        for j in indices:
            covariate = regressions.modelled[j]
            if isinstance(covariate, NormalCovariate):
                self._add_normal(j, covariate)
            else:
                self._add_binary(j, covariate)

    def average(self, values: Floats) -> Floats:
        """Return each variant's population mean of values that are (variants, classes, cells)."""
        return np.einsum("vg,vgc,vgc->v", self._regressions.genotypes.frequency, self.weight, values)

    def linear(self, slopes: dict[int, float], gamma: float = 0.0) -> tuple[Floats, Floats]:
        """Return the mean of gamma·G + Σ slopes[j]·Eⱼ in each cell, and its loading on the errors left."""
        mean = gamma * self._regressions.true_code[:, :, None] + np.zeros_like(self.weight)
        loading = np.zeros_like(self._genotype_slopes)
        for j, slope in slopes.items():
            mean += slope * self.value[j]
            loading += slope * self.loading[j]
        return mean, loading

    def resolve(self, slopes: dict[int, float], gamma: float = 0.0) -> Floats:
        """Lay out the error of gamma·G + Σ slopes[j]·Eⱼ, and return its one value in each cell."""
        _, loading = self.linear(slopes, gamma)
        self._lay_out(loading, *normal_nodes(self._regressions.steepness))
        value, _ = self.linear(slopes, gamma)
        return value

    def columns(self) -> Floats:
        """Return all that adjusting for these covariates can use, as (variants, columns, classes, cells).

        It first lays out the one remaining direction that informs on the genotype. The errors that are then
        left are pure noise.
        """
        self._lay_out(self._genotype_slopes, *hermite_nodes(_NODES_WITHOUT_RISK))
        if not self._columns:
            return np.empty((len(self.weight), 0, *self.weight.shape[1:]))
        return np.stack(self._columns, axis=1)

    def _add_normal(self, j: int, covariate: NormalCovariate) -> None:
        error_sd = self._regressions.intercept_or_sd[j]
        self.value[j], self.loading[j] = self.linear(parents(covariate), covariate.gamma)
        self.loading[j][:, j] = error_sd
        self._genotype_slopes[:, j] = covariate.gamma / error_sd

    def _add_binary(self, j: int, covariate: BinaryCovariate) -> None:
        intercept = self._regressions.intercept_or_sd[j]
        log_odds = intercept[:, None, None] + self.resolve(parents(covariate), covariate.gamma)
        chances = np.stack([expit(-log_odds), expit(log_odds)], axis=-1)
        self.value[j] = self._split_cells(np.array([0.0, 1.0]) - covariate.frequency, chances)
        self.loading[j] = np.zeros_like(self._genotype_slopes)
        self._columns.append(self.value[j])

    def _lay_out(self, loading: Floats, nodes: Floats, weights: Floats) -> None:
        """Turn the direction of `loading` among the errors into cells, at a standard normal rule's nodes."""
        length = np.linalg.norm(loading, axis=1, keepdims=True)
        is_negligible = length < _NEGLIGIBLE_LOADING
        if is_negligible.all():
            return
        direction = loading / np.where(is_negligible, np.inf, length)
        error = self._split_cells(nodes, weights)
        for j, own_loading in self.loading.items():
            along = (own_loading * direction).sum(axis=1, keepdims=True)
            self.value[j] = self.value[j] + along[:, :, None] * error
            self.loading[j] = own_loading - along * direction
        genotype_slope = (self._genotype_slopes * direction).sum(axis=1, keepdims=True)
        self._genotype_slopes = self._genotype_slopes - genotype_slope * direction
        self._columns.append(error + (genotype_slope * self._regressions.true_code)[:, :, None])

    def _split_cells(self, outcomes: Floats, chances: Floats) -> Floats:
        """Cut every cell into one for each outcome, and return the outcome in each new cell."""
        variants, classes, cells = self.weight.shape
        check_cell_count(classes * cells * len(outcomes))
        self.weight = (self.weight[..., None] * chances).reshape(variants, classes, -1)
        self.value = {j: np.repeat(value, len(outcomes), axis=2) for j, value in self.value.items()}
        self._columns = [np.repeat(column, len(outcomes), axis=2) for column in self._columns]
        return np.tile(outcomes, (variants, classes, cells))


def check_solvable(covariates: Sequence[Covariate]) -> None:
    """Refuse covariates that no model fits.

    With a `gamma` the answer depends on the allele's frequency, so it is left to `unsolvable_fault`.
    """
    if not depends_on_genotype(covariates):
        regressions = Regressions(covariates, "additive", NO_VARIANT)
        if regressions.unsolved[0]:
            raise InputError(regressions.why_unsolved())


def unsolvable_fault(
    covariates: Sequence[Covariate], model: str, inheritance: Inheritance, freq: Floats
) -> Fault:
    """Return the fault of the rows at whose frequency no model fits the covariates."""

    def solve(rows: slice) -> Regressions:
        return Regressions(covariates, model, inheritance.genotypes(logit(freq[rows])))

    def explain(row: int) -> str:
        return solve(slice(row, row + 1)).why_unsolved(f" at a frequency of {freq[row]:g}")

    unsolved = np.zeros(len(freq), bool)
    if depends_on_genotype(covariates):
        for rows in slices(len(freq), _VARIANTS_PER_BATCH):
            unsolved[rows] = solve(rows).unsolved
    return Fault("impossible_covariates", unsolved, explain)
