"""The large-sample mean and standard deviation of the mpMLE's Wald statistic, by sums over exact cells.

The model (docs/association.md). A person has a status y, a genotype g and covariates c. The parameters
are the allele's log odds, the intercept, the covariates' effects and beta. The mpMLE maximises the sum of

    ℓ = L − log Σ exp(L)·ρ(y),  where  L = log P(y | g, c) + log P(g).

The inner sum is over statuses and genotypes at the person's c, and ρ(y) is a status's proportion of the
sample over its proportion of the population. That sum is the paper's 1 + λ·(H − f). Up to a constant, ℓ
is therefore the log probability of (y, g) given c *in the sample*, so its derivatives are moments given c.

The symbols. E is the mean over the sample, and x is the gradient of a person's log odds of disease.

    ψ = ∇ℓ = ∇L − E[∇L | c]    a person's score
    A = −E[∇²ℓ] = E[ψψ']        the information
    B                           the variance of ψ within cases and within controls
    r                           beta's row of A⁻¹
    u = r·ψ                     a person's influence on the estimate of beta; ũ is u centred within status
    V = r'Br = E[ũ²]            the sandwich variance of that estimate, times n

The statistic is √n·beta/√V. Its standard deviation comes from the delta method (docs/binary.md): it is
that of a person's influence on beta/√V, where the study estimates V as well as beta.

An array over people has the axes (variants, statuses, genotypes, covariate cells), with controls first,
and may have length 1 along any but the first. A vector has one more axis, the last, for the parameters.
"""

from typing import NamedTuple

import numpy as np

from ...array_types import Floats
from ...numerics.arrays import expit
from ...population.cells import Cells
from ...population.genotypes import GenotypeClasses
from .logistic_study import LogisticStudy

_ALLELE = 0
_INTERCEPT = 1
_COVARIATES = slice(2, -1)
_BETA = -1

_CONTROLS = 0
_CASES = 1

# Of the delta method's correction, `_faded` keeps 99.6% at a beta of 3, 96% at 4, and 3% at 7. Beyond 4, a
# row that is not low_count has a power of 1 at any usual alpha, whatever the standard deviation.
_FADE_BETA = 6.0
_FADE_EXPONENT = 8


def mpmle_statistics(
    study: LogisticStudy, cells: Cells, genotypes: GenotypeClasses, beta: Floats, case_fraction: Floats
) -> Floats:
    """Return the statistic's mean per √n, its standard deviation and 1/√V, as (3, variants)."""
    sample = _expected_sample(study, cells, genotypes, beta, case_fraction)
    sandwich = _sandwich(sample)
    precision = sandwich.variance**-0.5
    if study.calibrated:
        sd = _statistic_sd(sample, sandwich, beta, is_cohort=study.is_cohort)
        sd = _faded(sd, beta)
    else:
        sd = np.ones(len(beta))
    return np.array([beta * precision, sd, precision])


def _faded(sd: Floats, beta: Floats) -> Floats:
    """Return the standard deviation, brought smoothly back to 1 where the effect is enormous.

    As the effect grows, one status loses its carriers, and the Wald statistic falls towards 0. The delta
    method's standard deviation grows as |beta|/2, which would give power to studies that cannot be fitted.
    """
    kept = np.exp(-((beta / _FADE_BETA) ** _FADE_EXPONENT))
    return 1 + kept * (sd - 1)


class _Sample(NamedTuple):
    """Every kind of person whom a study can sample, at the true parameters."""

    mass: Floats
    """Each kind's proportion of the sample."""
    mass_given_covariates: Floats
    """Each kind's proportion of those who have the same covariates."""
    risk_slope: Floats
    """The derivative of the risk in the log odds, which is risk·(1 − risk)."""
    log_odds_gradient: Floats
    """The vector x."""
    score: Floats
    """The vector ψ."""

    def mean(self, values: Floats) -> Floats:
        """Return E[values] for each variant."""
        return np.einsum("vygc,vygc->v", self.mass, values)

    def weighted_mean(self, weights: Floats, vectors: Floats) -> Floats:
        """Return E[weights·vectors], as (variants, parameters)."""
        return np.einsum("vygc,vygck->vk", self.mass * weights, vectors)

    def mean_given_covariates(self, values: Floats) -> Floats:
        """Return E[values | c], as an array over people."""
        return np.einsum("vygc,vygc->vc", self.mass_given_covariates, values)[:, None, None]

    def centred_within_status(self, values: Floats) -> Floats:
        """Return values − E[values | y], as an array over people."""
        totals = np.einsum("vygc,vygc->vy", self.mass, values)
        means = totals / self.mass.sum(axis=(2, 3))
        return values - means[:, :, None, None]


