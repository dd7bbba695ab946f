"""Turns plain named values into a design and a question about it. The command and the scan share this.

It also lists the options that a study takes, so that the names are read where they are declared.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import chain
from math import log
from typing import Any, NamedTuple, TypeVar

import numpy as np

from ..arguments.checks import check_choice, invalid
from ..arguments.messages import Field, Message, all_of, listing, message
from ..arguments.missing import MissingFacts, MissingFactsCollector
from ..arguments.options import Group, NamedValues, Option, in_group
from ..arguments.ranges import FINITE, POSITIVE, PROBABILITY, PROPORTION, SIGNIFICANCE_LEVEL, Range
from ..array_types import Values
from ..designs.interface.combination import COMBINATIONS, Combined
from ..designs.interface.design import DESIGNS, Design, designs_where
from ..designs.interface.effects import Effect
from ..exceptions import InputError
from .populations import frequencies_by_population
from .public import DIRECTIONS

Result = TypeVar("Result")
Check = Callable[[Range, str, Any], Values]
"""A function that checks a named value: `Range.number` takes one number, `Range.frozen` an array too."""

_GENOME_WIDE_ALPHA = 5e-8
_FAMILY_WISE_ALPHA = 0.05
"""The default significance level when it is to be divided among a stated number of tests."""
_DEFAULT_POWER = 0.8

_FRACTION_TOLERANCE = 1e-9
"""How far a stated case fraction may lie from that of the counts. Tables print ten digits."""

_SIZES = in_group(
    Group.SAMPLE,
    {
        "r2": Option(float, "The imputation quality, or the LD (r²) with the causal variant; by default, 1."),
        "n": Option(float, "The sample size, in people or in trios.", is_count=True),
    },
)
_COUNTS = in_group(
    Group.SAMPLE,
    {
        "cases": Option(float, "The number of cases.", is_count=True),
        "controls": Option(float, "The number of controls.", is_count=True),
        "case_fraction": Option(float, "The proportion of cases in the sample."),
    },
)
_THRESHOLDS = in_group(
    Group.THRESHOLDS,
    {
        "alpha": Option(float, "The two-sided significance level; by default, 5e-8."),
        "bonferroni": Option(
            float,
            "Divide the significance level, which is then 0.05 by default, by this many tests.",
            is_count=True,
        ),
        "power": Option(float, "The target power; by default, 0.8."),
        "direction": Option(str, "The direction of the detectable effect: risk (the default) or protective."),
    },
)


@dataclass(frozen=True)
class Question:
    """What is asked of a design, checked. What was not given is None.

    In a planning table the effect, n, the case fraction and r2 may be arrays that broadcast together.
    """

    effect: Any
    """Beta, or an `Effect`. A ratio has been turned into its logarithm."""
    n: Any
    case_fraction: Any
    r2: Any
    alpha: float
    """The significance level of one test, after any Bonferroni correction."""
    power: float
    """The target power."""
    direction: str
    """The direction of the detectable effect: "risk" or "protective"."""

    @property
    def test(self) -> dict[str, Any]:
        """The keywords that all three questions take."""
        return {"alpha": self.alpha, "r2": 1.0 if self.r2 is None else self.r2}


class Study(NamedTuple):
    """One row of a planning table, or a block of rows that differ only in `broadcasting_names`."""

    values: NamedValues
    """The values as the user gave them."""
    design: Design
    freq: Any
    question: Question
    notes: tuple[str, ...] = ()
    """What the user should be told of how the values were understood."""


def combined_design(values: NamedValues) -> Combined | None:
    """Return the design of several studies that an option such as `cohorts` asks for, or None if none does.

    Its question is `question_from(design, values.without("case_fraction"))`, as that option is the parts'.
    """
    for name, combination in COMBINATIONS.items():
        if name in values:
            return combination.from_values(values)
    return None


def options_for(values: Mapping[str, Any]) -> dict[str, Option]:
    """Return the options that may go with these values, as far as that is known before any file is read.

    An error is raised if a value is not among them.
    """
    kind = design_class(values)
    combinations = [each for name, each in COMBINATIONS.items() if name in values]
    if not combinations:
        for name in values:
            check_belongs(kind, name)
        return options_of(kind)
    # The parts may turn out to be of any design.
    *earlier, thresholds = zip(*map(option_groups, reversed(DESIGNS.values())), strict=True)
    groups = [*chain(*earlier), *(each.options for each in combinations), *thresholds]
    return {name: option for group in groups for name, option in group.items()}


def design_class(values: Mapping[str, Any]) -> type[Design]:
    """Return the kind of design that the values name, or else the default one."""
    name = values.get("design") or _default_design_name()
    check_choice("design", name, DESIGNS)
    return DESIGNS[name]


def _default_design_name() -> str:
    return next(iter(DESIGNS))


def option_groups(design: Design | type[Design]) -> list[Mapping[str, Option]]:
    """Return every option that a study of this design takes, in the order of a planning table's columns."""
    scale = design.outcome.effect_scale
    design_help = f"The kind of study: {', '.join(DESIGNS)}; by default, {_default_design_name()}."
    main_options = {
        "design": Option(str, design_help, is_one_value=True),
        "freq": Option(
            float,
            "The frequency of the effect allele. With --cohorts, it may be EUR=0.2,AFR=0.05.",
            is_by_population=True,
        ),
    }
    ratio_help = {name: f"The effect, as its {name.replace('_', ' ')}." for name in sorted(scale.ratios)}
    beta_help = {"beta": "The effect, as the log of a ratio, or in the units of a quantitative trait."}
    form_help = {form.name: form.help for form in scale.forms}
    return [
        main_options,
        _effect_options(ratio_help),
        _effect_options(beta_help),
        _effect_options(form_help),
        _SIZES,
        _COUNTS if design.outcome.has_cases else {},
        design.registration.options,
        _THRESHOLDS,
    ]


