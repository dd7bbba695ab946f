"""One of the studies in a meta-analysis."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...arguments.checks import check_choice, invalid
from ...arguments.frozen import Frozen, set_fields
from ...arguments.ranges import POSITIVE, PROPORTION
from ...array_types import Floats, Values
from ...numerics.arrays import per_row
from ...numerics.rows import Rows
from ...population.copies import copies_per_person
from ...population.inheritance import AUTOSOMAL
from ..interface.cohort_design import CohortDesign

_STANDARD_ERRORS = ("from-p", "at-null")
_UNUSED = 0.5  # an alpha, a target power or a case fraction on which a cohort's results do not depend


class Place(NamedTuple):
    """Where cohorts are evaluated: some variants, and the changes that a question makes to every cohort."""

    freq: Floats
    beta: Values
    scale: Values = 1.0
    """The factor on each cohort's n."""
    r2: Values = 1.0
    """The factor on each cohort's r2."""

    @property
    def betas(self) -> Floats:
        """Each variant's effect."""
        return per_row(self.beta, len(self.freq))


@dataclass(frozen=True, kw_only=True, eq=False)
class Cohort(Frozen):
    """One study in a `MetaAnalysis`.

    Parameters
    ----------
    design : BinaryTrait, QuantitativeTrait or TimeToEvent
        How it samples people, and which covariates and test it uses.
    n : float
        Its number of people.
    r2 : float
        Its imputation quality, in (0, 1].
    population : str, optional
        Whose allele frequency it has, for a question that gives `freq` by population.
    name : str, optional
        What messages call it.
    standard_errors : {"from-p", "at-null"}
        What a saddlepoint or Firth test reports. "from-p" is its own estimate with the standard error that
        gives its p-value, as from SAIGE or REGENIE's `--firth-se`. "at-null" is the standard error of no
        effect with the estimate that gives its p-value, as from REGENIE's `--spa`.
    """

    design: CohortDesign
    n: float
    r2: float = 1.0
    population: str | None = None
    name: str | None = None
    standard_errors: str = "from-p"

    def __post_init__(self) -> None:
        if not isinstance(self.design, CohortDesign):
            complaint = f"is {self.design!r}; a cohort needs a BinaryTrait, QuantitativeTrait or TimeToEvent"
            raise invalid("design", complaint)
        self.design.check_as_cohort()
        if isinstance(self.design.sample.fixed_case_fraction, np.ndarray):
            raise invalid("case_fraction", "is an array; a cohort has one proportion of cases")
        set_fields(self, n=POSITIVE.number("n", self.n), r2=PROPORTION.number("r2", self.r2))
        if self.n < (fewest := self.design.solver_hints.minimum_n):
            raise invalid("n", f"is {self.n:g}; this cohort's test needs at least {fewest} people")
        for field, text in (("population", self.population), ("name", self.name)):
            if not (text is None or isinstance(text, str)):
                raise invalid(field, f"is {text!r}; it must be text")
        check_choice("standard_errors", self.standard_errors, _STANDARD_ERRORS)


def rows_of(cohort: Cohort, place: Place) -> Rows:
    """Return the variants as rows of one cohort's own study."""
    return Rows(
        freq=place.freq,
        n=cohort.n * place.scale,
        r2=cohort.r2 * place.r2,
        alpha=_UNUSED,
        target_power=_UNUSED,
        case_fraction=cohort.design.sample.expected_case_fraction() or _UNUSED,
        total=1,  # the meta-analysis has its own tables, so a cohort needs none
    )


def effective_n(cohort: Cohort) -> float:
    """Return the size whose root is the cohort's weight by sample size: 4 / (1/cases + 1/controls), or n."""
    fraction = cohort.design.sample.expected_case_fraction()
    if fraction is None:
        return cohort.n
    of_controls = 1 - fraction if cohort.design.outcome.sampling.needs_controls else 1
    return float(4 * cohort.n * fraction * of_controls)


def informative_people(cohort: Cohort) -> float:
    """Return the people whose alleles limit what the cohort can show: its smaller group, less r2's loss."""
    fraction = cohort.design.sample.expected_case_fraction() or 1.0
    if cohort.design.outcome.has_cases and cohort.design.outcome.sampling.needs_controls:
        fraction = min(fraction, 1 - fraction)
    return float(cohort.n * fraction * cohort.r2)


def copies_per_informative_person(cohort: Cohort, freq: Floats) -> Floats:
    """Return the copies of the minor allele that the cohort's test rests on, in one such person."""
    design = cohort.design
    return copies_per_person(freq, design.tested.coding, design.file_rules.inheritance or AUTOSOMAL)
