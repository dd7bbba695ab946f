"""Cells for the covariates that depend on nothing, in a number that grows slowly with theirs.

Risk depends on them only through their summed effect. Few enough combinations are enumerated.
Otherwise the sum's distribution becomes a Gauss rule, and each of its nodes gets a few points
that have the covariates' mean and covariance at that sum. The information matrix needs no more.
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
_WORKING_NODES = 128


class CovariatePoints(NamedTuple):
    """A discrete distribution of centred covariates."""

    weight: Floats
    offset: Floats
    """Their summed effect."""
    columns: Floats
    """(columns, points)"""

    def times(self, other: "CovariatePoints") -> "CovariatePoints":
        return CovariatePoints(
            np.outer(self.weight, other.weight).ravel(),
            np.add.outer(self.offset, other.offset).ravel(),
            np.vstack(
                [
                    np.repeat(self.columns, len(other.weight), axis=1),
                    np.tile(other.columns, len(self.weight)),
                ]
            ),
        )


@lru_cache(maxsize=4)
def observed_points(covariate: ObservedCovariates) -> CovariatePoints:
    """The sample's rows, whitened, in the order of their summed effect."""
    matrix = covariate.matrix
    mean, to_white = matrix.mean(axis=0), np.linalg.inv(triangle_by_blocks(matrix))
    parts = list(slices(len(matrix), BLOCK_PEOPLE))
    offset = np.concatenate([(matrix[part] - mean) @ covariate.effects for part in parts])
    order, columns = np.argsort(offset, kind="stable"), np.empty(matrix.shape[::-1])
    for part in parts:
        columns[:, part] = ((matrix[order[part]] - mean) @ to_white).T
    return CovariatePoints(np.full(len(order), 1 / len(order)), offset[order], columns)


def independent_points(covariates: Sequence[Covariate]) -> CovariatePoints:
    blocks = [observed_points(c) for c in covariates if isinstance(c, ObservedCovariates)]
    for c in covariates:
        if isinstance(c, BinaryCovariate) and c.effect:
            values = np.array([0.0, 1.0]) - c.frequency
            weight = np.array([1 - c.frequency, c.frequency])
            blocks.append(CovariatePoints(weight, c.effect * values, values[None]))
    # Normal covariates act as one: the directions across their summed effect are pure noise.
    sd = hypot(*(c.effect * c.sd for c in covariates if isinstance(c, NormalCovariate)))
    if sd:
        nodes, weight = normal_nodes(sd)
        blocks.append(CovariatePoints(weight, sd * nodes, nodes[None]))
    if (sd and len(blocks) == 1) or prod(len(block.weight) for block in blocks) <= MAX_ENUMERATED:
        return reduce(
            CovariatePoints.times, blocks, CovariatePoints(np.ones(1), np.zeros(1), np.empty((0, 1)))
        )
    summary = reduce(_convolve, map(_summarise, blocks))
    return _expand(_trim(summary, range(12, len(summary.offset), 4), 1e-8))


class _Moments(NamedTuple):
    """At each node of the summed effect: its weight, times the moments of (1, covariates)."""

    offset: Floats
    moments: Floats
    """(nodes, 1 + columns, 1 + columns)"""

    @property
    def weight(self) -> Floats:
        return self.moments[:, 0, 0]

    def reduced(self, count: int) -> "_Moments":
        nodes, share = _gauss_rule(self.offset, self.weight, count)
        return _Moments(nodes, np.tensordot(share, self.moments, 1))


def _gauss_rule(values: Floats, weight: Floats, count: int) -> tuple[Floats, Floats]:
    """Gauss nodes by Lanczos steps, and each node's Lagrange polynomial at each value."""
    basis = np.empty((min(count, len(values)), len(values)))
    basis[0] = root = np.sqrt(weight)
    size = 1
    while size < len(basis):
        checkpoint()
        following = values * basis[size - 1]
        for _ in range(2):
            following -= (basis[:size] @ following) @ basis[:size]
        length = np.linalg.norm(following)
        if length <= 1e-10 * np.abs(values).max():  # there are no more distinct values
            break
        basis[size] = following / length
        size += 1
    basis = basis[:size]
    nodes, vectors = np.linalg.eigh((basis * values) @ basis.T)
    kept = vectors[0] ** 2 > 1e-24
    return nodes[kept], (vectors[0] * vectors).T[kept] @ basis / root


