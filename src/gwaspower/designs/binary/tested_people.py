"""The part of a binary-trait sample that a test uses: everyone, except that on Y it is the males.

If sex changes the risk, the males have a prevalence, a proportion of cases and rates of wrong labels that
differ from the whole sample's. docs/chromosomes.md has the model.
"""

import numpy as np

from ...arguments.messages import message
from ...array_types import Values
from ...exceptions import InputError
from ...population.inheritance import Inheritance
from ...population.labels import Labels


def prevalence_among_tested(inheritance: Inheritance, prevalence: float) -> float:
    """Return the prevalence among the people who have the chromosome."""
    of_affected, _ = inheritance.tested_by_status(prevalence)
    return prevalence * (float(of_affected) / inheritance.tested_proportion)


def labels_among_tested(
    inheritance: Inheritance, prevalence: float, labels: Labels, is_cohort: bool
) -> Labels:
    """Return the proportions of wrong labels among the people who have the chromosome."""
    of_affected, of_unaffected = map(float, inheritance.tested_by_status(prevalence))
    if of_affected == of_unaffected or labels.are_true:
        return labels
    if is_cohort:
        raise InputError(message("wrong labels on Y in a cohort need {@male_effect} to be 0; drop it"))
    of_cases, of_controls = labels.mixed(of_affected, of_unaffected)
    return Labels(
        false_cases=labels.false_cases * of_unaffected / of_cases,
        false_controls=labels.false_controls * of_affected / of_controls,
    )


def tested_part(
    inheritance: Inheritance, prevalence: Values, labels: Labels, case_fraction: Values
) -> tuple[Values, Values]:
    """Return the proportion of the sample that is tested, and the proportion of cases among those people."""
    of_cases, of_controls = labels.mixed(*inheritance.tested_by_status(prevalence))
    if np.ndim(of_cases) == 0 and of_cases == of_controls:
        return of_cases, case_fraction
    proportion = case_fraction * of_cases + (1 - case_fraction) * of_controls
    return proportion, case_fraction * of_cases / proportion