def _effect_options(help_by_name: Mapping[str, str]) -> dict[str, Option]:
    return {name: Option(float, text, group=Group.EFFECT) for name, text in help_by_name.items()}


def options_of(design: Design | type[Design]) -> dict[str, Option]:
    """Return every option that a study of this design takes, by name."""
    return {name: option for group in option_groups(design) for name, option in group.items()}


def question_names() -> set[str]:
    """Return the names of the values that `question_from` reads, for any design."""
    effect_names = {name for design in DESIGNS.values() for name in design.outcome.effect_scale.names}
    return {*_SIZES, *_COUNTS, *_THRESHOLDS, *effect_names}


def broadcasting_names(design: Design) -> frozenset[str]:
    """Return the values that may be arrays in one study of this design.

    Alpha and the target power are not among them, because interpolation tables need one of each. Nor
    are a cohort's counts, which set its prevalence or event rate, and so make another design.
    """
    names = {"freq", *design.outcome.effect_scale.names, *_SIZES}
    if design.sample.fixed_case_fraction is not None:
        names.update(_COUNTS)
    return frozenset(names)


def check_belongs(design: Design | type[Design], name: str) -> None:
    """Refuse an option that this design does not take, and name the designs that do."""
    if name not in options_of(design):
        owners = designs_where(lambda each: name in options_of(each))
        for asked_by, combination in COMBINATIONS.items():
            if name in combination.options and not owners:
                raise InputError(Message(Field(name), " belongs to ", Field(asked_by)))
        complaint = f" does not belong to the {design.name} design; drop it, or use "
        raise InputError(Message(Field(name), complaint, owners))


