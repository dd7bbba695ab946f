"""What a design declares and computes, and the registry in which everything else finds it."""

import warnings
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping
from dataclasses import MISSING, fields, replace
from typing import Any, ClassVar, Self, TypeVar

import numpy as np

from ...arguments.frozen import Frozen
from ...arguments.messages import Field, Message, listing, message
from ...arguments.missing import MissingFacts
from ...arguments.options import NamedValues, Option
from ...array_types import Floats, Mask, Values
from ...exceptions import InputError
from ...numerics.distributions.distribution import Distribution
from ...numerics.rows import CHUNK_ROWS, Fault, Rows
from .effects import LOG_RATIO_SEARCH, EffectScale, EffectSearch
from .methods_text import MethodsText
from .sampling import Sampling
from .simulator import Scenario, Simulator


class Design(Frozen, ABC):
    """How a study samples people, how a variant acts on their trait, and which test is run.

    A design is a frozen, keyword-only dataclass whose fields hold what is the same for every
    variant. It declares the class attributes below and implements the abstract methods; the other
    members have defaults. The questions, the scan, the pictures and the command use nothing else.
    """

    name: ClassVar[str]
    """The value of the option `design` that chooses it."""
    effect_scale: ClassVar[EffectScale]
    trait_type: ClassVar[str]
    """"binary", "quantitative" or "time-to-event": what a scan expects of its file."""
    is_chosen_by_file: ClassVar[bool] = False
    """Whether a scan that is given no design takes this one for a file that shows its type of trait."""
    options: ClassVar[Mapping[str, Option]] = {}
    """Its own options, in the order of a planning table's columns."""
    statuses: ClassVar[tuple[str, ...]] = ("extreme_effect",)
    """Every status that `faults` can give."""
    unit: ClassVar[str] = "People"
    """What `n` counts, for the axis of a picture."""
    has_cases: ClassVar[bool] = False
    """Whether its sample is of cases and controls. By default it then has the field `case_fraction`."""
    can_be_cohort: ClassVar[bool] = False
    """Whether that field may be None, for a sample that is drawn without regard to status."""
    sampling: ClassVar[Sampling] = Sampling()
    """How its proportion of cases is set and worded, if it has cases."""
    tested_terms: ClassVar[tuple[str, ...]] = ("variant",)
    """The values that `tested_term` can have."""
    compared_analyses: ClassVar[tuple[str, ...]] = ()
    """Values of the field `analysis` that a planning table can set side by side."""

    @abstractmethod
    def distribution(self, rows: Rows, beta: Floats) -> Distribution:
        """The test statistic's distribution for each row, at that row's effect.

        A row's result may depend on `rows.total`, but not on the other rows. A row that has no
        answer gives NaN, never an error: `faults` is then asked why.
        """

    @abstractmethod
    def null_precision(self, rows: Rows) -> Floats:
        """1 / (standard error · √(n·r2)) of the estimate of beta, for a variant with no effect."""

    @abstractmethod
    def is_low_count(self, rows: Rows, beta: Floats) -> Mask:
        """Where too few minor alleles are expected for large-sample theory to be trusted."""

    @abstractmethod
    def simulator(self, scenario: Scenario) -> Simulator:
        """Draws studies of one variant and runs the real test on each, using no power formula."""

    def faults(self, rows: Rows, beta: Floats) -> Iterator[Fault]:
        """The known reasons for a NaN result from valid inputs. Any other NaN is a failed fit."""
        limit = self.effect_search.limit
        yield Fault(
            "extreme_effect",
            np.abs(beta) > limit,
            lambda i: f"beta is {beta[i]:g}; it is a log ratio and must be within ±{limit:g}",
        )

    @classmethod
    def from_values(cls, values: NamedValues, case_fraction: float | None) -> Self:
        """Make one from named values. By default each sets the field of its name."""
        settable = {field.name: field for field in fields(cls) if field.name != "case_fraction"}  # type: ignore[arg-type]
        required = (name for name, f in settable.items() if f.default is f.default_factory is MISSING)
        values.require(**{name: cls.options[name].example for name in required})
        if cls.has_cases and case_fraction is None:
            text = "the {name} design needs {@cases} and {@controls}, or {@case_fraction}"
            raise MissingFacts(message(text, name=cls.name), case_fraction=0.5)
        return cls(**values.among(*settable), **{"case_fraction": case_fraction} if cls.has_cases else {})

    def with_fields(self, **values: Any) -> Self:
        """With these fields changed. A design that is built on another passes on those of the other."""
        return replace(self, **values)  # type: ignore[type-var]

    def for_file(self, *, freq_of: str, is_cohort: bool, binary_test: str | None) -> Self:
        """The design for a scan.

        It is told whose frequencies the file holds, how its people were sampled, and which test its
        program runs on a binary trait, if that is known.
        """
        return self

    @property
    def takes_file_test(self) -> bool:
        """Whether `for_file` heeds the file's test."""
        return False

    @property
    def takes_inheritance(self) -> bool:
        """Whether it can be of a variant on X, Y or the mitochondria. It then has the field `inheritance`."""
        return False

    @property
    def given_inheritance(self) -> Any:
        """None for an autosomal variant."""
        return getattr(self, "inheritance", None)

    @property
    def chosen_fields(self) -> dict[str, Any]:
        """The fields that `for_file` would set, but to which the user has given a value."""
        return {}

    def account(self) -> MethodsText:
        return MethodsText(f"The calculation used the {self.name} design.")

    def further_columns(self, freq: Any, effect: Any, n: Any, **test: Any) -> dict[str, Any]:
        """What a planning table shows beside the power. `test` holds alpha and r2."""
        return {}

    def expected_counts(self, n: Any) -> dict[str, Any]:
        """What a planning table shows beside the people, by a plural name."""
        return {}

    def fewest_significant_copies(self, n: float, alpha: float) -> int | None:
        """The smallest minor allele count at which a study of `n` can reach alpha.

        It is None if no count can, or if the design does not say.
        """
        return None

    @property
    def test_name(self) -> str | None:
        return str(self.test) if hasattr(self, "test") else None

    @property
    def tested_coding(self) -> str:
        return "additive"

    @property
    def tested_term(self) -> str:
        """Which of a variant's rows in a file is of its test: "variant", "interaction" or "joint"."""
        return "variant"

    @property
    def has_files_errors(self) -> bool:
        """Whether those rows' standard errors are of the estimate that `null_precision` describes."""
        return True

    def cautions(self) -> list[str]:
        """Where the test's own assumptions fail."""
        return []

    def request_for_trait(self, trait_type: str) -> Field:
        """How a message asks for the like of this design, for another type of trait."""
        return Field("design", trait_type, in_python=f"a design for a {trait_type} trait")

    def coded_on_other_allele(self) -> Self:
        """With the same model: a test that is dominant for one allele is recessive for the other."""
        other = {"dominant": "recessive", "recessive": "dominant"}.get(self.tested_coding)
        return self.with_fields(coding=other) if other else self

    @property
    def fixed_case_fraction(self) -> Values | None:
        """The proportion of cases that the study sets; None in a cohort and without cases."""
        return self.case_fraction if self.has_cases else None  # type: ignore[attr-defined]

    @property
    def sample_case_fraction(self) -> Values | None:
        """The proportion of cases to expect in the sample, which in a cohort is the prevalence."""
        return self.fixed_case_fraction

    @property
    def is_cohort(self) -> bool:
        return self.has_cases and self.fixed_case_fraction is None

    def with_case_fraction(self, fraction: float | None) -> Self:
        """The design at this `sample_case_fraction`."""
        if not self.has_cases or fraction is None:
            return self
        return self.with_fields(case_fraction=fraction)

    @property
    def given_sd(self) -> float:
        """The standard deviation that sets the unit of beta, for a quantitative trait."""
        return 1.0

    @property
    def minimum_n(self) -> int:
        return 1

    @property
    def effect_search(self) -> EffectSearch:
        return LOG_RATIO_SEARCH

    @property
    def scales_with_n(self) -> bool:
        """Whether power depends on n and r2 only through their product."""
        return True

    @property
    def has_rough_power(self) -> bool:
        """Whether its power on long inputs is good to about 0.001 only, so that effects need be no finer."""
        return self.is_finite_sample

    def first_effects(self, rows: Rows, sign: float) -> Values:
        """Return the effect's size at which each row's search starts. It must not be past power's peak."""
        return self.effect_search.first

    @property
    def size_is_alpha(self) -> bool:
        """Whether a variant with no effect has a power of exactly alpha."""
        return not self.is_finite_sample

    @property
    def is_finite_sample(self) -> bool:
        """Whether it allows for small counts. It then has the field `finite_sample`."""
        return False

    def large_sample(self) -> Self:
        return self.with_fields(finite_sample=False) if self.is_finite_sample else self

    def is_at_limit(self, rows: Rows, beta: Floats) -> Mask:
        """Where the design and its `large_sample` give the same power."""
        return np.full(len(rows), not self.is_finite_sample)

    @property
    def is_additive(self) -> bool:
        """Whether naming the other allele only changes the sign of beta."""
        return False

    @property
    def tests_its_effect(self) -> bool:
        """Whether its statistic is about beta over the standard error, whichever allele has the effect."""
        return self.is_additive and self.tested_coding == "additive"

    @property
    def ignores_effect_allele(self) -> bool:
        """Whether power is the same whichever allele has the effect."""
        return False

    def check_alpha(self, alpha: Floats) -> None:
        """Refuse significance levels that the design cannot test at."""

    def chunk_rows(self, total: int, fraction_varies: bool) -> int:
        """How many of `total` rows to work on at a time; few enough for Ctrl-C to be prompt."""
        return CHUNK_ROWS


DesignClass = TypeVar("DesignClass", bound=type[Design])

DESIGNS: dict[str, type[Design]] = {}
"""By name. The first is the default."""


def register(design: DesignClass) -> DesignClass:
    """A class decorator that makes a design known by its name."""
    DESIGNS[design.name] = design
    return design


def designs_where(is_wanted: Callable[[type[Design]], bool]) -> Message:
    """Those designs, as a message offers a choice of them."""
    wanted = filter(is_wanted, DESIGNS.values())
    return listing((Field("design", each.name, each.__name__) for each in wanted), " or ")


def warn_of_cautions(design: Design) -> None:
    """For a public function to call."""
    for caution in design.cautions():
        warnings.warn(caution, stacklevel=3)


def check_design(design: object) -> None:
    if not isinstance(design, Design):
        *others, last = (each.__name__ for each in DESIGNS.values())
        raise InputError(f"design is {design!r}; make one with {', '.join(others)} or {last}")