def _expected_sample(
    study: LogisticStudy, cells: Cells, genotypes: GenotypeClasses, beta: Floats, case_fraction: Floats
) -> _Sample:
    """Weight the population's cells as the study samples them, and find each one's score."""
    # The covariates are independent of the genotype, so the first genotype's cells serve for all.
    covariate_cells = slice(cells.bounds[1])
    prevalence = study.prevalences(case_fraction)
    effects = study.genotype_effects(beta, genotypes)
    intercept = cells.intercepts(genotypes, effects, prevalence)[0]
    log_odds = (intercept[:, None] + effects)[:, :, None] + cells.offset[0, covariate_cells]
    risk = expit(log_odds)
    no_risk = expit(-log_odds)  # 1 − risk would lose its digits where the risk is near 1

    sampling_ratio = np.stack([(1 - case_fraction) / (1 - prevalence), case_fraction / prevalence], axis=1)
    status_chance = np.stack([no_risk, risk], axis=1)
    sampled = sampling_ratio[:, :, None, None] * status_chance * genotypes.frequency[:, None, :, None]
    mass_given_covariates = sampled / sampled.sum(axis=(1, 2), keepdims=True)

    codes = genotypes.codes_about_commonest("additive")
    gradient = _log_odds_gradient(codes, cells.columns[0, :, covariate_cells])
    residual = np.stack([-risk, no_risk], axis=1)
    score = residual[..., None] * gradient
    score[..., _ALLELE] = codes[:, None, :, None]  # ∇ log P(g), but for a constant that centring removes
    score -= np.einsum("vygc,vygck->vck", mass_given_covariates, score)[:, None, None]
    return _Sample(
        mass=sampled * cells.weight[0, covariate_cells],
        mass_given_covariates=mass_given_covariates,
        risk_slope=(risk * no_risk)[:, None],
        log_odds_gradient=gradient,
        score=score,
    )


def _log_odds_gradient(codes: Floats, columns: Floats) -> Floats:
    """Return x, from the genotypes' codes (variants, genotypes) and the covariates (columns, cells)."""
    variant_count, genotype_count = codes.shape
    column_count, cell_count = columns.shape
    parameter_count = column_count + len((_ALLELE, _INTERCEPT, _BETA))
    gradient = np.zeros((variant_count, 1, genotype_count, cell_count, parameter_count))
    gradient[..., _INTERCEPT] = 1
    gradient[..., _COVARIATES] = columns.T
    gradient[..., _BETA] = codes[:, None, :, None]
    return gradient


class _Sandwich(NamedTuple):
    """The variance of the estimate of beta, with the parts that it is made of."""

    inverse_information: Floats
    """The matrix A⁻¹, as (variants, parameters, parameters)."""
    influence: Floats
    """Each person's ũ."""
    variance: Floats
    """Each variant's V."""

    @property
    def beta_row(self) -> Floats:
        """The vector r, as (variants, parameters)."""
        return self.inverse_information[:, _BETA]

    def solve(self, vector: Floats) -> Floats:
        """Return A⁻¹·vector, as (variants, parameters)."""
        return np.einsum("vjk,vk->vj", self.inverse_information, vector)


def _sandwich(sample: _Sample) -> _Sandwich:
    """Return the limit of the variance that the mpMLE reports. It is NaN where A is singular."""
    variant_count = len(sample.score)
    scores = sample.score.reshape(variant_count, -1, sample.score.shape[-1])
    mass = sample.mass.reshape(variant_count, -1, 1)
    inverse = _inverse_or_nan((mass * scores).swapaxes(1, 2) @ scores)
    influence = sample.centred_within_status(_dot(sample.score, inverse[:, _BETA]))
    return _Sandwich(inverse, influence, sample.mean(influence**2))


def _inverse_or_nan(matrices: Floats) -> Floats:
    """Invert each information matrix, and give NaN for a singular one."""
    # A rare allele's entries are as small as its frequency, so the diagonal is first scaled to 1.
    scale = np.einsum("vkk->vk", matrices) ** -0.5
    scales = scale[:, :, None] * scale[:, None, :]
    scaled = matrices * scales
    is_singular = np.linalg.slogdet(np.nan_to_num(scaled))[0] <= 0
    scaled[is_singular] = np.eye(matrices.shape[-1])
    inverse = np.linalg.inv(scaled) * scales
    inverse[is_singular] = np.nan
    return inverse


def _dot(vectors: Floats, direction: Floats) -> Floats:
    """Return each person's vector times their variant's direction, which is (variants, parameters)."""
    return (vectors @ direction[:, None, None, :, None])[..., 0]


