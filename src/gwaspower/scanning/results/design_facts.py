"""Describes the design that a scan used: as JSON for its summary, and in a line for its notes."""

from dataclasses import MISSING, fields, is_dataclass
from typing import Any

from ...arguments.options import Group
from ...array_types import Json
from ...designs.interface.design import Design
from ...population.covariates import ObservedCovariates
from ..plan.scan_plan import ScanPlan


def as_json(value: Any) -> Any:
    """Return a design, or any value in one, as plain data. Of observed covariates only the size is kept."""
    if isinstance(value, ObservedCovariates):
        return {"type": "ObservedCovariates", "rows": len(value.matrix), "effects": value.effects.tolist()}
    if is_dataclass(value):
        named = {field.name: as_json(getattr(value, field.name)) for field in fields(value)}
        return {"type": type(value).__name__, **named}
    if isinstance(value, tuple):
        return [as_json(each) for each in value]
    # Defaults that are marked as unstated are of subclasses, which other serialisers may refuse.
    if isinstance(value, str):
        return str(value)
    return float(value) if isinstance(value, float) else value


def design_facts(plan: ScanPlan) -> Json:
    """Return the design's fields, with None for a proportion of cases or a rate that comes from the file."""
    design = plan.design
    sampling = design.outcome.sampling
    given_fraction = plan.request.question.case_fraction
    is_rate_replaced = plan.request.cohort or (
        sampling.rate_overridden_notice() and plan.sizes.fraction_words
    )
    facts = as_json(design.with_case_fraction(given_fraction) if is_rate_replaced else design)
    of_trait = _facts_of_trait(design, facts)
    if "case_fraction" in of_trait:
        of_trait["case_fraction"] = given_fraction
    if is_rate_replaced and given_fraction is None:
        of_trait[sampling.rate_field] = None
    return facts


def design_note(plan: ScanPlan) -> str:
    """Return a line with the design's fields, less the empty ones and the usual settings of its method."""
    facts = design_facts(plan)
    hidden = {"type", "case_fraction"} | _usual_method_settings(plan.design)
    shown = []
    for name, fact in (_facts_of_trait(plan.design, facts) | facts).items():
        brief = _in_brief(fact)
        if name not in hidden and (brief or brief is False):
            shown.append(f"{name} {brief}")
    return f"design: {plan.design.name}; {', '.join(shown)}"


def _facts_of_trait(design: Design, facts: Json) -> Json:
    """Return the facts of the design that this one is built on, as an interaction is, or else its own."""
    for name, value in facts.items():
        if isinstance(getattr(design, name, None), Design):
            return value
    return facts


def _usual_method_settings(design: Design) -> set[str]:
    """Return the fields that say how power is computed and are at their defaults, its trait's among them."""
    usual: set[str] = set()
    for field in fields(design):  # type: ignore[arg-type]
        value = getattr(design, field.name)
        option = design.registration.options.get(field.name)
        if isinstance(value, Design):
            usual |= _usual_method_settings(value)
        elif option and option.group == Group.METHOD:
            default = field.default if field.default_factory is MISSING else field.default_factory()
            if value == default:
                usual.add(field.name)
    return usual


def _in_brief(fact: Any) -> Any:
    """Return a list's length, an object's type, or a number to six digits."""
    if isinstance(fact, list):
        return len(fact)
    if isinstance(fact, dict):
        return fact["type"]
    return float(f"{fact:.6g}") if isinstance(fact, float) else fact
