"""How a design with cases comes by their proportion, and its words for that."""

from collections.abc import Iterable

from ...arguments.messages import Message, message
from ...arguments.missing import MissingFacts
from ...array_types import Values


class Sampling:
    """Cases and controls in a set proportion, or a cohort that has cases at the prevalence.

    A design that counts its people in another way declares a subclass.
    """

    word = "cases"
    """What messages call them."""
    rate_field = "prevalence"
    """The field that sets a cohort's proportion of cases."""
    fraction_field = "case_fraction"
    """The option that gives their proportion in the sample."""
    needs_controls = True
    cohort_notice = message(
        "taken as a cohort; a case-control study needs {@prevalence} and its proportion of cases"
    )
    """What a planning table says of a cohort, if anything."""
    wrong_size_advice = message(
        "N or the proportion of cases is likely wrong, or N is an effective one; give the true {@cases} and "
        "{@controls}, or use {@n_from_se}"
    )

    def signs_of_binary_trait(self, named_roles: Iterable[str]) -> set[str]:
        """The roles of columns that show a binary trait, given those whose column the user has named."""
        return {"odds_ratio", "cases"}

    def takes_file_counts(self, *, has_rate: bool, has_n: bool) -> bool:
        """Whether a scan takes the proportion of cases from its file, given what the user has stated."""
        return True

    def rate_gives_way(self) -> Message | None:
        """What to say if a file's counts replace the user's rate. None if the two are different things."""
        return None

    def ask_for_counts(self, file: str, doubt: str) -> MissingFacts:
        """The error for a file without counts, when the user gave no rate either."""
        text = (
            "{file} does not say how many people are cases; give {@cases} and {@controls}, or "
            "{@case_fraction}, or the {@prevalence} of a cohort{doubt}"
        )
        return MissingFacts(message(text, file=file, doubt=doubt), case_fraction=0.2)

    def doubts_of_rate_alone(self, *, has_effective_n: bool) -> list[str]:
        """Warnings for a file without counts, when the user's rate is to stand for them."""
        if has_effective_n:
            text = "an effective N needs the proportion of cases too; give {@case_fraction}"
            raise MissingFacts(message(text), case_fraction=0.2)
        text = (
            "the number of cases is unknown, so the study is taken as a cohort with cases at the "
            "prevalence; for a case-control study give {@cases} and {@controls}"
        )
        return [message(text)]

    def computable(self, fraction: Values) -> Values:
        """A file's proportions of cases, with each that the design allows brought inside (0, 1)."""
        return fraction
