"""What a scan is asked to compute, checked."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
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
from ...questions.broadcast import Broadcast
from ...questions.study import (
    Question,
    design_class,
    effect_fields,
    options_of,
    question_from,
    question_names,
)
from .file_options import COLUMNS, USUAL_COLUMNS, FileOptions


@dataclass(frozen=True)
class Request:
    design: Design
    question: Question
    """Its effect is the minor allele's. What it leaves open comes from the file."""
    effect_from_file: bool
    cohort: bool
    """Whether the proportion of cases is to stand for the prevalence, or for the design's own rate."""
    stated_fields: dict[str, Any]
    """Fields of the design that the user chose, although the file would otherwise set them."""
    columns: tuple[str, ...]
    file: FileOptions
    alternatives: Mapping[str, Callable[[], "Request"]] = field(default_factory=dict)
    """By type of trait: what to compute for a file of that type, where the design was left to the file."""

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
        return not (self.file.ignore_info or self.file.n_from_se) and self.question.r2 is None

    @property
    def suits_normal_formula(self) -> bool:
        """Whether a standard error alone gives a row's power."""
        return self.design.tested.estimates_beta and not isinstance(self.question.effect, Effect)

    @property
    def needs_no_frequency(self) -> bool:
        """Whether a row can be answered without a frequency, from its standard error alone."""
        return bool(self.file.n_from_se) and self.suits_normal_formula


def request_for(design: Design, *, cohort: bool = False, **keywords: Any) -> Request:
    """From a design and the keywords of `gwaspower.scan`."""
    check_design(design)
    if cohort and not design.outcome.can_be_cohort:
        raise InputError(f"cohort does not belong to the {design.name} design; drop it")
    if isinstance(design.sample.fixed_case_fraction, np.ndarray):
        raise InputError("a scan's design needs one case_fraction; per-row counts come from the file")
    values = NamedValues({name: keywords.pop(name, None) for name in (*question_names(), "freq_of")})
    if design.sample.fixed_case_fraction is not None:
        values.setdefault("case_fraction", design.sample.fixed_case_fraction)
    return _request(design, values, cohort, **keywords)


def request_from(values: NamedValues, **keywords: Any) -> Request:
    """From named values that describe the design too."""
    kind = design_class(values)
    # Where the file is to give the proportion of cases, a half holds its place.
    design = kind.from_values(values, question_from(kind, values).case_fraction or 0.5)
    request = _request(
        design, values, design.sample.is_cohort and kind.outcome.sampling.rate_field not in values, **keywords
    )
    if values.among("design", "cases", "case_fraction"):
        return request
    alternatives = {
        each.outcome.trait_type: partial(
            request_from, NamedValues(values | {"design": each.name}), **keywords
        )
        for each in DESIGNS.values()
        if each.registration.is_chosen_by_file and values.keys() <= options_of(each).keys()
    }
    return replace(request, alternatives=alternatives)


def _request(
    design: Design,
    values: NamedValues,
    cohort: bool,
    /,
    effect_from_file: bool = False,
    columns: str | Sequence[str] | None = None,
    **file_options: Any,
) -> Request:
    question = question_from(design, values)
    if effect_from_file and question.effect is not None:
        raise InputError(
            Message("give only one of ", effect_fields(design), " and ", Field("effect_from_file"))
        )
    added = _columns(design, columns, question.effect, effect_from_file)
    file = FileOptions(**file_options)
    if file.n_from_se and ("n" in values or file.effective_n):
        other = Field("effective_n" if file.effective_n else "n")
        raise InputError(message("{@n_from_se} and {other} both give the sample size; keep one", other=other))
    _check_some_row_is_possible(design, question)
    chosen = {**design.file_rules.stated_fields, **values.among("freq_of")}
    return Request(design, question, effect_from_file, cohort, chosen, added, file)


def _columns(
    design: Design, asked: str | Sequence[str] | None, effect: Any, from_file: bool
) -> tuple[str, ...]:
    refused: dict[str, str] = {}
    if lacks_effect := effect is None and not from_file:
        text = "needs an effect; give one of {effects} and {@effect_from_file}"
        refused = dict.fromkeys(("power", "required_n"), message(text, effects=effect_fields(design)))
    elif isinstance(effect, Effect) and effect.depends_on_n:
        refused = {
            "required_n": message("cannot be found, as {form} itself changes with n", form=Field(effect.name))
        }
    if asked is None:
        return tuple(name for name in USUAL_COLUMNS if name not in refused)
    names = [name.strip().lower() for name in asked.split(",")] if isinstance(asked, str) else list(asked)
    for name in names or [""]:
        check_choice("a column", name, COLUMNS)
        if name in refused:
            text = Message(f"the column {name} ", refused[name])
            # A beta suits whichever design the file turns out to call for.
            raise MissingFacts(text, beta=0.1) if lacks_effect else InputError(text)
    return tuple(dict.fromkeys(names))


def _check_some_row_is_possible(design: Design, question: Question) -> None:
    """Raise now what would otherwise be the status of every row."""
    broadcast = Broadcast(
        design,
        np.geomspace(1e-9, 0.5, 12),
        beta=0.0 if question.effect is None else question.effect,
        n=question.n or 1e12,
        alpha=question.alpha,
        case_fraction=0.5,  # the file may be yet to give it
    )
    with np.errstate(all="ignore"):
        chunk = broadcast.chunk(slice(0, broadcast.size))
        faults = list(broadcast.faults(chunk, np.ones(broadcast.size, bool), expected=True))
    if faults and faults[0].rows.all():
        raise InputError(faults[0].message(broadcast.size - 1))
