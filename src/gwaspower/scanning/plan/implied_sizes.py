"""Sample sizes that are taken from standard errors, and power where there is no frequency either."""

from collections import Counter
from collections.abc import Hashable

import numpy as np

from ...arguments.messages import Field, message
from ...array_types import Floats, Mask, Values
from ...io.tables.table import Block
from ...numerics.arrays import per_row, take
from ...numerics.distributions.normal import NormalStatistic
from ...numerics.rows import Rows
from ...questions.broadcast import NO_CONVERGENCE, Broadcast
from ...questions.public import DIRECTIONS
from ...sumstats.columns.role_columns import RoleColumn
from ...sumstats.variants import Variants
from ..blocks.inputs import Inputs
from ..options.request import Request
from ..status import Status

_CORRECTED_FROM_Z = 1.9  # programs correct from about 2, and the correction can lower z
_FAR_FROM_STATED = 3.0


class ImpliedSizes:
    """`is_saddlepoint` says whether the file's p-values are, which makes some standard errors unfit."""

    def __init__(self, request: Request, variants: Variants, is_saddlepoint: bool, total: int) -> None:
        self._request, self._variants, self._total = request, variants, total
        self._null_se = self._find_null_se()
        self._may_be_from_p = is_saddlepoint and self._null_se is None
        self.source = f"from {variants.fields['se'].label.removeprefix('computed from ')}, the standard error"
        if self._null_se:
            self.source = (
                f"from the standard error at no effect, {self._null_se.label}, because this program "
                "derives some of its own from p-values"
            )

    def _is_corrected(self, block: Block) -> Mask:
        beta, ratio, se = (
            self._variants.numbers(block, role).values for role in ("beta", "odds_ratio", "se")
        )
        return np.abs(np.where(np.isnan(beta), np.log(ratio), beta)) > _CORRECTED_FROM_Z * se

    def _find_null_se(self) -> RoleColumn | None:
        variants, sample, derived = self._variants, self._variants.sample, self._variants.layout.null_se
        column = variants.choice.derive(derived) if derived and not self._request.file.se_column else None
        if column is None:
            return None
        # Versions of a program scale their scores differently, and the uncorrected rows show whether it fits.
        ratio = (column.numbers(sample).values / variants.numbers(sample, "se").values)[
            ~self._is_corrected(sample)
        ]
        ratio = ratio[np.isfinite(ratio)]
        return None if len(ratio) and abs(np.median(ratio) - 1) > 0.02 else column

    def standard_errors(self, block: Block, status: Status, tallies: Counter[Hashable]) -> Floats:
        column = self._variants.numbers(block, "se")
        column = self._null_se.numbers(block).otherwise(column) if self._null_se else column
        status.mark_unread("se", column)
        status.mark("impossible_se", (column.values < 1e-40) | (column.values > 1e40))
        if self._may_be_from_p:
            tallies["se_from_p"] = int((self._is_corrected(block) & ~status.failed).sum())
        return column.values

    def solve(self, inputs: Inputs, se: Floats) -> Floats:
        """The size at which each row's expected standard error is `se`; NaN without a frequency."""
        n, is_usable = np.full(len(se), np.nan), ~inputs.status.failed & ~np.isnan(inputs.freq)
        for design, rows in inputs.groups:
            usable = np.flatnonzero(is_usable if rows is None else is_usable & rows)
            broadcast = Broadcast(
                design,
                inputs.freq[usable],
                alpha=self._request.question.alpha,
                case_fraction=None if inputs.case_fraction is None else take(inputs.case_fraction, usable),
                total=self._total,
            )
            for place, precision in broadcast.map(
                lambda chunk, design=design: (chunk.place, design.null_precision(chunk.rows)),  # type: ignore[misc]
                threads=1,
            ):
                n[usable[place]] = (precision * se[usable[place]]) ** -2 / inputs.r2
        inputs.status.mark(NO_CONVERGENCE, is_usable & ~((n > 0) & (n < np.inf)))
        return n

    def compare(self, implied: Floats, stated: Values) -> list[str]:
        """Standard errors on another scale would otherwise pass for those of another size."""
        stated = per_row(stated, len(implied))
        both = (implied > 0) & (stated > 0)
        if not both.any() or abs(np.log(np.median((implied / stated)[both]))) < np.log(_FAR_FROM_STATED):
            return []
        return [
            message(
                "the first rows' standard errors imply about {implied:,.0f} people, and {stated:,.0f} are "
                "stated; if the stated size is right, the effects are on another scale, so check {option}",
                implied=np.median(implied[both]),
                stated=np.median(stated[both]),
                option=Field("effect_scale" if self._request.has_cases else "residual_sd"),
            )
        ]

    def notes(self, counts: Counter[Hashable]) -> list[str]:
        notes = []
        if count := counts["without_freq"]:
            notes.append(
                f"{count:,} rows have no frequency, so their power is the normal formula's on beta over the "
                "standard error; their required_n is NA, and rare variants among them cannot be marked"
            )
        if "se_ratio" in self._request.columns and not self._null_se:
            notes.append("se_ratio is 1 in every row, because the sizes come from the standard errors")
        return notes

    def warnings(self, counts: Counter[Hashable]) -> list[str]:
        text = (
            "{count:,} rows have |z| above {z}, where programs with a saddlepoint test derive the standard "
            "error from the p-value; a rare variant's size and power are then too low, so give the study's "
            "counts in place of {@n_from_se} if you have them"
        )
        return [message(text, count=count, z=_CORRECTED_FROM_Z)] if (count := counts["se_from_p"]) else []


def by_normal_formula(request: Request, beta: Values, se: Floats) -> dict[str, Floats]:
    """The added columns of rows that have nothing but a standard error."""
    question, unknown = request.question, np.full(len(se), np.nan)
    rows = Rows(unknown, 1.0, 1.0, question.alpha, question.power, np.nan, total=len(se))
    return {
        "power": NormalStatistic(rows, beta / se, 1.0).power(1.0),
        "detectable_beta": DIRECTIONS[question.direction]
        / NormalStatistic(rows, 1 / se, 1.0).signal_ratio(1.0),
        "required_n": unknown,
        "expected_se": se,
    }
