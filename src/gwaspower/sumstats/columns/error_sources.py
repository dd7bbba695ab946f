"""Computes standard errors from confidence limits, or from an effect with its statistic or its p-value.

Published numbers are rounded, and an odds ratio of 1.01 says little about its log. So each source also gives
its *slack*: the most by which rounding can have moved the standard error, as a proportion of it. A row takes
the source with the least slack, judged by that row's own digits. `implied_errors.py` finds the columns.
"""

from dataclasses import dataclass, replace
from typing import Literal, NamedTuple

import numpy as np

from ..._kernels.power import normal
from ..._kernels.text.parsing import NUMBER
from ..._kernels.text.printed_numbers import rounding_errors
from ...array_types import Floats, Mask
from ...io.tables.table import Block
from ...io.tables.text_column import Numbers
from .p_values import log_p_values, t_of_z, z_of_log_p, z_per_log_p
from .role_columns import RoleColumn

_NEGLIGIBLE_SLACK = 0.02  # with less, no further source is read
ROUGH_SLACK = 0.1
"""A standard error with more slack than this is rough. The verdict warns from about as far off."""
_MOST_SLACK = 0.3  # with more, a row gets none; an effect with one significant digit of 1 has 0.5

# An effect or a limit of 1.2 is more often short for 1.20 than rounded to one decimal, so it is given this
# error. If both limits are that short, either may be so, and the row is given a slack that makes it rough.
_ERROR_OF_TWO_DECIMALS = 0.005
_SLACK_OF_SHORT_LIMITS = 2 * ROUGH_SLACK

# Only a Wald test's statistic is the effect over its standard error. Score, likelihood-ratio and saddlepoint
# tests depart from it in proportion to the log ratio, and by about a tenth at this one.
_LARGEST_LOG_RATIO_FOR_TESTS = 0.5

_FITTED_TERMS = 2  # the intercept and the variant; the file does not say how many covariates there were


class Rounded(NamedTuple):
    """Some numbers, with the most by which rounding can have moved each."""

    values: Floats
    errors: Floats

    @classmethod
    def of(cls, values: Floats, *, as_logs: bool = False) -> "Rounded":
        """Return effects or limits as they were written, or their logs."""
        errors = np.minimum(rounding_errors(values), _ERROR_OF_TWO_DECIMALS)
        return cls(np.log(values), errors / values) if as_logs else cls(values, errors)


class Estimate(NamedTuple):
    """The standard errors that one source gives, and their slack."""

    se: Floats
    slack: Floats


@dataclass(frozen=True)
class Limits:
    """A confidence interval, in one column or in two."""

    columns: tuple[RoleColumn, ...]
    are_of_ratio: bool
    level: float

    def read(self, block: Block) -> list[Floats]:
        """Return the lower and the upper limits, as they were written."""
        if len(self.columns) == 1:
            _, *parts = self.columns[0].cells(block).interval(block.decimal)
            return [part.numbers(block.decimal).values for part in parts]
        return [column.numbers(block).values for column in self.columns]

    def estimate(self, block: Block, beta: Rounded) -> Estimate:
        """Return the width in standard errors. Limits that lie apart from the row's effect give none."""
        written = self.read(block)
        lower, upper = (Rounded.of(values, as_logs=self.are_of_ratio) for values in written)
        width = np.abs(upper.values - lower.values)  # those of a flipped effect may have changed places
        off_centre = np.abs(np.abs(lower.values + upper.values) / 2 - np.abs(beta.values))
        (critical,) = normal.quantile(np.array([(1 + self.level) / 2]))
        se = np.where(off_centre > width / 2 + beta.errors, np.nan, width / (2 * critical))
        slack = (lower.errors + upper.errors) / width
        are_short = np.minimum(*map(rounding_errors, written)) > _ERROR_OF_TWO_DECIMALS
        return Estimate(se, np.where(are_short, np.clip(_SLACK_OF_SHORT_LIMITS, slack, 10 * slack), slack))


