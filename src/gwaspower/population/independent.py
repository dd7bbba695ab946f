"""Cells for the covariates that depend on nothing, in a number that grows slowly with theirs.

Risk depends on the centred covariates E only through their summed effect S = Σ βⱼ·Eⱼ, the *offset*. A
logistic regression's information matrix is a mean of w(S)·(1, E)(1, E)ᵀ, with w a smooth weight. So it needs
only the distribution of S, and the covariates' mean and covariance at each S.

Few enough combinations of values are simply enumerated. Otherwise:

1. Each independent block of covariates is summarised by a Gauss rule for its part of S, with the first and
   second moments of its covariates at each node (`_summarise`).
2. The summaries are convolved into one (`_convolve`), which is cut to the fewest nodes that serve (`_trim`).
3. Each node becomes a few points that have its mean and covariance (`_expand`).

See "Methods" in docs/binary.md.
"""

from collections.abc import Iterable, Sequence
from functools import lru_cache, reduce
from math import hypot, prod
from typing import NamedTuple

import numpy as np

from ..array_types import Floats
from ..numerics.arrays import expit
from ..numerics.matrices import BLOCK_PEOPLE, triangle_by_blocks
from ..numerics.threads import checkpoint, slices
from .cells import normal_nodes
from .covariates import BinaryCovariate, Covariate, NormalCovariate, ObservedCovariates

MAX_ENUMERATED = 2048
"""The most combinations that are listed in full: several times the few hundred points of a summary."""

# The nodes of a summary until it is trimmed: far more than it will keep, so that convolving loses nothing.
_WORKING_NODES = 128

# A large sample is summarised part by part. It is sorted, so each part spans little and needs few nodes.
_PEOPLE_PER_PART = 8192
_NODES_PER_PART = 24

# A trimmed rule must integrate the logistic weight to these relative errors. The first is well below the
# 1e-6 that docs/accuracy.md gives for large-sample power. The second is for sums over counts.
_TRIM_TOLERANCE = 1e-8
_FEW_POINTS_TOLERANCE = 3e-4
# The numbers of nodes that are tried. Each try is a new Gauss rule, so those for the tight tolerance skip.
_FIRST_TRIMMED_NODES = 12
_TRIMMED_NODES_STEP = 4
_FEWEST_POINTS = 3
# The intercepts at which a rule is tried, in log odds: baseline risks from 2e-9 to its complement.
_TRIAL_INTERCEPTS = np.arange(-20.0, 21.0)
# Smaller integrals are held to the absolute error of this one, so that the far tails do not set the count.
_SMALLEST_INTEGRAL = 1e-6

# A Lanczos residual this small, relative to the largest value, is only rounding.
_LANCZOS_BREAKDOWN = 1e-10
# A lighter node is dropped, because dividing its moments by its weight would give noise.
_LIGHTEST_NODE = 1e-24
# A summed effect with a smaller standard deviation is taken to be none, each well within its tolerance above.
_NEGLIGIBLE_SD = 1e-9
_NEGLIGIBLE_SD_FOR_FEW_POINTS = 1e-6


class CovariatePoints(NamedTuple):
    """A discrete distribution of centred covariates."""

    weight: Floats
    """Each point's probability."""
    offset: Floats
    """The covariates' summed effect at each point."""
    columns: Floats
    """(columns, points): the covariates, or linear combinations that a fit can adjust for in their place."""

    def times(self, other: "CovariatePoints") -> "CovariatePoints":
        """Return the joint distribution of these covariates and of others that are independent of them."""
        own_columns = np.repeat(self.columns, len(other.weight), axis=1)
        other_columns = np.tile(other.columns, len(self.weight))
        return CovariatePoints(
            weight=np.outer(self.weight, other.weight).ravel(),
            offset=np.add.outer(self.offset, other.offset).ravel(),
            columns=np.vstack([own_columns, other_columns]),
        )


def _no_covariates() -> CovariatePoints:
    return CovariatePoints(weight=np.ones(1), offset=np.zeros(1), columns=np.empty((0, 1)))


@lru_cache(maxsize=4)  # few are kept, because each is as large as its matrix
def observed_points(covariate: ObservedCovariates) -> CovariatePoints:
    """Return the sample's rows, whitened, in the order of their summed effect."""
    matrix = covariate.matrix
    people = len(matrix)
    mean = matrix.mean(axis=0)
    to_white = np.linalg.inv(triangle_by_blocks(matrix))
    parts = list(slices(people, BLOCK_PEOPLE))
    offset = np.concatenate([(matrix[part] - mean) @ covariate.effects for part in parts])
    order = np.argsort(offset, kind="stable")
    columns = np.empty(matrix.shape[::-1])
    for part in parts:
        columns[:, part] = ((matrix[order[part]] - mean) @ to_white).T
    return CovariatePoints(weight=np.full(people, 1 / people), offset=offset[order], columns=columns)


