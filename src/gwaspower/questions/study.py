"""From plain named values to a design and a question about it. The command and the scan share this."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from math import log
from typing import Any, NamedTuple, TypeVar

import numpy as np

from ..arguments.checks import check_choice, invalid
from ..arguments.messages import Field, Message, all_of, listing, message
from ..arguments.missing import Missing, MissingFacts
from ..arguments.options import Group, NamedValues, Option, in_group
from ..arguments.ranges import FINITE, POSITIVE, PROBABILITY, PROPORTION, SIGNIFICANCE_LEVEL, Range
from ..array_types import Values
from ..designs.interface.design import DESIGNS, Design, designs_where
from ..designs.interface.effects import Effect
from ..exceptions import InputError
from .public import DIRECTIONS

Result = TypeVar("Result")
Check = Callable[[Range, str, Any], Values]
"""Converts and checks a named value: `Range.number` takes one number, and `Range.frozen` an array too."""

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
    """Beta, or an `Effect`."""
    n: Any
    case_fraction: Any
    r2: Any
    alpha: float
    power: float
    direction: str

    @property
    def test(self) -> dict[str, Any]:
        """The keywords that all three questions take."""
        return {"alpha": self.alpha, "r2": 1.0 if self.r2 is None else self.r2}


class Study(NamedTuple):
    """One row of a planning table, or a block of rows that differ only in `broadcasting_names`."""

    values: NamedValues
    design: Design
    freq: Any
    question: Question


def design_class(values: Mapping[str, Any]) -> type[Design]:
    name = values.get("design") or next(iter(DESIGNS))
    check_choice("design", name, DESIGNS)
    return DESIGNS[name]


def option_groups(design: Design | type[Design]) -> list[Mapping[str, Option]]:
    """Every value that a study of this design takes, in the order of a planning table's columns."""
    scale, (default, *_) = design.outcome.effect_scale, DESIGNS
    choice = Option(
        str, f"The kind of study: {', '.join(DESIGNS)}; by default, {default}.", is_one_value=True
    )
    ratios = {name: f"The effect, as its {name.replace('_', ' ')}." for name in sorted(scale.ratios)}
    beta = {"beta": "The effect, as the log of a ratio, or in the units of a quantitative trait."}
    return [
        {"design": choice, "freq": Option(float, "The frequency of the effect allele.")},
        *(
            {name: Option(float, text, group=Group.EFFECT) for name, text in effects.items()}
            for effects in (ratios, beta, {form.name: form.help for form in scale.forms})
        ),
        _SIZES,
        _COUNTS if design.outcome.has_cases else {},
        design.registration.options,
        _THRESHOLDS,
    ]


def options_of(design: Design | type[Design]) -> dict[str, Option]:
    return {name: option for group in option_groups(design) for name, option in group.items()}


def question_names() -> set[str]:
    """The values that `question_from` reads, for any design."""
    return {*_SIZES, *_COUNTS, *_THRESHOLDS}.union(
        *(each.outcome.effect_scale.names for each in DESIGNS.values())
    )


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
    if name not in options_of(design):
        owners = designs_where(lambda each: name in options_of(each))
        complaint = f" does not belong to the {design.name} design; drop it, or use "
        raise InputError(Message(Field(name), complaint, owners))


def check_needs(lists: Mapping[str, Sequence[Any]]) -> None:
    """Refuse a value that does nothing in any row of the table that combines these lists."""
    first_row = {name: values[0] for name, values in lists.items()}
    for name, option in options_of(design_class(first_row)).items():
        if name not in lists or not (needs := option.needs):
            continue
        if not any(needs.setting in ("", value) for value in lists.get(needs.name, ())):
            raise InputError(Message(Field(name), " belongs to ", needs))


def question_from(
    design: Design | type[Design], values: NamedValues, check: Check = Range.number
) -> Question:
    """Return the question that the values ask. `check` reads the effect, the sizes and r2."""
    for name in values:
        check_belongs(design, name)
    direction = values.get("direction", "risk")
    check_choice("direction", direction, DIRECTIONS)
    return Question(
        _effect(design, values, check),
        *_size(values, check),
        check(PROPORTION, "r2", values["r2"]) if "r2" in values else None,
        _significance_level(values),
        PROBABILITY.number("power", values.get("power", 0.8)),
        direction,
    )


