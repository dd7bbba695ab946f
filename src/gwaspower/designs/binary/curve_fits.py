"""Solves a test's critical curve at the places of a table, and puts it in the form that the table holds.

X is the counted allele's count in the group that is enriched, and Y that in the other. The test rejects when
√X exceeds a threshold that depends on Y, and that the carriers' covariates blur. Each form is scaled to vary
little between studies; `_kernels/counts/curve_sums.pyx` undoes that. docs/binary.md has the method
under "The fast sum, for long inputs".
"""

from typing import NamedTuple, Self

import numpy as np

from ..._kernels.counts import critical_counts, curve_places
from ..._kernels.counts.count_tables import Studies
from ...array_types import Floats
from ...population.copies import rests_on_homozygotes
from .group_cells import GroupCells, highest_code
from .group_sizes import Cases
from .logistic_study import LogisticStudy

# The fields of the kernel's structures SmoothCurve and WholeCurve.
SMOOTH_OUTPUTS = 7
WHOLE_OUTPUTS = 16

_HERMITE_NODES = np.sqrt(3) * np.array([0.0, 1.0, -1.0])

# From Y = 2 on, a whole curve is a polynomial in the log of Y's copies, fitted at Chebyshev extrema.
_WHOLE_NODES = -np.cos(np.linspace(0, np.pi, 6))
_TO_COPIES_TERMS = np.linalg.inv(np.vander(_WHOLE_NODES, 6, increasing=True))
_TO_BLUR_TERMS = np.linalg.pinv(np.vander(_WHOLE_NODES, 4, increasing=True))

# Power is 1 where X expects this many times a likelihood-ratio test's threshold. The Wald test's can be
# higher, and on X the frequency sets the males' share of the carriers, so those are held back less.
_BEYOND_THRESHOLD = 4
_FAR_BEYOND_THRESHOLD = 30

# That threshold of √X is taken as this many times c·√(1 + ratio) beyond its null value, for the critical
# value c. That is a generous version of the half that two large Poisson counts would need.
_THRESHOLD_DISTANCE = 0.7

_LEAST_UNCOUNTED = 0.02  # stands for the uncounted allele's frequency at a threshold that cannot be reached
_LEAST_BLUR = 1e-12  # keeps the skewness finite where nothing blurs the threshold
_RARE_IN_GROUP = 16  # the z at X = 0 is taken where the allele is at most one in this many of Y's group
_CORNER_SHARPNESS = 3  # of a smooth minimum of two logs, which is 0.23 too low where they are equal


class PlacedStudies(NamedTuple):
    """The studies that some places stand for. `_kernels/counts/curve_places.pyx` defines the terms."""

    enriched: Floats
    """X's group, which is 0 for the cases and 1 for the controls."""
    copies: Floats
    """Y's mean over the uncounted allele's frequency in its group."""
    ratio: Floats
    """The size of X's group over that of Y's."""
    others: Floats
    """The people in Y's group."""
    effect_size: Floats

    def take(self, rows: np.ndarray) -> Self:
        return self._replace(**{name: values[rows] for name, values in self._asdict().items()})

    @property
    def people(self) -> Floats:
        """The cases and the controls, as (places, 2)."""
        both = np.column_stack([self.ratio * self.others, self.others])
        return np.where(self.enriched[:, None] == 0, both, both[:, ::-1])

    def of_other_group(self, by_status: Floats) -> Floats:
        """Pick Y's column from one for the cases and one for the controls."""
        return np.where(self.enriched == 0, by_status[:, 1], by_status[:, 0])


