"""Works out the size of a whole study from the counts in its file's header or metadata."""

from typing import NamedTuple

import numpy as np

from ...sumstats.study_facts import StudyFacts
from ..options.request import Request

SIZE_TOLERANCE = 0.01
"""Two counts of the same people may differ by this proportion, which allows for rounding."""


class StudySize(NamedTuple):
    """What a file says of its whole study. What it does not say is NaN."""

    n: float
    case_fraction: float


def study_size_of(facts: StudyFacts, request: Request) -> tuple[StudySize, list[str]]:
    """Return the size that these facts state, and a warning if they contradict each other."""
    stated = {role: count for role, count in facts.counts.items() if count > 0}
    total = stated.get("n", np.nan)
    both_groups = stated.get("cases", 0) + stated.get("controls", np.nan)
    n = total if np.isnan(both_groups) else both_groups
    warnings = []
    if abs(total - both_groups) > SIZE_TOLERANCE * both_groups and request.question.n is None:
        warnings.append(
            f"in {facts.source}, the sample size {total:,.0f} is not the cases plus the controls, "
            f"{both_groups:,.0f}, which were used"
        )
    return StudySize(n, stated.get("cases", np.nan) / n), warnings
