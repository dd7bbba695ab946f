"""A scan's closing message: what it read and assumed, and what it doubts."""

import os
from collections import Counter
from dataclasses import MISSING, fields, is_dataclass
from typing import Any

import numpy as np

from ...arguments.messages import Field, Message, message
from ...arguments.options import Group
from ...array_types import Json
from ...designs.interface.design import Design
from ...designs.interface.effects import Effect
from ...population.covariates import ObservedCovariates
from ...population.genotypes import MODELS
from ...sumstats.columns.choice import column_option
from ..blocks.tally import Tally
from ..options.request import Request
from ..plan.scan_plan import ScanPlan
from ..qc.scales import scale_warnings
from ..qc.size_warnings import size_notes, size_warnings
from ..status import LOW_COUNT


def as_json(value: Any) -> Any:
    if isinstance(value, ObservedCovariates):
        return {
            "type": "ObservedCovariates",
            "rows": len(value.matrix),
            "effects": value.effects.tolist(),
        }
    if is_dataclass(value):
        named = {f.name: as_json(getattr(value, f.name)) for f in fields(value)}
        return {"type": type(value).__name__, **named}
    if isinstance(value, str):
        return str(value)  # not a subclass, which other serialisers may refuse
    return [as_json(each) for each in value] if isinstance(value, tuple) else value


def used_columns(plan: ScanPlan) -> dict[str, str]:
    roles = [plan.frequencies.role, "info", "test"]
    roles += ["beta", "odds_ratio", "effect_allele", "freq_allele"] * plan.request.effect_from_file
    roles += ["id", "chromosome", "position", "effect_allele", "other_allele"] * bool(plan.panel)
    roles += ["se"]
    roles += [role for role in ("n", "cases", "controls", "effective_n") if role in plan.sizes.used_roles]
    found = plan.variants.fields
    return {role: found[role].label for role in roles if role in found}


def warnings_of(plan: ScanPlan, tally: Tally) -> list[str]:
    found, counts = [*plan.warnings, *scale_warnings(plan)], tally.counts
    found += plan.design.with_case_fraction(plan.typical_case_fraction).tested.cautions
    found += size_warnings(plan.sizes, counts)
    found += _repeated_files(plan.variants.table.source_names)
    found += plan.ploidy.warnings(counts)
    found += plan.implied_sizes.warnings(counts) if plan.implied_sizes else []
    found += plan.panel.warnings(counts) if plan.panel else []
    found += [doubt for role, doubt in plan.variants.choice.doubts.items() if plan.could_use(role)]
    for coding in (coding for coding in MODELS if counts["tested_as", coding]):
        found.append(
            message(
                "{count:,} rows were tested with {coding} coding but the design tests {tested_coding}; "
                "{field} describes the test that was run",
                count=counts["tested_as", coding],
                coding=coding,
                field=Field("coding", coding),
                tested_coding=plan.design.tested.coding,
            )
        )
    if count := counts["failed_search"]:
        found.append(f"detectable_beta is NA in {count:,} rows where a fit failed; such an effect may exist")
    if counts["above_one"] > max(5, tally.statuses.sum() / 100):
        found.append(
            message(
                "{count:,} frequencies are above 1; for percent give {@freq_unit:percent}",
                count=counts["above_one"],
            )
        )
    return found + _why_nothing_was_computed(plan, tally)


def _repeated_files(names: list[str]) -> list[str]:
    times = Counter(os.path.realpath(name) for name in names if os.path.isfile(name))
    return [
        f"{path} was given {count} times, so its rows are repeated"
        for path, count in times.items()
        if count > 1
    ]


def _why_nothing_was_computed(plan: ScanPlan, tally: Tally) -> list[str]:
    if tally.statuses[: LOW_COUNT + 1].any():
        return []
    by_status = tally.by_status(plan.statuses)
    if not by_status:
        return ["no row was computed: the table has a header and no rows"]
    status = max(by_status, key=lambda name: (name != "not_variant_test", by_status[name]))
    subject = status.partition("_")[2]
    causes = {
        "malformed_row": "the rows do not have the header's number of cells; check {@separator}",
        "not_variant_test": "no row is of a variant's own test; {@test_column} names the column of tests",
        "multiallelic": "the numbers hold commas; if those are decimal marks, give {@decimal:comma}",
        "not_in_freq_file": "no variant matches; check the names, genome build and alleles of {@freq_file}",
        "monomorphic": "every frequency is 0 or 1; check {@freq_column}, or join others with {@freq_file}",
        "freq": "the frequencies cannot be used; check {@freq_column} and {@freq_unit}, or give {@freq_file} "
        "or {@n_from_se}",
        "n": "the sample sizes cannot be used; check {@n_column}, or give the size as an option, or "
        "{@n_from_se}",
        "info": "the imputation qualities cannot be used; check {@info_column}, or give {@ignore_info}",
        "se": "the standard errors cannot be used; check {@se_column} and {@decimal}",
        "effect": "the effects cannot be used; check {@beta_column} and {@decimal}",
    }
    cause = causes.get(status) or causes.get(subject) or "the design cannot have these rows' values"
    return [message("no row was computed, mostly as {status}: " + cause, status=status)]


def _not_found(plan: ScanPlan) -> list[str]:
    """Says that there is no standard error or quality, which changes what the scan can do."""
    variants, notes = plan.variants, list[str]()
    wanted = {"se": "no standard error was found, so the sizes cannot be checked"}
    if plan.could_use("info"):
        wanted["info"] = "no imputation quality was found, so r2 is 1"
    for role, text in wanted.items():
        if role not in variants.fields:
            likeliest = variants.choice.likeliest(role)
            advice = f"; if it is {likeliest}, give " if likeliest else "; name it with "
            notes.append(Message(text, advice, column_option(role, likeliest or "")))
    return notes