class CurveFits:
    """Fits the curves of a batch of places, all of which count the same allele."""

    def __init__(
        self, study: LogisticStudy, critical: float, cases: Cases, places: PlacedStudies, counts_other: bool
    ) -> None:
        self._test = study.test
        self._critical = critical
        self._places = places
        self._most_y = highest_code(study) * places.others
        cells = _cells_with_copies(study, places, critical, counts_other)
        self._inbreeding = places.of_other_group(cells.log_odds_and_inbreeding()[1])
        self._studies: Studies = cells.studies(slice(None), places.people, cases, study.test)

    def _thresholds(self, others: Floats) -> Floats:
        """Return the threshold's mean, variance and third cumulant at these Y, as (3, places, counts)."""
        return critical_counts.solve(self._studies, self._places.enriched, others, self._critical)

    def smooth(self) -> Floats:
        """Return the threshold's moments over a nearly normal Y, as (SMOOTH_OUTPUTS, places)."""
        copies = self._places.copies
        ratio = self._places.ratio
        uncounted = self._most_y / (copies + self._most_y)
        mean = copies * uncounted
        sd = np.sqrt(mean * uncounted * (1 + self._inbreeding))
        skew_term = (2 * uncounted - 1) * (1 + 3 * self._inbreeding) / (6 * (1 + self._inbreeding))
        others = mean[:, None] + np.outer(sd, _HERMITE_NODES) + np.outer(skew_term, _HERMITE_NODES**2 - 1)
        centres, variances, thirds = self._thresholds(others.clip(0.5, self._most_y[:, None] - 0.5))

        centre, slope, bend = _hermite_terms(centres)
        blur, blur_slope, _ = _hermite_terms(variances)
        third = _hermite_terms(thirds)[0] + 3 * slope * blur_slope
        unit = np.sqrt((1 + ratio) * uncounted) / 2
        unit_of_y = np.sqrt(ratio * uncounted) / 2
        distance = (centre - np.sqrt(ratio * mean)) / (self._critical * unit)
        moments = (
            distance,
            slope / unit_of_y,
            bend / unit_of_y,
            blur / unit**2,
            third / (blur + _LEAST_BLUR) / unit,
        )
        return np.vstack([*moments, self._no_copies()])

    def whole(self) -> Floats:
        """Return the threshold at Y = 0, at 1 and from there on, as (WHOLE_OUTPUTS, places)."""
        # The copies grow without bound as Y nears `past_most`, so the nodes stay just short of the most.
        past_most = self._most_y[:, None] + 0.5
        lowest = 2 / (1 - 2 / past_most)
        highest = curve_places.highest_copies(self._places.copies, self._most_y)[:, None]
        copies = lowest * (highest / lowest) ** ((_WHOLE_NODES + 1) / 2)
        higher = np.minimum(copies / (1 + copies / past_most), past_most - 0.6)
        others = np.column_stack([np.zeros(len(highest)), np.ones(len(highest)), higher])
        roots, variances, _ = self._thresholds(others)

        counts = roots**2
        uncounted = np.maximum(1 - counts / (self._most_y * self._places.ratio)[:, None], _LEAST_UNCOUNTED)
        log_copies = np.log(counts / uncounted).T
        blurs = (variances / (uncounted + uncounted**2 * counts / (others + 0.5))).T
        copies_terms = np.einsum("kn,np->kp", _TO_COPIES_TERMS, log_copies[2:])
        blur_terms = np.einsum("kn,np->kp", _TO_BLUR_TERMS, blurs[2:])
        return np.vstack([log_copies[:2], copies_terms, blurs[:2], blur_terms, self._no_copies()])

    def _no_copies(self) -> Floats:
        """Return how the Wald z at X = 0 departs from that of a table without covariates, as (2, places)."""
        if self._test != "wald":
            return np.zeros((2, len(self._most_y)))
        count = 1 / (
            1 / (self._places.copies + 1) + _RARE_IN_GROUP / self._most_y
        )  # near Y's mean, but always rare
        z, variance = critical_counts.with_no_copies(self._studies, self._places.enriched, count)
        plain = (
            -np.log(self._places.ratio * (2 * count + 1)) * np.sqrt(count * (count + 0.5) / 2) / (count + 1)
        )
        return np.array([z - plain, variance * count])


def _cells_with_copies(
    study: LogisticStudy, places: PlacedStudies, critical: float, counts_other: bool
) -> GroupCells:
    """Return the cells of the variants whose Y has the places' copies.

    The curve depends only weakly on their frequency, so a Newton step or two with a fixed slope is enough.
    With a vast effect, that frequency would put X far beyond its threshold, where the curve no longer matters
    but changes fast. It is held back there.
    """
    sign = -1 if counts_other else 1
    beta = sign * places.effect_size * (1 - 2 * places.enriched)
    people = places.people
    case_fraction = people[:, 0] / people.sum(axis=1)
    slope = 2 if rests_on_homozygotes(study.coding, study.inheritance)[counts_other] else 1

    def cells_at(log_odds: Floats) -> GroupCells:
        return GroupCells(
            study, study.inheritance.genotypes(sign * log_odds), beta, case_fraction, counts_other
        )

    most_y = highest_code(study) * places.others
    distance = _THRESHOLD_DISTANCE * critical * np.sqrt(1 + places.ratio)
    threshold = (np.sqrt(places.ratio * places.copies) + distance) ** 2
    is_held_less = study.test == "wald" or study.inheritance.has_sexes
    most_enriched = threshold * (_FAR_BEYOND_THRESHOLD if is_held_less else _BEYOND_THRESHOLD)
    log_odds = np.log(places.copies / most_y) / slope
    for _ in range(1 if study.is_symmetric else 2):
        found = cells_at(log_odds).log_odds_and_inbreeding()[0]
        to_copies = np.log(places.copies / most_y) - places.of_other_group(found)
        to_most = np.log(most_enriched / (places.ratio * most_y)) - places.of_other_group(found[:, ::-1])
        log_odds = log_odds + _smooth_minimum(to_copies, to_most) / slope
    return cells_at(log_odds)


def _smooth_minimum(first: Floats, second: Floats) -> Floats:
    """Return about the lesser of two values, without a corner that a table could not follow."""
    return -np.logaddexp(-_CORNER_SHARPNESS * first, -_CORNER_SHARPNESS * second) / _CORNER_SHARPNESS


def _hermite_terms(values: Floats) -> tuple[Floats, Floats, Floats]:
    """Return a, b and c of a + b·w + c·(w² − 1), from its values at the Hermite nodes."""
    middle, high, low = values.T
    bend = (low + high - 2 * middle) / 6
    return middle + bend, (high - low) / (2 * np.sqrt(3)), bend