def check_needs(lists: Mapping[str, Sequence[Any]]) -> None:
    """Refuse a value that does nothing in any row of the table that combines these lists."""
    first_row = {name: values[0] for name, values in lists.items()}
    if isinstance(first_row.get("freq"), Mapping) and first_row.keys().isdisjoint(COMBINATIONS):
        tables = listing(map(Field, COMBINATIONS), " or ")
        raise InputError(message("{@freq} is given by population, which needs {tables}", tables=tables))
    for name, option in options_for(first_row).items():
        needs = option.needs
        if name not in lists or needs is None:
            continue
        given = lists.get(needs.name, ())
        is_met = needs.setting in given if needs.setting else len(given) > 0
        if not is_met:
            raise InputError(Message(Field(name), " belongs to ", needs))


def question_from(
    design: Design | type[Design], values: NamedValues, check: Check = Range.number
) -> Question:
    """Return the question that the values ask. `check` reads the effect, the sizes and r2."""
    for name in values:
        check_belongs(design, name)
    direction = values.get("direction", "risk")
    check_choice("direction", direction, DIRECTIONS)
    effect = _effect(design, values, check)
    n, case_fraction = _size_and_case_fraction(values, check)
    return Question(
        effect=effect,
        n=n,
        case_fraction=case_fraction,
        r2=_checked_if_given(values, "r2", PROPORTION, check),
        alpha=_significance_level(values),
        power=PROBABILITY.number("power", values.get("power", _DEFAULT_POWER)),
        direction=direction,
    )


def study_from(values: NamedValues, *, needs_effect: bool, needs_n: bool) -> Study:
    """Return the checked study. Those of its values that `broadcasting_names` lists may be arrays."""
    return with_all_facts(partial(_study, needs_effect=needs_effect, needs_n=needs_n), values)


def with_all_facts(
    build: Callable[[NamedValues], Result],
    values: NamedValues,
    look_further: Callable[[Result], None] | None = None,
) -> Result:
    """Return `build(values)`, or raise one error that names every missing fact.

    When `build` misses a fact, it is called again with an example of that fact, to find the next.
    `look_further` is called once with what the examples made, to raise what a later step would miss.
    """
    missing = MissingFactsCollector()
    examples_tried = None
    try:
        while examples_tried != missing.example:  # until an attempt finds nothing new
            examples_tried = dict(missing.example)
            built = []  # it stays empty if this attempt misses a fact
            with missing:
                built.append(build(values.with_defaults(examples_tried)))
        if missing and built and look_further:
            with missing:
                look_further(built[0])
    except (InputError, OSError):  # perhaps an example's doing, so it waits for the user's own values
        if not missing:
            raise
    missing.check()
    return built[0]


def _study(values: NamedValues, needs_effect: bool, needs_n: bool) -> Study:
    """Return the checked study, or raise `MissingFacts` for the first fact that it lacks."""
    if combined := combined_design(values):
        return _combined_study(combined, values, needs_effect, needs_n)
    kind = design_class(values)
    values.require(freq=0.2)
    question = question_from(kind, values, Range.frozen)
    if needs_n and question.n is None:
        counts = message(", or {@cases} and {@controls}") if kind.outcome.has_cases else ""
        raise MissingFacts(Message("the study needs the sample size: ", Field("n"), counts), n=10_000)
    design = _design(kind, values, question.case_fraction)
    if needs_effect:
        require_effect(design, question)
    return Study(values=values, design=design, freq=values["freq"], question=question)


def _combined_study(combined: Combined, values: NamedValues, needs_effect: bool, needs_n: bool) -> Study:
    """Return the study of a design whose parts have their own sizes. Without n, it is of those sizes."""
    design = combined.design
    values.require(freq=0.2)
    question = question_from(design, values.without("case_fraction"), Range.frozen)
    if needs_n and question.n is None:
        question = replace(question, n=sum(design.sample.cohort_sizes))
    if needs_effect:
        require_effect(design, question)
    freq = values["freq"]
    notes = combined.notes
    if isinstance(freq, Mapping):
        spelling = {name.casefold(): name for name in design.sample.populations}
        freq = {spelling.get(name.casefold(), name): value for name, value in freq.items()}
        frequencies_by_population(design.sample, freq)  # it raises an error if a population is missing
        if unused := [name for name in freq if name not in design.sample.populations]:
            notes += (message("no cohort is of {names}, which {@freq} names", names=" or ".join(unused)),)
    return Study(values=values, design=design, freq=freq, question=question, notes=notes)


