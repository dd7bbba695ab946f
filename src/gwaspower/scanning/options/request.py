"""Checks what a scan is asked to compute. Nothing here has seen the file."""

from collections.abc import Callable, Mapping, Sequence, Set
from dataclasses import dataclass, field, fields, replace
from functools import partial
from typing import Any

import numpy as np

from ...arguments.checks import check_choice
from ...arguments.messages import Field, Message, message
from ...arguments.missing import MissingFacts
from ...arguments.options import NamedValues
from ...designs.interface.design import DESIGNS, Design, check_design
from ...designs.interface.effects import Effect
from ...exceptions import InputError
from ...io.tables.dialect import TEXT_OPTIONS
from ...questions.broadcast import Broadcast
from ...questions.study import (
    Question,
    combined_design,
    design_class,
    effect_fields,
    options_of,
    question_from,
    question_names,
)
from .file_options import COLUMNS, USUAL_COLUMNS, FileOptions, is_switched_on

_PLACEHOLDER_FRACTION = 0.5  # of cases, until the file gives the real one

# If a fault holds at all these frequencies, in a study of any size, it would hold in every row.
_TRIAL_FREQUENCIES = np.geomspace(1e-9, 0.5, 12)
_VAST_STUDY = 1e12


@dataclass(frozen=True, kw_only=True)
class Request:
    """What the user asks of a scan."""

    design: Design
    question: Question
    """The effect, which is the minor allele's, the sizes and the thresholds. The file gives what is None."""
    effect_from_file: bool
    cohort: bool
    """Whether the proportion of cases is to stand for the prevalence, or for the design's own rate."""
    stated_fields: Mapping[str, Any]
    """The fields of the design that the user stated, and that the file must therefore not set."""
    columns: tuple[str, ...]
    """The columns to add."""
    file: FileOptions
    notes: tuple[str, ...] = ()
    """What the user should be told of how the options were understood."""
    alternatives: Mapping[str, Callable[[], "Request"]] = field(default_factory=dict)
    """If the user left the design to the file, what to compute instead for each other type of trait.

    The key "" is for a file that does not show its type.
    """

    @property
    def has_effect(self) -> bool:
        return self.question.effect is not None or self.effect_from_file

    @property
    def has_cases(self) -> bool:
        return self.design.outcome.has_cases

    @property
    def has_odds_ratios(self) -> bool:
        """Whether a linear model's effects, and an effective N, can stand for the design's own."""
        return self.has_cases and self.design.outcome.trait_type == "binary"

    @property
    def takes_info(self) -> bool:
        """Whether r2 is to come from the file's imputation quality."""
        rules = self.design.file_rules
        is_in_errors = self.file.n_from_se and not rules.models_dosages
        is_stated = self.question.r2 is not None or (rules.cohorts is not None and rules.cohorts.has_quality)
        return not (self.file.ignore_info or is_in_errors or is_stated)

    @property
    def suits_normal_formula(self) -> bool:
        """Whether a standard error alone would give a row's power."""
        return self.design.tested.estimates_beta and not isinstance(self.question.effect, Effect)

    @property
    def needs_no_frequency(self) -> bool:
        """Whether a row that has no frequency is answered from its standard error alone."""
        return bool(self.file.n_from_se) and self.suits_normal_formula


def keyword_names() -> set[str]:
    """Return every keyword that `request_for` takes."""
    of_file = {option.name for option in fields(FileOptions)}
    return {"cohort", "effect_from_file", "columns", "freq_of"} | question_names() | of_file


def request_for(design: Design, *, cohort: bool | None = False, **keywords: Any) -> Request:
    """Return the request that a design and the keywords of `gwaspower.scan` make."""
    check_design(design)
    is_cohort = is_switched_on("cohort", cohort)
    if is_cohort and not design.outcome.can_be_cohort:
        raise InputError(f"cohort does not belong to the {design.name} design; drop it")
    fraction = design.sample.fixed_case_fraction
    if isinstance(fraction, np.ndarray):
        raise InputError("a scan's design needs one case_fraction; per-row counts come from the file")
    values = NamedValues({name: keywords.pop(name, None) for name in (*question_names(), "freq_of")})
    if fraction is not None:
        values.setdefault("case_fraction", fraction)
    return _request(design, values, is_cohort, **keywords)


