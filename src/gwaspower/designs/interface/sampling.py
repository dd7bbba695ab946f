"""How a design with cases comes by their proportion, and its words for that."""

from collections.abc import Iterable

from ...arguments.messages import Message, message
from ...arguments.missing import MissingFacts
from ...array_types import Values


class Sampling:
    """Cases and controls in a set proportion, or a cohort that has cases at the prevalence.

    A design that counts its people in another way declares a subclass.
    """

    cases_word = "cases"
    """What messages call the cases."""
    rate_field = "prevalence"
    """The field that sets a cohort's proportion of cases."""
    fraction_field = "case_fraction"
    """The option that gives the proportion of cases in the sample."""
    needs_controls = True
    """Whether a sample must also have people who are not cases."""
    cohort_notice = message(
        "taken as a cohort; a case-control study needs {@prevalence} and its proportion of cases"
    )
    """What a planning table says of a cohort, if anything."""
    wrong_size_advice = message(
        "N or the proportion of cases is likely wrong, or N is an effective one; give the true {@cases} and "
        "{@controls}, or use {@n_from_se}"
    )
    """What a scan advises if a file's standard errors do not fit its sample size."""

    def signs_of_binary_trait(self, named_roles: Iterable[str]) -> set[str]:
        """Return the roles of columns that show a binary trait, given the roles that the user has named."""
        return {"odds_ratio", "cases"}

    def takes_file_counts(self, *, has_rate: bool, has_n: bool) -> bool:
        """Return whether a scan takes the proportion of cases from its file, given what the user stated."""
        return True

    def rate_overridden_notice(self) -> Message | None:
        """Return what to say if a file's counts replace the user's rate, or None if they never do."""
        return None

    def ask_for_counts(self, file: str, doubt: str) -> MissingFacts:
        """Return the error for a file without counts of cases, when the user gave no rate either.

        `doubt` is text to add to the end of the message, and may be empty.
        """
        text = (
            "{file} does not say how many people are cases; give {@cases} and {@controls}, or "
            "{@case_fraction}, or the {@prevalence} of a cohort{doubt}"
        )
        return MissingFacts(message(text, file=file, doubt=doubt), case_fraction=0.2)

    def warnings_for_rate_alone(self, *, has_effective_n: bool) -> list[str]:
        """Return the warnings for a file without counts, when the user's rate is to stand for them.

        An effective sample size cannot be used in that way, so it raises `MissingFacts`.
        """
        if has_effective_n:
            text = "an effective N needs the proportion of cases too; give {@case_fraction}"
            raise MissingFacts(message(text), case_fraction=0.2)
        text = (
            "the number of cases is unknown, so the study is taken as a cohort with cases at the "
            "prevalence; for a case-control study give {@cases} and {@controls}"
        )
        return [message(text)]

    def clip_fraction(self, fraction: Values) -> Values:
        """Return a file's proportions of cases, with each that the design allows brought inside (0, 1)."""
        return fraction