def _binary_points(covariate: BinaryCovariate) -> CovariatePoints:
    values = np.array([0.0, 1.0]) - covariate.frequency
    weight = np.array([1 - covariate.frequency, covariate.frequency])
    return CovariatePoints(weight=weight, offset=covariate.effect * values, columns=values[None])


def independent_points(covariates: Sequence[Covariate]) -> CovariatePoints:
    """Return points that stand for the joint distribution of mutually independent covariates."""
    blocks = [observed_points(each) for each in covariates if isinstance(each, ObservedCovariates)]
    blocks += [
        _binary_points(each) for each in covariates if isinstance(each, BinaryCovariate) and each.effect
    ]
    # Normal covariates act as one: the directions across their summed effect are pure noise.
    normal_sd = hypot(*(each.effect * each.sd for each in covariates if isinstance(each, NormalCovariate)))
    if normal_sd:
        nodes, weight = normal_nodes(normal_sd)
        blocks.append(CovariatePoints(weight=weight, offset=normal_sd * nodes, columns=nodes[None]))

    is_only_normal = normal_sd and len(blocks) == 1  # its points are a quadrature rule already
    if is_only_normal or prod(len(block.weight) for block in blocks) <= MAX_ENUMERATED:
        return reduce(CovariatePoints.times, blocks, _no_covariates())
    summary = reduce(_convolve, map(_summarise, blocks))
    node_counts = range(_FIRST_TRIMMED_NODES, len(summary.offset), _TRIMMED_NODES_STEP)
    return _expand(_trim(summary, node_counts, _TRIM_TOLERANCE))


def coarse_points(offset: Floats, weight: Floats) -> CovariatePoints:
    """Return the fewest values of a summed effect that integrate a logistic weight to 3e-4.

    The summed effect, standardised, is their only column. That is enough for a sum over counts, which needs
    thousands of fits.
    """
    sd = np.sqrt(weight @ (offset - weight @ offset) ** 2)
    if sd < _NEGLIGIBLE_SD_FOR_FEW_POINTS:
        return _no_covariates()
    has_weight = weight > 0
    offset = offset[has_weight]
    weight = weight[has_weight]
    if len(offset) > _WORKING_NODES:  # a large rule wakes BLAS's threads, which then spin beside ours
        offset, lagrange = _gauss_rule(offset, weight, _WORKING_NODES)
        weight = lagrange @ weight
    node_counts = range(_FEWEST_POINTS, len(offset) + 1)
    rule = _trim(_Summary(offset, weight[:, None, None]), node_counts, _FEW_POINTS_TOLERANCE)
    return CovariatePoints(weight=rule.weight, offset=rule.offset, columns=rule.offset[None] / sd)


class _Summary(NamedTuple):
    """A quadrature rule for the summed effect, with the covariates' moments at each node."""

    offset: Floats
    """The nodes."""
    moments: Floats
    """(nodes, 1 + columns, 1 + columns): each node's weight, times the mean there of (1, E)(1, E)ᵀ."""

    @property
    def weight(self) -> Floats:
        return self.moments[:, 0, 0]

    def reduced(self, count: int) -> "_Summary":
        """Return the summary on a Gauss rule of at most `count` nodes."""
        nodes, lagrange = _gauss_rule(self.offset, self.weight, count)
        return _Summary(nodes, np.tensordot(lagrange, self.moments, 1))


def _gauss_rule(values: Floats, weight: Floats, count: int) -> tuple[Floats, Floats]:
    """Return at most `count` Gauss nodes for a discrete distribution, and their Lagrange polynomials.

    The polynomials are evaluated at the values, as (nodes, values). That matrix shares out among the nodes
    anything that the values carry: applied to `weight`, it gives the weights of the rule.
    """
    root_weight = np.sqrt(weight)
    basis = _lanczos_basis(values, root_weight, count)
    nodes, vectors = np.linalg.eigh((basis * values) @ basis.T)
    has_weight = vectors[0] ** 2 > _LIGHTEST_NODE
    lagrange = (vectors[0] * vectors).T[has_weight] @ basis / root_weight
    return nodes[has_weight], lagrange


def _lanczos_basis(values: Floats, root_weight: Floats, count: int) -> Floats:
    """Return a distribution's first orthonormal polynomials times `root_weight`, as (degrees, values)."""
    basis = np.empty((min(count, len(values)), len(values)))
    basis[0] = root_weight
    for degree in range(1, len(basis)):
        checkpoint()
        residual = values * basis[degree - 1]
        for _ in range(2):  # the second pass removes what rounding left of the lower degrees
            residual -= (basis[:degree] @ residual) @ basis[:degree]
        length = np.linalg.norm(residual)
        if length <= _LANCZOS_BREAKDOWN * np.abs(values).max():  # there are no more distinct values
            return basis[:degree]
        basis[degree] = residual / length
    return basis