def request_from(values: NamedValues, **keywords: Any) -> Request:
    """Return the request that the command's options make. Its `values` describe the design too."""
    if combined := combined_design(values):
        request = _request(combined.design, values.without("case_fraction", *TEXT_OPTIONS), False, **keywords)
        return replace(request, notes=combined.notes)
    kind = design_class(values)

    def with_design(name: str) -> Callable[[], Request]:
        return partial(request_from, NamedValues(values | {"design": name}), **keywords)

    if left_to_file := design_left_to_file(values.keys()):
        # A file of any other type of trait gets the default design, which refuses the options.
        request = with_design(left_to_file)()
        other_traits = {"", "binary", "quantitative"} - {request.design.outcome.trait_type}
        return replace(request, alternatives=dict.fromkeys(other_traits, with_design(kind.name)))
    design = kind.from_values(values, question_from(kind, values).case_fraction or _PLACEHOLDER_FRACTION)
    lacks_rate = design.sample.is_cohort and kind.outcome.sampling.rate_field not in values
    request = _request(design, values, lacks_rate, **keywords)
    if values.among("design", "cases", "case_fraction"):
        return request
    alternatives = {
        DESIGNS[name].outcome.trait_type: with_design(name)
        for name in _designs_that_a_file_may_choose(values.keys())
    }
    return replace(request, alternatives=alternatives)


def design_left_to_file(options: Set[str]) -> str | None:
    """Return the design that a file may choose, if these options suit it and not the default design."""
    if "design" in options or options <= options_of(design_class({})).keys():
        return None
    return next(iter(_designs_that_a_file_may_choose(options)), None)


def _designs_that_a_file_may_choose(options: Set[str]) -> list[str]:
    """Return the names of the designs that a file can call for, and that take all these options."""
    return [
        name
        for name, each in DESIGNS.items()
        if each.registration.is_chosen_by_file and options <= options_of(each).keys()
    ]


def _request(
    design: Design,
    values: NamedValues,
    cohort: bool,
    /,
    effect_from_file: bool | None = False,
    columns: str | Sequence[str] | None = None,
    **file_options: Any,
) -> Request:
    question = question_from(design, values)
    uses_own_effects = is_switched_on("effect_from_file", effect_from_file)
    if uses_own_effects and question.effect is not None:
        effects = effect_fields(design)
        raise InputError(message("give only one of {effects} and {@effect_from_file}", effects=effects))
    added = _columns_to_add(design, columns, question.effect, uses_own_effects)
    file = FileOptions(**file_options)
    if design.file_rules.cohorts:
        file = file.for_cohorts()
    if file.n_from_se and ("n" in values or file.effective_n):
        other = Field("effective_n" if file.effective_n else "n")
        raise InputError(message("{@n_from_se} and {other} both give the sample size; keep one", other=other))
    _check_some_row_is_possible(design, question)
    return Request(
        design=design,
        question=question,
        effect_from_file=uses_own_effects,
        cohort=cohort,
        stated_fields={**design.file_rules.stated_fields, **values.among("freq_of")},
        columns=added,
        file=file,
    )


def _columns_to_add(
    design: Design, asked: str | Sequence[str] | None, effect: Any, effect_from_file: bool
) -> tuple[str, ...]:
    """Return the columns that were asked for, or else the usual ones that can be computed."""
    lacks_effect = effect is None and not effect_from_file
    why_impossible: dict[str, str] = {}
    if lacks_effect:
        text = "needs an effect; give one of {effects} and {@effect_from_file}"
        why_impossible = dict.fromkeys(("power", "required_n"), message(text, effects=effect_fields(design)))
    elif isinstance(effect, Effect) and effect.depends_on_n:
        text = "cannot be found, as {form} itself changes with n"
        why_impossible = {"required_n": message(text, form=Field(effect.name))}
    if asked is None:
        return tuple(name for name in USUAL_COLUMNS if name not in why_impossible)

    names = [name.strip().lower() for name in asked.split(",")] if isinstance(asked, str) else list(asked)
    for name in names or [""]:  # an empty list is refused as an empty name is
        check_choice("a column", name, COLUMNS)
        if name in why_impossible:
            text = Message(f"the column {name} ", why_impossible[name])
            # A beta suits whichever design the file turns out to call for.
            raise MissingFacts(text, beta=0.1) if lacks_effect else InputError(text)
    return tuple(dict.fromkeys(names))


def _check_some_row_is_possible(design: Design, question: Question) -> None:
    """Raise now what would otherwise be the status of every row."""
    trial = Broadcast(
        design,
        _TRIAL_FREQUENCIES,
        beta=0.0 if question.effect is None else question.effect,
        n=question.n or _VAST_STUDY,
        alpha=question.alpha,
        case_fraction=_PLACEHOLDER_FRACTION,
    )
    with np.errstate(all="ignore"):
        chunk = trial.chunk(slice(0, trial.size))
        faults = list(trial.faults(chunk, np.ones(trial.size, bool), nan_is_an_answer=True))
    if faults and faults[0].rows.all():
        raise InputError(faults[0].message(trial.size - 1))
