"""Turns the command's options into the planned new study: its design, its size and its thresholds."""

from typing import NamedTuple

from ..arguments.messages import Field, Message, message
from ..arguments.missing import MissingFacts
from ..arguments.options import NamedValues
from ..designs.interface.design import DESIGNS, Design
from ..designs.interface.file_rules import StudyInFile
from ..exceptions import InputError
from ..questions.study import combined_design, design_class, options_of, question_from, with_all_facts
from .public import FAMILY_WISE_ALPHA


class PlannedStudy(NamedTuple):
    """What the user says of the new study."""

    design: Design
    n: float
    r2: float
    alpha: float | None
    """The significance level of one test, or None if it is left to the number of leads."""
    target_share: float
    """The share of the leads for which a size is sought."""
    notes: tuple[str, ...]

    def alpha_for(self, leads: int) -> float:
        """Return the significance level of one test, if so many leads are tested."""
        return FAMILY_WISE_ALPHA / max(leads, 1) if self.alpha is None else self.alpha

    def with_frequencies_of(self, people: str) -> "PlannedStudy":
        """Return the study whose frequencies are of the "population", "sample" or "controls".

        What the user stated is kept. The discovery's test and sampling are not the new study's, and stay out.
        """
        rules = self.design.file_rules
        if rules.fields_from_file is None or "freq_of" in rules.stated_fields:
            return self
        fields = rules.fields_from_file(StudyInFile(people, is_cohort=False, binary_test=None))
        if "freq_of" not in fields:
            return self
        return self._replace(design=self.design.with_fields(freq_of=fields["freq_of"]))


def designs_left_open(values: NamedValues) -> list[type[Design]]:
    """Return the designs among which a file's trait may choose, or none if the options have chosen."""
    if values.among("design", "cohorts", "cases", "case_fraction"):
        return []
    first_by_trait: dict[str, type[Design]] = {}
    for design in DESIGNS.values():
        first_by_trait.setdefault(design.outcome.trait_type, design)
    return [design for design in first_by_trait.values() if values.keys() <= options_of(design).keys()]


def plan_study(values: NamedValues, trait_type: str | None) -> PlannedStudy:
    """Return the new study. If the options leave its design open, the discovery's type of trait decides."""
    open_designs = designs_left_open(values)
    of_trait = [design for design in open_designs if design.outcome.trait_type == trait_type]
    if open_designs:
        values = values.with_defaults({"design": (of_trait or open_designs)[0].name})
    try:
        return with_all_facts(_planned_study, values)
    except MissingFacts as error:
        if of_trait or len(open_designs) < 2:
            raise
        doubt = message("\nThe file does not show its type of trait; if it is not binary, give {@design}.")
        raise MissingFacts(Message(error.args[0], doubt), **error.example) from None


def _planned_study(values: NamedValues) -> PlannedStudy:
    notes: tuple[str, ...] = ()
    if combined := combined_design(values):
        design, notes = combined
        question = question_from(design, values.without("case_fraction"))
        n = question.n or sum(design.sample.cohort_sizes)
    else:
        kind = design_class(values)
        question = question_from(kind, values)
        if question.n is None:
            counts = message(", or {@cases} and {@controls}") if kind.outcome.has_cases else ""
            raise MissingFacts(Message("the new study needs its size: ", Field("n"), counts), n=10_000)
        design = kind.from_values(values, question.case_fraction)
        n = question.n
    if n < (fewest := design.solver_hints.minimum_n):
        raise InputError(f"the new study's size is {n:g}, and its design needs at least {fewest:g}")
    alpha = question.alpha if values.among("alpha", "bonferroni") else None
    return PlannedStudy(design, float(n), question.test["r2"], alpha, question.power, notes)