def notes_of(plan: ScanPlan, tally: Tally) -> list[str]:
    """The format, columns and assumptions that were used, and what became of the rows."""
    variants, design, sizes = plan.variants, plan.design, plan.sizes
    request = plan.request
    fields, used = variants.fields, used_columns(plan)
    further = [
        "chromosome",
        *["position"] * bool(request.file.build),
        *["freq_allele"] * plan.codes_tested_allele,
    ]
    further += ["ref", "alt"] * bool(plan.panel and "other_allele" not in fields)
    used |= {role: fields[role].label for role in further if role in fields}
    shown = (
        f"{role} = {label}" + " (by its name)" * (role in variants.choice.guessed)
        for role, label in used.items()
    )
    files = variants.table.source_names
    notes = [
        *[f"files: {len(files)}, from {files[0]} to {files[-1]}"] * (len(files) > 1),
        f"format: {variants.layout.title}" + (f", {variants.population}" if variants.population else ""),
        "columns: " + (", ".join(shown) or "none"),
        *variants.choice.notes,
        *plan.tested_rows.notes,
        *_not_found(plan),
        *(plan.panel.notes(tally.counts) if plan.panel else ()),
    ]
    described = design_facts(plan)
    facts = {name: _in_brief(value) for name, value in (_of_trait(design, described) | described).items()}
    hidden = {"type", "case_fraction"} | _usual_methods(design)
    listed = ", ".join(f"{k} {v}" for k, v in facts.items() if k not in hidden and (v or v is False))
    notes.append(f"design: {design.name}; {listed}")
    notes += _test_note(plan)
    size = f"n {plan.implied_sizes.words if plan.implied_sizes else sizes.n_words}"
    if request.has_cases:
        sampling = "cohort" if design.sample.is_cohort else "case-control"
        source = (
            sizes.fraction_words or f"equal to the {design.outcome.sampling.rate_field.replace('_', ' ')}"
        )
        size += f"; {sampling}, proportion of {design.outcome.sampling.word} {source}"
    notes.append(f"sample: {size}" + (f"; r2 {request.question.r2:g}" if request.question.r2 else ""))
    notes += plan.implied_sizes.notes(tally.counts) if plan.implied_sizes else size_notes(sizes, tally.counts)
    asked = request.question
    notes.append(f"effect: {_effect_words(request)}; alpha {asked.alpha:g}; target power {asked.power:g}")
    notes += variants.table.closing_remarks()
    notes += [
        f"the input has a column {old}, so ours is {new}"
        for old, new in plan.output_names.items()
        if old != new
    ]
    if count := tally.counts["no_info"]:
        notes.append(f"{count:,} rows have no imputation quality and were taken as r2 = 1")
    notes += plan.ploidy.notes(tally.counts)
    statuses = ", ".join(f"{count:,} {name}" for name, count in tally.by_status(plan.statuses).items())
    return [*notes, f"{tally.statuses.sum():,} rows" + (f": {statuses}" if statuses else "")]


def _test_note(plan: ScanPlan) -> list[str]:
    """For a design that could take its test from the file: which it has, and why."""
    test, title = plan.design.tested.test, plan.variants.layout.title
    if "test" in plan.request.stated_fields:
        return [f"test: {test}, as given"]
    if not plan.request.design.file_rules.takes_file_test:
        return []
    reason = f"the usual one in {title} files" if plan.file_test else "as the file does not show its own"
    return [message("test: {name}, {reason}; {@test} chooses another", name=test, reason=reason)]


def _usual_methods(design: Design) -> set[str]:
    """The settings of how power is computed that are at their defaults, its trait's among them."""
    usual: set[str] = set()
    for field in fields(design):  # type: ignore[arg-type]
        value, option = getattr(design, field.name), design.registration.options.get(field.name)
        if isinstance(value, Design):
            usual |= _usual_methods(value)
        elif option and option.group == Group.METHOD:
            default = field.default if field.default_factory is MISSING else field.default_factory()
            usual |= {field.name} if value == default else set()
    return usual


def _in_brief(fact: Any) -> Any:
    """A list by its length, an object by its type, and a number to six digits."""
    if isinstance(fact, float):
        return float(f"{fact:.6g}")
    return len(fact) if isinstance(fact, list) else fact["type"] if isinstance(fact, dict) else fact


def _of_trait(design: Design, facts: Json) -> Json:
    """The facts of the design that this one is built on, or else its own."""
    return next(
        (value for name, value in facts.items() if isinstance(getattr(design, name, None), Design)), facts
    )


def design_facts(plan: ScanPlan) -> Json:
    """With None for a proportion of cases that comes from the file."""
    request = plan.request
    design, fraction = plan.design, request.question.case_fraction
    is_rate_replaced = request.cohort or (
        design.outcome.sampling.rate_gives_way() and plan.sizes.fraction_words
    )
    facts = as_json(design.with_case_fraction(fraction) if is_rate_replaced else design)
    of_trait = _of_trait(design, facts)
    if "case_fraction" in of_trait:
        of_trait["case_fraction"] = fraction
    if is_rate_replaced and fraction is None:
        of_trait[design.outcome.sampling.rate_field] = None
    return facts


def _effect_words(request: Request) -> str:
    if request.effect_from_file:
        return "each row's own, of its effect allele"
    if isinstance(request.question.effect, Effect):
        return f"{request.question.effect.name} {request.question.effect.value:g}"
    if request.question.effect is None:
        return "none given; detectable_beta is of the minor allele"
    ratio = (
        f" (ratio {np.exp(request.question.effect):.6g})"
        if request.design.outcome.effect_scale.ratios
        else ""
    )
    return f"beta {request.question.effect:.6g}{ratio} for the minor allele"