def _summarise(block: CovariatePoints, count: int = _WORKING_NODES) -> _Moments:
    if len(block.weight) > BLOCK_PEOPLE:  # sorted, so that each part spans little and needs few nodes
        parts = [
            CovariatePoints(*(each[..., part] for each in block)) for part in slices(len(block.weight), 8192)
        ]
        found = [_summarise(part._replace(weight=part.weight / part.weight.sum()), 24) for part in parts]
        moments = [each.moments * part.weight.sum() for each, part in zip(found, parts, strict=True)]
        return _Moments(np.concatenate([each.offset for each in found]), np.concatenate(moments)).reduced(
            count
        )
    nodes, share = _gauss_rule(block.offset, block.weight, count)
    x = np.vstack([np.ones(len(block.weight)), block.columns])
    checkpoint()
    return _Moments(nodes, np.array([(x * (row * block.weight)) @ x.T for row in share]))


def _convolve(a: _Moments, b: _Moments) -> _Moments:
    """The summary of two independent sets of covariates together."""
    offset = np.add.outer(a.offset, b.offset).ravel()
    nodes, share = _gauss_rule(offset, np.outer(a.weight, b.weight).ravel(), _WORKING_NODES)
    share = share.reshape(len(nodes), len(a.offset), len(b.offset))
    of_a = np.tensordot(share @ b.weight, a.moments, 1)
    of_b = np.tensordot(a.weight @ share, b.moments, 1)[:, 1:, 1:]
    cross = a.moments[:, 0].T @ share @ b.moments[:, 0, 1:]
    return _Moments(nodes, np.block([[of_a, cross], [cross.swapaxes(1, 2), of_b]]))


def _trim(summary: _Moments, counts: Iterable[int], tolerance: float) -> _Moments:
    """The fewest nodes that still integrate a logistic weight, wherever it is centred."""

    def integrals(rule: _Moments) -> Floats:
        risk = expit(np.add.outer(np.arange(-20.0, 21.0), rule.offset))
        return (risk * (1 - risk)) @ rule.weight

    full = integrals(summary)
    for count in counts:
        trimmed = summary.reduced(count)
        if (np.abs(integrals(trimmed) - full) <= tolerance * np.maximum(full, 1e-6)).all():
            return trimmed
    return summary


def _expand(summary: _Moments) -> CovariatePoints:
    """Points in pairs about each node's mean, along the axes of its covariance."""
    weight, offset = summary.weight, summary.offset
    # Columns become the summed effect, then uncorrelated directions that are orthogonal to it.
    to_white = np.linalg.inv(np.linalg.cholesky(summary.moments.sum(axis=0)[1:, 1:]))
    along = to_white @ (offset @ summary.moments[:, 0, 1:])
    sd = np.linalg.norm(along)
    if sd < 1e-9:  # covariates without effect change nothing
        return independent_points(())
    across = np.linalg.svd(along[None])[2][1:] @ to_white
    if not len(across):
        return CovariatePoints(weight, offset, offset[None] / sd)
    mean = summary.moments[:, 0, 1:] @ across.T / weight[:, None]
    covariance = across @ summary.moments[:, 1:, 1:] @ across.T / weight[:, None, None]
    variances, axes = np.linalg.eigh(covariance - mean[:, :, None] * mean[:, None, :])
    steps = axes * np.sqrt(len(across) * np.maximum(variances, 0))[:, None, :]
    points = mean[:, :, None] + np.concatenate([steps, -steps], axis=2)
    pairs = points.shape[2]
    offsets = np.repeat(offset, pairs)
    columns = np.vstack([offsets / sd, points.swapaxes(0, 1).reshape(len(across), -1)])
    return CovariatePoints(np.repeat(weight / pairs, pairs), offsets, columns)


def few_points(offset: Floats, weight: Floats) -> CovariatePoints:
    """The fewest values of a summed effect that integrate a logistic weight to 3e-4, as the only covariate.

    That is enough for a sum over counts, which needs thousands of fits.
    """
    sd = np.sqrt(weight @ (offset - weight @ offset) ** 2)
    if sd < 1e-6:
        return independent_points(())
    offset, weight = offset[weight > 0], weight[weight > 0]
    if len(offset) > _WORKING_NODES:  # a large rule wakes BLAS's threads, which then spin beside ours
        offset, share = _gauss_rule(offset, weight, _WORKING_NODES)
        weight = share @ weight
    rule = _trim(_Moments(offset, weight[:, None, None]), range(3, len(offset) + 1), 3e-4)
    return CovariatePoints(rule.weight, rule.offset, rule.offset[None] / sd)