def _statistic_sd(sample: _Sample, sandwich: _Sandwich, beta: Floats, is_cohort: bool) -> Floats:
    """Return the standard deviation of a person's influence on beta/√V.

    That influence is (ũ − dV·beta/2V)/√V, where dV is their influence on V.
    """
    on_variance = sample.centred_within_status(_influence_on_variance(sample, sandwich))
    weight = beta / (2 * sandwich.variance)
    influence = sandwich.influence - weight[:, None, None, None] * on_variance
    total = sample.mean(influence**2)
    if is_cohort:
        total += weight**2 * _variance_from_case_count(sample, sandwich)
    return np.sqrt(total / sandwich.variance)


def _influence_on_variance(sample: _Sample, sandwich: _Sandwich) -> Floats:
    """Return each person's influence on V, but for a constant, when the number of cases is fixed.

    With w = A⁻¹Br, a small change in the two matrices changes V by r'·dB·r − 2·w'·dA·r. A person
    adds their own term to each matrix, and moves the parameters at which both are taken by A⁻¹ψ.
    """
    r = sandwich.beta_row
    w = sandwich.solve(sample.weighted_mean(sandwich.influence, sample.score))
    along_r = _along(sample, r)
    along_w = _along(sample, w)
    curvature = _second_derivative(sample, along_r, along_w)

    # The gradient of V in the parameters is 2·E[ũ·∇²ℓ·r] through B, and 2·E[∇³ℓ(r, w)] through A.
    half_gradient = _weighted_hessian(sample, sandwich.influence, along_r)
    half_gradient += _mean_third_derivative(sample, along_r, along_w, curvature)
    through_parameters = 2 * _dot(sample.score, sandwich.solve(half_gradient))
    return sandwich.influence**2 + 2 * curvature + through_parameters


def _variance_from_case_count(sample: _Sample, sandwich: _Sandwich) -> Floats:
    """Return the variance that a cohort's chance number of cases adds to the influence on V.

    The mpMLE takes ρ from the cases that it finds, so their number does not move the estimates. In
    a cohort ρ = 1 and r'Br = r'Ar, and V falls with the proportion of cases as fast as E[ũ²] would rise.
    """
    proportions = sample.mass.sum(axis=(2, 3))
    mean_squares = (sample.mass * sandwich.influence**2).sum(axis=(2, 3)) / proportions
    slope = mean_squares[:, _CONTROLS] - mean_squares[:, _CASES]
    return slope**2 * proportions[:, _CONTROLS] * proportions[:, _CASES]


class _Direction(NamedTuple):
    """The rates at which each person's terms change as the parameters move in one direction, d."""

    log_odds: Floats
    """The product x·d."""
    likelihood: Floats
    """The product ψ·d."""


def _along(sample: _Sample, direction: Floats) -> _Direction:
    """Return the rates of change in a direction, which is (variants, parameters)."""
    return _Direction(_dot(sample.log_odds_gradient, direction), _dot(sample.score, direction))


def _second_derivative(sample: _Sample, a: _Direction, b: _Direction) -> Floats:
    """Return each person's a'·∇²ℓ·b.

    The Hessian is ∇²ℓ = ∇²L − E[∇²L + ψψ' | c]. In it ∇²L may be taken as −risk·(1 − risk)·xx',
    because the Hessian of log P(g) is the same for everyone, and cancels.
    """
    own = -sample.risk_slope * a.log_odds * b.log_odds
    return own - sample.mean_given_covariates(own + a.likelihood * b.likelihood)


def _weighted_hessian(sample: _Sample, weights: Floats, a: _Direction) -> Floats:
    """Return E[weights·∇²ℓ·a], as (variants, parameters), with ∇²ℓ as in `_second_derivative`."""
    shared = sample.mean_given_covariates(weights)
    own = -sample.risk_slope * a.log_odds
    through_risk = sample.weighted_mean((weights - shared) * own, sample.log_odds_gradient)
    return through_risk - sample.weighted_mean(shared * a.likelihood, sample.score)


def _mean_third_derivative(sample: _Sample, a: _Direction, b: _Direction, curvature: Floats) -> Floats:
    """Return E[∇³ℓ(a, b)], as (variants, parameters), given each person's `curvature`, a'·∇²ℓ·b.

    This is Bartlett's third identity: E[∇²ℓ + ψψ' | c] is 0 at all parameters, so its gradient is too.
    """
    return -(
        sample.weighted_mean(curvature + a.likelihood * b.likelihood, sample.score)
        + _weighted_hessian(sample, a.likelihood, b)
        + _weighted_hessian(sample, b.likelihood, a)
    )