@dataclass(frozen=True)
class TestResult:
    """A column with each row's statistic or p-value."""

    column: RoleColumn
    kind: Literal["z", "chisq", "p", "log10_p"]
    people: RoleColumn | float | None = None
    """The sample size, if the p-values are taken to be those of a t test."""

    @property
    def columns(self) -> tuple[RoleColumn, ...]:
        return (self.column,)

    def read(self, block: Block) -> Rounded:
        """Return the size of each row's z or t."""
        values = self.column.numbers(block).values
        errors = rounding_errors(values)
        if self.kind == "z":
            return Rounded(np.abs(values), errors)
        if self.kind == "chisq":
            z = np.sqrt(values)
            return Rounded(z, errors / (2 * z))
        if self.kind == "p":
            log_p = log_p_values(self.column, block, values)
            log_errors = np.where(values > 0, errors / values, 0)
        else:
            log_p = -np.abs(values) * np.log(10)  # LOG10P is mostly minus the log, but not always
            log_errors = errors * np.log(10)
        z = z_of_log_p(log_p)
        return Rounded(self._as_t(block, z), log_errors * z_per_log_p(z))

    def estimate(self, block: Block, beta: Rounded) -> Estimate:
        """Return the effect over the statistic."""
        z = self.read(block)
        size = np.abs(beta.values)
        return Estimate(size / z.values, beta.errors / size + z.errors / z.values)

    def _as_t(self, block: Block, z: Floats) -> Floats:
        if self.people is None:
            return z
        if isinstance(self.people, RoleColumn):
            return t_of_z(z, self.people.numbers_as("n", block).values - _FITTED_TERMS)
        return t_of_z(z, np.array(self.people - _FITTED_TERMS))


class Errors(NamedTuple):
    """A block's standard errors."""

    numbers: Numbers
    is_derived: Mask
    """The rows that report none, and got one from another source."""
    is_rough: Mask
    """Those of them whose standard error may be well off the one that their program would report."""


@dataclass(frozen=True, eq=False, kw_only=True)
class ErrorReader:
    """Reads the standard errors that a table reports, and derives those that it does not."""

    reported: RoleColumn | None
    effect: RoleColumn | None
    effect_is_ratio: bool
    sources: tuple[Limits | TestResult, ...]
    reported_is_of_ratio: bool = False
    """Whether the reported one is the ratio's own, and must be divided by the ratio."""
    tests_may_not_be_wald: bool = False

    @property
    def source_columns(self) -> list[RoleColumn]:
        """The columns from which it derives standard errors."""
        columns = [column for source in self.sources for column in source.columns]
        if self.effect and any(isinstance(source, TestResult) for source in self.sources):
            columns.append(self.effect)
        return columns

    def of_linear_model(self, people: RoleColumn | float | None) -> "ErrorReader":
        """Return a reader that takes p-values to be those of a t test in this many people."""
        sources = tuple(
            replace(source, people=people) if isinstance(source, TestResult) else source
            for source in self.sources
        )
        return replace(self, sources=sources)

    def numbers(self, block: Block) -> Numbers:
        """Return each row's standard error."""
        return self.read(block).numbers

    @np.errstate(all="ignore")
    def read(self, block: Block) -> Errors:
        """Return each row's standard error, and how it came about."""
        numbers = self._read_reported(block)
        errors = Errors(numbers, np.zeros(block.size, bool), np.zeros(block.size, bool))
        least_slack = np.where(numbers.missing, _MOST_SLACK, 0)
        for source in self.sources:
            rows = np.flatnonzero(least_slack > _NEGLIGIBLE_SLACK)
            if not len(rows):
                break
            part = block if len(rows) == block.size else block.take(rows)
            beta = self.betas(part)
            se, slack = source.estimate(part, beta)
            is_rough = slack > ROUGH_SLACK
            if self.tests_may_not_be_wald and isinstance(source, TestResult):
                is_rough |= np.abs(beta.values) > _LARGEST_LOG_RATIO_FOR_TESTS
            is_better = (se > 0) & (se < np.inf) & (slack < least_slack[rows])
            better = rows[is_better]
            least_slack[better] = slack[is_better]
            numbers.values[better] = se[is_better]
            errors.is_derived[better] = True
            errors.is_rough[better] = is_rough[is_better]
        numbers.kinds[errors.is_derived] = NUMBER
        return errors

    def betas(self, block: Block) -> Rounded:
        """Return each row's beta or log ratio, which is NaN if the table has neither."""
        values = self.effect.numbers(block).values if self.effect else np.full(block.size, np.nan)
        return Rounded.of(values, as_logs=self.effect_is_ratio)

    def _read_reported(self, block: Block) -> Numbers:
        if self.reported is None:
            return Numbers.of(np.full(block.size, np.nan))
        numbers = self.reported.numbers(block)
        if not (self.reported_is_of_ratio and self.effect):
            return numbers
        of_log = Numbers.of(numbers.values / self.effect.numbers(block).values)
        return of_log._replace(kinds=np.where(numbers.unreadable, numbers.kinds, of_log.kinds))


@dataclass(frozen=True)
class EstimateBeforeInterval:
    """Reads the effects in cells like 1.1 (0.9-1.3)."""

    column: RoleColumn

    def numbers(self, block: Block) -> Numbers:
        """Return each row's effect."""
        estimates, _, _ = self.column.cells(block).interval(block.decimal)
        return estimates.numbers(block.decimal)
