"""Where a file's sample sizes disagree with each other, or may have been misread."""

import re
from collections import Counter
from collections.abc import Hashable, Iterable
from typing import Any, NamedTuple

import numpy as np

from ...arguments.messages import Field, message
from ...array_types import Values
from ...io.tables.table import Block
from ...numerics.arrays import first_known
from ...sumstats.variants import Variants
from ..options.file_options import EFFECTIVE_N_FACTORS
from ..options.request import Request

_IN_THOUSANDS = re.compile(r"[1-9]\d{0,2}\.\d{3}")


class StudySize(NamedTuple):
    """What a file says of its whole study; NaN where it is not stated."""

    n: float
    case_fraction: float


class RowSizes(NamedTuple):
    """NaN where a row does not give one."""

    total: Values
    cases: Values
    counted: Values
    """The cases plus the controls, or else the total."""


class SizeChecks:
    """`factor` is the effective N's numerator, if that N is used. It `is_the_n` in a study without cases."""

    def __init__(self, request: Request, variants: Variants, factor: float | None, is_the_n: bool) -> None:
        self._request, self._variants, self._factor = request, variants, factor
        self._compares_effective_n = "effective_n" in variants.fields and not is_the_n

    def thousands(self, roles: Iterable[str]) -> list[str]:
        """Warnings about columns whose points may mark thousands."""
        variants, found = self._variants, list[str]()
        if variants.sample.decimal != "." or self._request.file.decimal:
            return found
        for field in (variants.fields[role] for role in sorted(roles)):
            cells = field.cells(variants.sample.head(50)).strings() if field.is_whole else []
            texts = [cell.strip() for cell in cells]
            if texts and all(map(_IN_THOUSANDS.fullmatch, texts)):
                text = "{label} {cell} was read as {value:g}; if its point marks thousands, write {whole}"
                whole = texts[0].replace(".", "")
                found.append(
                    message(text, label=field.label, cell=texts[0], value=float(texts[0]), whole=whole)
                )
        return found

    def compare(self, block: Block, rows: RowSizes, study: StudySize, tallies: Counter[Hashable]) -> None:
        total, cases, counted = rows

        def tally(name: str, rows: Any) -> None:
            tallies["sizes", name] = int(np.broadcast_to(rows, block.size).sum())

        if np.ndim(total) and np.ndim(cases):
            tally("not_the_sum", np.abs(total - counted) > 0.01 * total + 1)
        if np.ndim(counted) and study.n > 0:
            tally("above_study", counted > 1.01 * study.n)
            tally("near_study", counted > 0.8 * study.n)
            tally("below_study", counted <= 0.8 * study.n)
        if self._compares_effective_n:
            effective = self._variants.numbers(block, "effective_n").values
            fraction = first_known(
                cases / counted, study.case_fraction, self._request.question.case_fraction or np.nan
            )
            pooled = first_known(counted, study.n) * (
                fraction * (1 - fraction) if self._request.has_cases else 1
            )
            factors = (
                [self._factor]
                if self._factor
                else [*EFFECTIVE_N_FACTORS.values()]
                if self._request.has_cases
                else [1]
            )
            tally(
                "not_pooled",
                np.all([np.abs(effective / (pooled * each) - 1) > 0.05 for each in factors], axis=0),
            )

    def disagreements(self, tallies: Counter[Hashable], study_n: float, source: str) -> list[str]:
        """Warnings about the file's sizes, once all its rows are read. `source` states `study_n`."""
        found, fields = list[str](), self._variants.fields
        if count := tallies["sizes", "not_the_sum"]:
            text = (
                "{n} is not the cases plus the controls in {count:,} rows, and their sum was used; "
                "if {n} is an effective N, give {option} and {@effective_n}"
            )
            label = fields["n"].label
            found.append(message(text, n=label, count=count, option=Field("effective_n_column", label)))
        if count := tallies["sizes", "above_study"]:
            found.append(
                f"{count:,} rows have more people than the {study_n:,.0f} in {source}; theirs were used"
            )
        if tallies["sizes", "below_study"] and not tallies["sizes", "near_study"]:
            found.append(f"no row comes near the {study_n:,.0f} people in {source}; the rows' own were used")
        if (count := tallies["sizes", "not_pooled"]) and not self._request.file.effective_n:
            text = "the effective N in {label} is not what the pooled counts give in {count:,} rows; " + (
                "it was used, because pooling overstates a meta-analysis's precision"
                if self._factor
                else "the counts were used, which can overstate the power. To use it, give {option}"
            )
            label = fields["effective_n"].label
            option = Field("effective_n") if self._request.has_cases else Field("n_column", label)
            found.append(message(text, label=label, count=count, option=option))
        return found