def _design(kind: type[Design], values: NamedValues, case_fraction: Any) -> Design:
    """Return the design of these values, at a case fraction that is None, a number or an array."""
    if not isinstance(case_fraction, np.ndarray):
        return kind.from_values(values, case_fraction)
    design = kind.from_values(values, case_fraction.item(0))
    return design.with_fields(case_fraction=case_fraction)


def effect_fields(design: Design | type[Design]) -> Message:
    """Return the options that can give this design's effect, listed for a message."""
    return listing(map(Field, design.outcome.effect_scale.names))


def require_effect(design: Design | type[Design], question: Question) -> None:
    """Raise `MissingFacts`, with an example of an effect, if the question has none."""
    if question.effect is None:
        ratios = design.outcome.effect_scale.ratios
        example = {ratios[0]: 1.2} if ratios else {"beta": 0.1}
        raise MissingFacts(Message("the study needs an effect: one of ", effect_fields(design)), **example)


def _effect(design: Design | type[Design], values: NamedValues, check: Check) -> Values | Effect | None:
    """Return the effect as beta or as an `Effect`, or None if no option gives it."""
    scale = design.outcome.effect_scale
    given = values.among(*scale.names)
    if len(given) > 1:
        raise InputError(Message(all_of(given), " both give the effect; keep one"))
    if not given:
        return None
    name, value = given.popitem()
    if name in scale.ratios:
        return _log(check(POSITIVE, name, value))
    forms = {form.name: form for form in scale.forms}
    if name in forms:
        value = forms[name](value)
    if isinstance(value, Effect):  # a Python caller may also give one as `beta`
        check(FINITE, value.name, value.value)
        return value
    return check(FINITE, name, value)


def _log(ratio: Values) -> Values:
    """Return the logarithm by `math.log`, so that a ratio has the same beta alone and in a list."""
    return np.vectorize(log)(ratio) if isinstance(ratio, np.ndarray) else log(ratio)


def _checked_if_given(values: NamedValues, name: str, allowed: Range, check: Check) -> Values | None:
    return check(allowed, name, values[name]) if name in values else None


def _size_and_case_fraction(values: NamedValues, check: Check) -> tuple[Values | None, Values | None]:
    """Return n and the proportion of cases. Counts of both groups may repeat them but not contradict them."""
    n = _checked_if_given(values, "n", POSITIVE, check)
    fraction = _checked_if_given(values, "case_fraction", PROBABILITY, check)
    if "cases" not in values and "controls" not in values:
        return n, fraction
    values.require(cases=5000, controls=5000)
    cases = check(POSITIVE, "cases", values["cases"])
    controls = check(POSITIVE, "controls", values["controls"])
    with np.errstate(over="ignore"):  # an infinite total is refused later
        total = cases + controls
    n_differs = n is not None and np.any(n != total)
    fraction_differs = fraction is not None and np.any(np.abs(fraction - cases / total) > _FRACTION_TOLERANCE)
    if n_differs or fraction_differs:
        raise InputError(
            message("{@cases} and {@controls} contradict {@n} or {@case_fraction}; give one or the other")
        )
    return total, cases / total


def _significance_level(values: NamedValues) -> float:
    """Return the significance level of one test."""
    if "bonferroni" not in values:
        return SIGNIFICANCE_LEVEL.number("alpha", values.get("alpha", _GENOME_WIDE_ALPHA))
    tests = FINITE.number("bonferroni", values["bonferroni"])
    if tests < 1:
        raise invalid("bonferroni", f"is {tests:g}; it must be 1 or more tests")
    family_wise = PROBABILITY.number("alpha", values.get("alpha", _FAMILY_WISE_ALPHA))
    return SIGNIFICANCE_LEVEL.number("alpha", family_wise / tests)
