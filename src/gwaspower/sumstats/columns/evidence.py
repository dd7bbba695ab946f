"""Tries a guessed imputation quality or sample size against the rest of its table.

The standard errors are the witness. A row's precision, 1/SE², is proportional to its size and to its
quality, given its frequency; it owes nothing to the variance that the variant explains, to its LD with a lead
variant or to its number of carriers. Two of those can also be recognised directly, without that witness.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from enum import Enum
from typing import NamedTuple

import numpy as np

from ...array_types import Floats
from ...io.tables.table import Block
from ..layouts.records import COUNT_ROLES, EFFECT_ROLES, FREQUENCY_ROLES
from .proportionality import Slope, fit_slope, log_sums
from .role_columns import RoleColumn

TRIED_ROLES = (*COUNT_ROLES, "info")
"""The roles whose guessed columns are tried. A size comes first, as a quality is judged given the size."""
_PROPORTIONAL_TO_PRECISION = ("n", "effective_n", "info")  # more controls alone may add almost nothing

_LEAST_SPREAD = 0.05  # in logs: smaller differences between rows are lost among the errors' other causes
_LEVEL_TOLERANCE = 0.05  # in logs: a trait in other units is seldom this near a variance of 1 by chance
_MOST_NOISE_OF_A_COPY = 0.25  # beside the spread: a correlation of 0.97, which no true size or quality has


class Testimony(Enum):
    """What a table shows of a column's role. One that is against the role completes "because ..."."""

    SUPPORTED = "the standard errors follow it"
    UNKNOWN = "nothing in the file shows what it is"
    IGNORED_BY_ERRORS = "the standard errors do not follow it"
    CARRIERS = "it follows the allele frequency, as a number of carriers does"
    VARIANCE_EXPLAINED = "it follows each row's squared z, as the variance explained does"

    @property
    def is_against(self) -> bool:
        """Whether the table contradicts the role."""
        return self not in (Testimony.SUPPORTED, Testimony.UNKNOWN)


class WitnessSums(NamedTuple):
    """Sums from `proportionality.log_sums`, which can be added over blocks."""

    for_role: Floats
    """Those of the precision on the column."""
    for_rival: Floats
    """Those of the column on what else it might be: the carriers for a size, and z² for a quality."""


@dataclass(frozen=True, eq=False)
class Trial:
    """A column in a role that only its name suggests, with the columns that can bear witness."""

    role: str
    column: RoleColumn
    witnesses: Mapping[str, RoleColumn]
    """The table's other columns, by role."""
    is_ambiguous: bool
    """Whether its name often means something else, as r2 does, so that less evidence counts against it."""
    freq_is_percent: bool

    @np.errstate(all="ignore")
    def hear(self, block: Block) -> WitnessSums:
        """Return what these rows show."""
        values = self.column.numbers_as(self.role, block).values
        freq = self._first_of(FREQUENCY_ROLES, block) / (100 if self.freq_is_percent else 1)
        se = self._first_of(("se",), block)
        others = [freq * (1 - freq), np.ones(block.size)]
        other_role = "n" if self.role == "info" else "info"
        if other_role in self.witnesses:
            others[1] = self._first_of((other_role,), block)
        if self.role == "info":
            effect = self._first_of(EFFECT_ROLES, block)
            beta = effect if "beta" in self.witnesses else np.log(effect)
            rival = (beta / se) ** 2
        else:
            rival = 1 - np.maximum(freq, 1 - freq) ** 2
        return WitnessSums(log_sums(se**-2.0, values, others), log_sums(values, rival))

    @staticmethod
    def no_evidence() -> WitnessSums:
        """Return the sums of no rows."""
        none = np.empty(0)
        return WitnessSums(log_sums(none, none, [none, none]), log_sums(none, none))

    def find(self, evidence: WitnessSums) -> Testimony:
        """Return what follows from the evidence of some rows, or of all."""
        slope = fit_slope(evidence.for_role)
        rival = fit_slope(evidence.for_rival)
        if rival.is_proportional and rival.noise < _MOST_NOISE_OF_A_COPY * rival.spread:
            return Testimony.VARIANCE_EXPLAINED if self.role == "info" else Testimony.CARRIERS
        if self.role not in _PROPORTIONAL_TO_PRECISION:
            return Testimony.UNKNOWN
        if slope.is_proportional:
            return Testimony.SUPPORTED
        if self._is_ignored(slope):
            return Testimony.IGNORED_BY_ERRORS
        if self.role == "info" and self.is_ambiguous and slope.spread < _LEAST_SPREAD:
            return self._from_level(evidence)
        # One size for all rows cannot be a number of carriers, and the verdict checks its level.
        is_one_size = self.role != "info" and slope.spread < _LEAST_SPREAD and rival.is_not_proportional
        return Testimony.SUPPORTED if is_one_size else Testimony.UNKNOWN

    def _from_level(self, evidence: WitnessSums) -> Testimony:
        """Judge a quality that hardly varies, if the errors are a standardised trait's with it or without."""
        _, precision, quality, spread_of_allele, n = evidence.for_role[0] / evidence.for_role[0, 0]
        per_person = precision - np.log(2) - spread_of_allele - n  # all are means of logs
        if "n" not in self.witnesses or quality > -2 * _LEVEL_TOLERANCE:
            return Testimony.UNKNOWN
        if abs(per_person - quality) < _LEVEL_TOLERANCE:
            return Testimony.SUPPORTED
        return Testimony.IGNORED_BY_ERRORS if abs(per_person) < _LEVEL_TOLERANCE else Testimony.UNKNOWN

    def _is_ignored(self, slope: Slope) -> bool:
        # Errors that are mostly unexplained, as of traits in several units, cannot overrule a plain name.
        has_clear_witness = self.is_ambiguous or slope.noise < slope.spread
        return slope.is_not_proportional and slope.spread >= _LEAST_SPREAD and has_clear_witness

    def _first_of(self, roles: tuple[str, ...], block: Block) -> Floats:
        """Return the values of the first of these roles that has a column, or else NaN."""
        for role in roles:
            if role in self.witnesses:
                return self.witnesses[role].numbers_as(role, block).values
        return np.full(block.size, np.nan)


def open_trial(
    role: str, column: RoleColumn, by_role: Mapping[str, RoleColumn], first: Block, *, is_ambiguous: bool
) -> Trial:
    """Return the trial of a column, whose witnesses are those of `by_role` that the `first` rows fill."""
    witnesses = {
        other: each
        for other, each in by_role.items()
        if other in (*FREQUENCY_ROLES, *EFFECT_ROLES, "se", "n", "info")
        and column not in (each, *each.sources)  # what is derived from it would only agree with it
        and not each.numbers(first).missing.all()
    }
    frequency = next((witnesses[each] for each in FREQUENCY_ROLES if each in witnesses), None)
    is_percent = frequency is not None and (frequency.numbers(first).values > 1).mean() > 0.5
    return Trial(role, column, witnesses, is_ambiguous, bool(is_percent))
