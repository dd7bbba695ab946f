"""Gives a scan's design the limits that its file's program puts on the minor allele count.

A file does not record them, so they are the program's defaults. The rows can only contradict a minimum, by
having fewer copies, and the scan then warns. See "The programs' limits" in docs/binary.md.
"""

from dataclasses import dataclass
from math import sqrt

import numpy as np

from ...arguments.messages import Field, message
from ...array_types import Floats, Mask, Values
from ...designs.interface.design import Design
from ...designs.interface.effects import Effect
from ...sumstats.variants import VariantTable
from ..options.request import Request
from ..status import Counts
from .frequencies import FrequencySource
from .sizes import SizeSource

_WORDS = {
    "min_mac": "a sample with fewer than {limit} minor alleles finds nothing",
    "max_mac_for_exact": "a sample with up to {limit} minor alleles gets the exact test",
}
_APPLIED_NOTE = "limit: {rule}, as by default in {program} files; {option} changes that, and 0 turns it off"
_UNHEEDED_NOTE = "limit: by default in {program} files {rule}, but this power makes no allowance for that"

# A count's root has a standard deviation of a half, so a limit hardly matters to a mean this far above it.
_REACH_IN_ROOTS = 1.5
_SLACK = 0.4  # of a copy, for a file whose frequencies were rounded afterwards
_ROUNDING = 5e-7  # of a frequency near 1, which REGENIE prints to six digits


@dataclass(frozen=True, kw_only=True)
class ProgramLimits:
    """The limits that a scan took from its file's program, or could not take. Each is by its field's name."""

    program: str
    applied: dict[str, int]
    unheeded: dict[str, int]
    """The program's limits for which the design, or its form of effect, makes no allowance."""
    shows_copies: bool
    """Whether a row's frequency and size are those of the sample that the program counted."""

    def applied_to(self, design: Design) -> Design:
        """Return the design with the limits that it takes from the program."""
        return design.with_fields(**self.applied) if self.applied else design

    def count_rows(self, freq: Floats, n: Values, is_tested: Mask, counts: Counts) -> None:
        """Count the tested rows that are near a limit, and those that are below the minimum."""
        limits = self.applied | self.unheeded
        if not limits:
            return
        copies = 2 * n * np.minimum(freq, 1 - freq)
        is_near = is_tested & (copies < (sqrt(max(limits.values())) + _REACH_IN_ROOTS) ** 2)
        counts["near_limit"] = int(np.count_nonzero(is_near))
        if self.shows_copies and "min_mac" in self.applied:
            is_below = is_near & (copies < limits["min_mac"] - _SLACK - 2 * n * _ROUNDING)
            counts["below_minimum"] = int(np.count_nonzero(is_below))

    def notes(self, counts: Counts) -> list[str]:
        """Return a note on each limit, if any row is rare enough for it to matter."""
        if not counts["near_limit"]:
            return []
        notes: list[str] = []
        for name, limit in (self.applied | self.unheeded).items():
            text = _APPLIED_NOTE if name in self.applied else _UNHEEDED_NOTE
            rule = _WORDS[name].format(limit=limit)
            notes.append(message(text, rule=rule, program=self.program, option=Field(name)))
        return notes

    def warnings(self, counts: Counts) -> list[str]:
        """Return a warning if some rows show that the program was run with a lower minimum."""
        if not counts["below_minimum"]:
            return []
        text = (
            "{rows:,} rows have fewer than {limit} minor alleles, so the program's minimum was not its "
            "default and the rarest variants' power may be too low; give the study's own with {@min_mac}"
        )
        return [message(text, rows=counts["below_minimum"], limit=self.applied["min_mac"])]


def choose_limits(
    request: Request, variants: VariantTable, design: Design, frequencies: FrequencySource, sizes: SizeSource
) -> ProgramLimits:
    """Return the program's limits that the user left open. `design` already has the file's test."""
    layout = variants.layout
    of_program = {"min_mac": layout.min_mac} if layout.min_mac else {}
    if layout.exact_test and design.tested.test == "spa" and variants.choice.has(layout.exact_test.columns):
        of_program["max_mac_for_exact"] = layout.exact_test.max_mac

    if design.file_rules.cohorts:  # each has its own limits, and the file's are of the combined counts
        of_program = {}

    is_large_sample = isinstance(request.question.effect, Effect)  # such an effect is not summed over counts
    own = {} if is_large_sample else design.file_rules.count_limits
    has_own_sizes = request.question.n is None and not request.file.n_from_se
    return ProgramLimits(
        program=layout.title,
        applied={name: limit for name, limit in of_program.items() if name in own and own[name] is None},
        unheeded={name: limit for name, limit in of_program.items() if name not in own},
        shows_copies=frequencies.role == "freq" and has_own_sizes and "effective_n" not in sizes.used_roles,
    )
