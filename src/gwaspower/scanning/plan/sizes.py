"""Reads each row's sample size and proportion of cases, from the sources that `size_choice.py` chose.

The user's options come first, then the row's own cells, and then what the file says of its whole study.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ...array_types import Values
from ...io.tables.table import Block
from ...numerics.arrays import first_known
from ...sumstats.variants import VariantTable
from ..options.file_options import EFFECTIVE_N_FACTORS
from ..options.request import Request
from ..status import Counts, Status, statuses_of
from .missing_calls import MissingCalls
from .study_size import SIZE_TOLERANCE, StudySize, study_size_of

_NEAR_STUDY_SIZE = 0.8  # a row with this proportion of the study's people bears out the study's size
_POOLED_TOLERANCE = 0.05  # an effective N within this proportion of the pooled one says nothing new


@dataclass(frozen=True, kw_only=True)
class SizeSource:
    """Where a scan's sample sizes and proportions of cases come from."""

    request: Request
    variants: VariantTable
    study: StudySize
    """What stands in for the cells that a row lacks."""
    n_roles: tuple[str, ...]
    """The roles of the columns that give n. There are none if it is the same for every row."""
    n_words: str
    """Where n comes from, for the notes."""
    fraction_roles: tuple[str, ...]
    """The roles of the columns that give the proportion of cases."""
    fraction_words: str
    """Where the proportion of cases comes from. It is empty if the design's own rate stands for it."""
    effective_factor: float | None
    """If the effective N is used, it is this over (1/cases + 1/controls)."""
    missing_calls: MissingCalls | None
    """How the people without a genotype are taken out of what `read` gives, if they are."""
    notes: tuple[str, ...]
    warnings: tuple[str, ...]

    @property
    def are_by_row(self) -> bool:
        return bool(self.n_roles)

    @property
    def used_roles(self) -> set[str]:
        return {*self.n_roles, *self.fraction_roles}

    @property
    def effective_is_n(self) -> bool:
        """Whether the effective N is simply n, as it is in a study without cases."""
        return "effective_n" in self.n_roles and not self.effective_factor

    def read(self, block: Block, status: Status, counts: Counts) -> tuple[Values, Values | None]:
        """Return each row's n and proportion of cases. None leaves the proportion to the design."""
        request = self.request
        n: Any = np.nan if request.file.n_from_se else request.question.n
        fraction: Any = request.question.case_fraction
        needs_fraction = fraction is None and bool(self.fraction_words)
        if n is not None and not needs_fraction:
            return n, fraction

        study = self._study_of(block, counts)
        total = self._read_counts(block, "n", status)
        cases = self._read_counts(block, "cases", status)
        controls = first_known(self._read_counts(block, "controls", status), total - cases)
        if needs_fraction:
            fraction = first_known(cases / (cases + controls), study.case_fraction)
            fraction = request.design.outcome.sampling.clip_fraction(fraction)
            status.mark("impossible_n", (fraction <= 0) | (fraction >= 1))
            status.mark("missing_n", np.isnan(fraction))
        if n is None:
            counted = first_known(cases + controls, total)
            n = self._people(block, counted, fraction, study, status)
            status.mark("missing_n", np.isnan(n))
            status.mark("impossible_n", np.isinf(n))
            self._count_disagreements(block, total, cases, counted, study, counts)
        return n, fraction

    def in_first_rows(self) -> tuple[Values, Values | None]:
        """Return what `read` does for the table's first rows."""
        sample = self.variants.first_rows
        return self.read(sample, Status(sample.size, statuses_of(self.request.design)), Counts())

    def stated_n(self, block: Block) -> Values:
        """Return n according to the options or the file, unchecked. It is NaN where neither says."""
        total = self.variants.numbers(block, "n").values
        cases = self.variants.numbers(block, "cases").values
        controls = self.variants.numbers(block, "controls").values
        return first_known(self.request.question.n or np.nan, cases + controls, total, self.study.n)

    def _study_of(self, block: Block, counts: Counts) -> StudySize:
        """Return what the block's own file states of its study, or else what the first file does."""
        if block.origin is None:
            return self.study
        own, warnings = study_size_of(self.variants.study_facts(block.origin), self.request)
        study = StudySize(*np.where(np.isnan(own), self.study, own).tolist())
        if study.n > 0 and study.n != self.study.n and self.request.question.n is None:
            counts["other_study_size", block.origin.name, study.n] += 1
        for warning in warnings:
            counts["study_size_warning", warning] += 1
        return study

    def _read_counts(self, block: Block, role: str, status: Status) -> Values:
        """Return a column of counts, or NaN if the table has none, and mark its impossible cells."""
        if role not in self.variants.by_role:
            return np.nan
        column = self.variants.numbers(block, role)
        values = column.values
        counts_cases = self.request.has_cases and "cases" in self.used_roles
        if role in ("cases", "controls") and not counts_cases:
            values = np.where(values == 0, np.nan, values)  # as a quantitative trait's file may have it
        status.mark("unreadable_n", column.unreadable)
        may_be_zero = role == "controls" and not self.request.design.outcome.sampling.needs_controls
        is_too_low = values < 0 if may_be_zero else values <= 0
        status.mark("impossible_n", is_too_low | np.isinf(values))
        return values

    def _people(
        self, block: Block, counted: Values, fraction: Values | None, study: StudySize, status: Status
    ) -> Values:
        """Return each row's n. `counted` is its cases plus its controls, or else its own n."""
        effective: Values = np.nan
        if self.effective_factor or self.effective_is_n:
            effective = self._read_counts(block, "effective_n", status)
        if not self.effective_factor or fraction is None:
            return first_known(counted, effective, study.n)
        n = effective / (self.effective_factor * fraction * (1 - fraction))
        return n if self.request.file.effective_n else first_known(n, counted, study.n)

    def _count_disagreements(
        self, block: Block, total: Values, cases: Values, counted: Values, study: StudySize, counts: Counts
    ) -> None:
        """Count the rows whose sizes disagree with each other. `qc/size_warnings.py` reports them."""

        def count(kind: str, rows: Any) -> None:
            counts["sizes", kind] = int(np.broadcast_to(rows, block.size).sum())

        if np.ndim(total) and np.ndim(cases):
            count("not_the_sum", np.abs(total - counted) > SIZE_TOLERANCE * total + 1)
        if np.ndim(counted) and study.n > 0:
            count("above_study", counted > (1 + SIZE_TOLERANCE) * study.n)
            count("near_study", counted > _NEAR_STUDY_SIZE * study.n)
            count("below_study", counted <= _NEAR_STUDY_SIZE * study.n)
        if "effective_n" in self.variants.by_role and not self.effective_is_n:
            effective = self.variants.numbers(block, "effective_n").values
            pooled = self._pooled_effective_sizes(cases, counted, study)
            differs = [np.abs(effective / each - 1) > _POOLED_TOLERANCE for each in pooled]
            count("not_pooled", np.all(differs, axis=0))

    def _pooled_effective_sizes(self, cases: Values, counted: Values, study: StudySize) -> list[Values]:
        """Return the effective N of the pooled counts, under each convention that the file may follow."""
        n = first_known(counted, study.n)
        if not self.request.has_cases:
            return [n]
        given_fraction = self.request.question.case_fraction or np.nan
        fraction = first_known(cases / counted, study.case_fraction, given_fraction)
        factors = [self.effective_factor] if self.effective_factor else EFFECTIVE_N_FACTORS.values()
        return [factor * n * fraction * (1 - fraction) for factor in factors]