def _summarise(block: CovariatePoints, count: int = _WORKING_NODES) -> _Summary:
    """Return the summary of a block of points, on at most `count` nodes."""
    if len(block.weight) > BLOCK_PEOPLE:
        return _summarise_in_parts(block).reduced(count)
    nodes, lagrange = _gauss_rule(block.offset, block.weight, count)
    terms = np.vstack([np.ones(len(block.weight)), block.columns])
    checkpoint()
    return _Summary(nodes, np.array([(terms * (shares * block.weight)) @ terms.T for shares in lagrange]))


def _summarise_in_parts(block: CovariatePoints) -> _Summary:
    """Return the summaries of a large, sorted sample's consecutive parts, side by side."""
    nodes = []
    moments = []
    for part in slices(len(block.weight), _PEOPLE_PER_PART):
        part_weight = block.weight[part].sum()
        points = CovariatePoints(block.weight[part] / part_weight, block.offset[part], block.columns[:, part])
        summary = _summarise(points, _NODES_PER_PART)
        nodes.append(summary.offset)
        moments.append(summary.moments * part_weight)
    return _Summary(np.concatenate(nodes), np.concatenate(moments))


def _convolve(first: _Summary, second: _Summary) -> _Summary:
    """Return the summary of two independent sets of covariates together."""
    offset = np.add.outer(first.offset, second.offset).ravel()
    weight = np.outer(first.weight, second.weight).ravel()
    nodes, lagrange = _gauss_rule(offset, weight, _WORKING_NODES)
    lagrange = lagrange.reshape(len(nodes), len(first.offset), len(second.offset))
    # The constant term is kept once, with the first set.
    of_first = np.tensordot(lagrange @ second.weight, first.moments, 1)
    of_second = np.tensordot(first.weight @ lagrange, second.moments, 1)[:, 1:, 1:]
    cross = first.moments[:, 0].T @ lagrange @ second.moments[:, 0, 1:]
    return _Summary(nodes, np.block([[of_first, cross], [cross.swapaxes(1, 2), of_second]]))


def _trim(summary: _Summary, node_counts: Iterable[int], tolerance: float) -> _Summary:
    """Return the summary on the first number of nodes that integrates a logistic weight at any intercept."""

    def mean_logistic_weights(rule: _Summary) -> Floats:
        risk = expit(np.add.outer(_TRIAL_INTERCEPTS, rule.offset))
        return (risk * (1 - risk)) @ rule.weight

    exact = mean_logistic_weights(summary)
    allowed_error = tolerance * np.maximum(exact, _SMALLEST_INTEGRAL)
    for count in node_counts:
        trimmed = summary.reduced(count)
        if (np.abs(mean_logistic_weights(trimmed) - exact) <= allowed_error).all():
            return trimmed
    return summary


def _expand(summary: _Summary) -> CovariatePoints:
    """Return points that have the summary's moments.

    Their first column is the standardised summed effect. The others are uncorrelated directions that are
    orthogonal to it.
    """
    weight = summary.weight
    offset = summary.offset
    to_white = np.linalg.inv(np.linalg.cholesky(summary.moments.sum(axis=0)[1:, 1:]))
    along_effect = to_white @ (offset @ summary.moments[:, 0, 1:])
    sd = np.linalg.norm(along_effect)
    if sd < _NEGLIGIBLE_SD:  # covariates without effect change nothing
        return _no_covariates()
    # The right singular vectors after the first span all that is orthogonal to one direction.
    across_effect = np.linalg.svd(along_effect[None])[2][1:] @ to_white
    if not len(across_effect):
        return CovariatePoints(weight=weight, offset=offset, columns=offset[None] / sd)

    points = _pairs_about_means(summary, across_effect)
    per_node = points.shape[2]
    offsets = np.repeat(offset, per_node)
    return CovariatePoints(
        weight=np.repeat(weight / per_node, per_node),
        offset=offsets,
        columns=np.vstack([offsets / sd, points.swapaxes(0, 1).reshape(len(across_effect), -1)]),
    )


def _pairs_about_means(summary: _Summary, directions: Floats) -> Floats:
    """Return equally likely points with each node's mean and covariance, as (nodes, directions, points).

    They lie in pairs about the mean, one pair on each axis of the covariance.
    """
    weight = summary.weight
    mean = summary.moments[:, 0, 1:] @ directions.T / weight[:, None]
    second_moment = directions @ summary.moments[:, 1:, 1:] @ directions.T / weight[:, None, None]
    variances, axes = np.linalg.eigh(second_moment - mean[:, :, None] * mean[:, None, :])
    # Only one of the pairs varies along each axis, so its variance is scaled up by their number.
    steps = axes * np.sqrt(len(directions) * np.maximum(variances, 0))[:, None, :]
    return mean[:, :, None] + np.concatenate([steps, -steps], axis=2)
