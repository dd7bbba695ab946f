"""Tells scans and planning tables how a cohort counts its events, where other designs count cases."""

from collections.abc import Iterable

import numpy as np

from ...arguments.messages import Field, Message, message
from ...arguments.missing import MissingFacts
from ...array_types import Values
from ...numerics.rows import HIGHEST_FRACTION
from ..interface.sampling import Sampling


class FollowUp(Sampling):
    """A cohort that is counted by its events.

    Unlike a prevalence, the event rate describes the sample, so a file's own counts replace it.
    """

    cases_word = "events"
    rate_field = "event_rate"
    fraction_field = "event_rate"
    needs_controls = False
    cohort_notice = Message()
    wrong_size_advice = message(
        "N or the proportion of events is likely wrong; give the true {@n} and {@event_rate}, or use "
        "{@n_from_se}"
    )

    def signs_of_binary_trait(self, named_roles: Iterable[str]) -> set[str]:
        # People call events cases, and name the columns of a survival analysis by those roles.
        return {"odds_ratio"}.difference(named_roles)

    def takes_file_counts(self, *, has_rate: bool, has_n: bool) -> bool:
        return not (has_rate and has_n)  # with both, the study is not the file's

    def rate_overridden_notice(self) -> Message:
        return message(
            "{@event_rate} was not used, as the file counts its own events; give {@n} too to plan another "
            "study"
        )

    def ask_for_counts(self, file: str, doubt: str) -> MissingFacts:
        text = (
            "{file} does not count its events; give {design} {@event_rate}, or name their column with "
            "{@events_column}"
        )
        design = Field("design", "time-to-event", "the design's")
        return MissingFacts(message(text, file=file, design=design), design=design.setting, event_rate=0.1)

    def warnings_for_rate_alone(self, *, has_effective_n: bool) -> list[str]:
        return []

    def clip_fraction(self, fraction: Values) -> Values:
        # Everyone may have the event, though no study may be all cases.
        return np.where(fraction == 1, HIGHEST_FRACTION, fraction) if np.ndim(fraction) else fraction