def study_from(values: NamedValues, *, needs_effect: bool, needs_n: bool) -> Study:
    """Return the checked study. Those of its values that `broadcasting_names` lists may be arrays."""
    return with_all_facts(partial(_study, needs_effect=needs_effect, needs_n=needs_n), values)


def with_all_facts(
    build: Callable[[NamedValues], Result],
    values: NamedValues,
    look_further: Callable[[Result], None] | None = None,
) -> Result:
    """Call `build`. If a fact is missing, go on with an example of it, to find every other that is.

    `look_further` is called once with what the examples made, to raise what a later step would miss.
    """
    missing, tried = Missing(), None
    try:
        while tried != missing.example:
            tried, built = dict(missing.example), []
            with missing:
                built.append(build(values.filled(tried)))
        if missing and built and look_further:
            with missing:
                look_further(built[0])
    except (InputError, OSError):  # perhaps an example's doing, so it waits for the user's own values
        if not missing:
            raise
    missing.check()
    return built[0]


def _study(values: NamedValues, needs_effect: bool, needs_n: bool) -> Study:
    kind = design_class(values)
    values.require(freq=0.2)
    question = question_from(kind, values, Range.frozen)
    if needs_n and question.n is None:
        counts = message(", or {@cases} and {@controls}") if kind.outcome.has_cases else ""
        raise MissingFacts(Message("the study needs the sample size: ", Field("n"), counts), n=10_000)
    design = _design(kind, values, question.case_fraction)
    if needs_effect:
        require_effect(design, question)
    return Study(values, design, values["freq"], question)


def _design(kind: type[Design], values: NamedValues, case_fraction: Any) -> Design:
    """Return the design of these values, at a case fraction that is None, a number or an array."""
    if not isinstance(case_fraction, np.ndarray):
        return kind.from_values(values, case_fraction)
    design = kind.from_values(values, case_fraction.item(0))
    return design.with_fields(case_fraction=case_fraction)


def effect_fields(design: Design | type[Design]) -> Message:
    return listing(map(Field, design.outcome.effect_scale.names))


def require_effect(design: Design | type[Design], question: Question) -> None:
    if question.effect is None:
        example = dict.fromkeys(design.outcome.effect_scale.ratios[:1], 1.2) or {"beta": 0.1}
        raise MissingFacts(Message("the study needs an effect: one of ", effect_fields(design)), **example)


def _effect(design: Design | type[Design], values: NamedValues, check: Check) -> Values | Effect | None:
    given = values.among(*design.outcome.effect_scale.names)
    if len(given) > 1:
        raise InputError(Message(all_of(given), " both give the effect; keep one"))
    if not given:
        return None
    name, value = given.popitem()
    if name in design.outcome.effect_scale.ratios:
        return _log(check(POSITIVE, name, value))
    value = next((form(value) for form in design.outcome.effect_scale.forms if form.name == name), value)
    if isinstance(value, Effect):
        check(FINITE, value.name, value.value)
        return value
    return check(FINITE, name, value)


def _log(ratio: Values) -> Values:
    """Return the logarithm by `math.log`, so that a ratio has the same beta alone and in a list."""
    return np.vectorize(log)(ratio) if isinstance(ratio, np.ndarray) else log(ratio)


def _size(values: NamedValues, check: Check) -> tuple[Values | None, Values | None]:
    """The people and the proportion of cases, which counts of both groups may repeat but not contradict."""
    n = check(POSITIVE, "n", values["n"]) if "n" in values else None
    fraction = (
        check(PROBABILITY, "case_fraction", values["case_fraction"]) if "case_fraction" in values else None
    )
    if "cases" not in values and "controls" not in values:
        return n, fraction
    values.require(cases=5000, controls=5000)
    cases, controls = (check(POSITIVE, name, values[name]) for name in ("cases", "controls"))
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
    if "bonferroni" not in values:
        return SIGNIFICANCE_LEVEL.number("alpha", values.get("alpha", 5e-8))
    tests = FINITE.number("bonferroni", values["bonferroni"])
    if tests < 1:
        raise invalid("bonferroni", f"is {tests:g}; it must be 1 or more tests")
    return SIGNIFICANCE_LEVEL.number("alpha", PROBABILITY.number("alpha", values.get("alpha", 0.05)) / tests)
