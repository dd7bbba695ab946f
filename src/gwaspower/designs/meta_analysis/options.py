"""A meta-analysis's options, and the cohorts that they and its table describe.

Any option of the cohorts' design is every cohort's default, which a filled cell of the table replaces.
"""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

from ...arguments.checks import invalid
from ...arguments.messages import Field, Message, message
from ...arguments.missing import MissingFacts
from ...arguments.options import Group, NamedValues, Option, in_group
from ...arguments.ranges import POSITIVE, PROBABILITY
from ...exceptions import InputError
from ...io.tables.dialect import TEXT_OPTIONS, TextOptions
from ...io.tables.table import is_path, listed
from ...questions.study import check_belongs, design_class, options_of
from ..interface.cohort_design import CohortDesign
from ..interface.design import DESIGNS, Design, designs_where
from .cohort import Cohort
from .table import CohortRow, CohortTable, read_cohort_table
from .table_columns import COUNTS

_TABLE = Field("cohorts")

OPTIONS = in_group(
    Group.META_ANALYSIS,
    {
        "cohorts": Option(
            str,
            "A table with a row for each cohort: its name, and its cases and controls, events or n. Columns "
            "for prevalence, test, quality and population are optional. Other options apply to every cohort.",
            is_one_value=True,
        ),
        "weights": Option(
            str, "The cohorts' weights: inverse-variance (the default) or sample-size.", needs=_TABLE
        ),
        "heterogeneity": Option(
            float, "The standard deviation of the true beta between cohorts; by default, 0.", needs=_TABLE
        ),
        "analysis": Option(str, "The meta-analysis is of fixed (the default) or random effects."),
        "standard_errors": Option(
            str,
            "Those that a cohort's saddlepoint or Firth test reports: from-p (the default, as from SAIGE) or "
            "at-null (REGENIE's --spa).",
            needs=_TABLE,
        ),
        "sheet": Option(str, "The sheet of a workbook of cohorts.", is_one_value=True, needs=_TABLE),
    },
)

_ANALYSES_OF_COHORTS = ("adjusted", "unadjusted", "mpmle")
"""The values of `analysis` that say how each cohort is analysed, and not how they are combined."""

_OF_COHORT = ("r2", "population", "name", "standard_errors")
"""The columns that are fields of a `Cohort`, and not of its design."""

_COLUMNS_OF_TRAIT = {
    "time-to-event": ("events", "event_rate"),
    "binary": ("cases", "controls", "prevalence", "case_fraction"),
}
"""The columns that show each type of trait. The first type that a table shows is its own."""

_DEVIATIONS = ("trait_sd", "residual_sd")
_SAME_FACTS = (_DEVIATIONS, ("event_rate", "case_fraction"))
"""Pairs of options that say one thing, so that a row which gives either replaces the default of both."""


class ReadCohorts(NamedTuple):
    """What the options say of a meta-analysis."""

    fields: Mapping[str, Any]
    """The arguments of `MetaAnalysis`."""
    remarks: Sequence[str]
    """What was guessed or left out in reading the table, which may be a mistake."""
    notes: Sequence[str]
    """What the table was taken to describe."""


def read_cohorts(values: NamedValues) -> ReadCohorts:
    """Return the meta-analysis that the options describe. `cohorts` is a path or a data frame."""
    if counted := values.among("cases", "controls"):
        text = "{option} is not needed, as {@cohorts} has the counts; drop it, or scale them all with {@n}"
        raise InputError(message(text, option=Field(next(iter(counted)))))
    table = _table(values)
    own = values.among("weights", "heterogeneity")
    defaults = values.without(*TEXT_OPTIONS, *(name for name in OPTIONS if name != "analysis"))
    if "analysis" in defaults and defaults["analysis"] not in _ANALYSES_OF_COHORTS:
        own["analysis"] = defaults.pop("analysis")
    kind = _kind_of_cohorts(table, defaults)
    _check_options_suit(kind, defaults)
    _check_one_unit(kind, table, defaults)
    defaults |= values.among(*TEXT_OPTIONS)  # a file of covariates is read with them too
    cohorts = [
        _cohort(kind, row, defaults, values.among("standard_errors")) for row in _spelt_alike(table.rows)
    ]
    return ReadCohorts({"cohorts": cohorts, **own}, table.remarks, _notes(table, cohorts, defaults))


def check_keywords(names: Iterable[str]) -> None:
    """Refuse a keyword that is no option of a meta-analysis or its cohorts, such as one of a question."""
    of_designs = (each.registration.options for each in DESIGNS.values() if issubclass(each, CohortDesign))
    known = {"design", "case_fraction", *OPTIONS}.union(*of_designs) - {"cohorts"}
    for name in names:
        if name not in known:
            raise invalid(
                name, f"is not an option of a table of cohorts; they are {', '.join(sorted(known))}"
            )


def _table(values: NamedValues) -> CohortTable:
    source = values.get("cohorts")
    stated = TextOptions.of(values)
    options = TextOptions(
        stated.separator, stated.decimal, stated.encoding, values.get("sheet"), is_hint=True
    )
    if is_path(source):
        return values.once(read_cohort_table, source, options)
    return read_cohort_table(source, options)


def _kind_of_cohorts(table: CohortTable, defaults: NamedValues) -> type[Design]:
    """Return the design that the user named, or else the one that the table and the options suit."""
    if "design" in defaults:
        kind = design_class(defaults)
        if not issubclass(kind, CohortDesign):
            choices = designs_where(lambda each: issubclass(each, CohortDesign))
            raise InputError(
                Message(f"{kind.name} studies cannot be the cohorts of a meta-analysis; use ", choices)
            )
        return kind
    filled = {role for row in table.rows for role in row.facts}
    shown = next((trait for trait, roles in _COLUMNS_OF_TRAIT.items() if filled.intersection(roles)), None)
    kinds = [each for each in DESIGNS.values() if issubclass(each, CohortDesign)]
    if shown:  # people also call events cases, so an option such as a hazard ratio can overrule that word
        kinds = [each for each in kinds if each.outcome.has_cases]
    kinds.sort(key=lambda each: each.outcome.trait_type != (shown or "quantitative"))
    suited = (each for each in kinds if defaults.keys() <= options_of(each).keys())
    return kinds[0] if shown == "time-to-event" else next(suited, kinds[0])


def _check_options_suit(kind: type[Design], defaults: NamedValues) -> None:
    for name in defaults:
        check_belongs(kind, name)
    for form in kind.outcome.effect_scale.forms:
        if form.name in defaults:
            raise InputError(
                message("{form} would differ between cohorts; give {@beta}", form=Field(form.name))
            )


def _check_one_unit(kind: type[Design], table: CohortTable, defaults: NamedValues) -> None:
    """Refuse to give a cohort the default standard deviation of 1 among others in the trait's own units."""
    lacking = [row for row in table.rows if row.facts.keys().isdisjoint(_DEVIATIONS)]
    has_deviation = "trait_sd" in kind.registration.options
    if has_deviation and 0 < len(lacking) < len(table.rows) and not defaults.among(*_DEVIATIONS):
        raise lacking[0].error(
            message("it has no standard deviation, as others do; fill it in, or give {@trait_sd}")
        )


def _spelt_alike(rows: Sequence[CohortRow]) -> list[CohortRow]:
    """Return the rows with each population in its first spelling, and each choice as an option has it."""
    populations: dict[str, str] = {}
    spelt = []
    for row in rows:
        facts = dict(row.facts)
        if "population" in facts:
            facts["population"] = populations.setdefault(facts["population"].casefold(), facts["population"])
        for role in facts.keys() & {"test", "standard_errors"}:
            facts[role] = "-".join(facts[role].lower().replace("_", " ").split())
        spelt.append(row._replace(facts=facts))
    return spelt


def _cohort(
    kind: type[Design], row: CohortRow, defaults: NamedValues, of_cohort: Mapping[str, Any]
) -> Cohort:
    """Return one row's cohort, or raise an error that names the row."""
    facts = dict(row.facts)
    try:
        n, fraction = _size_and_case_fraction(kind, facts)
        stated = {name: value for name, value in facts.items() if name in kind.registration.options}
        if fraction is not None:
            stated.pop("event_rate", None)  # a rate beside the counts is a rounded copy of them
            stated["case_fraction"] = fraction
        for pair in _SAME_FACTS:
            if stated.keys() & pair:
                defaults = defaults.without(*pair)
        values = defaults.without(*stated).with_defaults(stated)
        design = kind.from_values(values, values.get("case_fraction"))
        own = {**of_cohort, **{name: facts[name] for name in _OF_COHORT if name in facts}}
        return Cohort(design=design, n=n, **own)  # type: ignore[arg-type]
    except MissingFacts as error:
        raise _lacking(kind, row, error) from None
    except InputError as error:
        raise row.error(_naming_columns(error.args[0], {*facts, "n"})) from None


def _size_and_case_fraction(kind: type[Design], facts: Mapping[str, Any]) -> tuple[float, float | None]:
    """Return a row's number of people, and its proportion of cases or events if it gives one."""
    n = facts.get("n")
    word = "events" if "events" in facts else "cases"
    cases = facts.get(word)
    controls = facts.get("controls")
    if cases is not None and controls is not None:
        if n is not None and n != cases + controls:
            raise InputError(
                f"n is {n:,.0f}, but it has {cases:,.0f} {word} and {controls:,.0f} controls; correct one of "
                "them, or rename the column of n if that is an effective size"
            )
        n = cases + controls
    if n is None:
        raise InputError("it has no size; give its cases and controls, or n")
    POSITIVE.number("n", n)
    if not kind.outcome.has_cases:
        return n, None
    if cases is None and controls is None:
        fraction = facts.get("case_fraction")
        return n, None if fraction is None else PROBABILITY.number("case_fraction", fraction)
    if cases is None:
        cases = n - controls
    fewest_controls = 1 if kind.outcome.sampling.needs_controls else 0
    if not 0 < cases <= n - fewest_controls:
        raise InputError(f"it has {cases:,.0f} {word} among {n:,.0f} people; correct its counts, or drop it")
    return n, cases / n


def _lacking(kind: type[Design], row: CohortRow, error: MissingFacts) -> MissingFacts:
    """Return the error for a fact that a row's design lacks. Only a rate is the row's own fault."""
    sampling = kind.outcome.sampling
    if sampling.rate_field not in error.example:
        return error
    text = "{place} does not count its {cases}; give it a number of {cases}, or give {rate}"
    advice = message(text, place=row.place, cases=sampling.cases_word, rate=Field(sampling.rate_field))
    return MissingFacts(advice, **{sampling.rate_field: error.example[sampling.rate_field]})


def _naming_columns(text: str, columns: set[str]) -> Message:
    """Return a message in which the fields that came from the table are words, and so never become flags."""
    words: dict[str | Field, str] = {Field(name): name for name in columns}
    return Message(*(words.get(part, part) for part in Message(text).parts))


def _notes(table: CohortTable, cohorts: Sequence[Cohort], defaults: NamedValues) -> list[str]:
    """Return what the table was taken to hold, so that a column which was not understood is noticed."""
    outcome = cohorts[0].design.outcome
    people = sum(cohort.n for cohort in cohorts)
    count = f"{len(cohorts):,} cohorts" if len(cohorts) > 1 else "1 cohort"
    summary = f"{table.name}: {count} of a {outcome.trait_type} trait, with {people:,.0f} people"
    if outcome.has_cases:
        cases = sum(cohort.n * (cohort.design.sample.expected_case_fraction() or 0) for cohort in cohorts)
        summary += f" and {cases:,.0f} {outcome.sampling.cases_word}"
    used = {*cohorts[0].design.registration.options, *_OF_COHORT, *COUNTS, "case_fraction"}
    of_other_designs = dict.fromkeys(role for row in table.rows for role in row.facts if role not in used)
    if unused := [*table.unused_columns, *of_other_designs]:
        summary += f"; columns not used: {listed(unused)}"
    notes = [summary]
    for name in defaults.without("n", "r2"):  # those two are factors on the table's own
        if all(name in row.facts for row in table.rows):
            notes.append(Message(Field(name), " was not used, as every cohort has its own"))
    unselected = [
        each.name or f"cohort {i}" for i, each in enumerate(cohorts, 1) if each.design.sample.is_cohort
    ]
    if unselected and outcome.sampling.cohort_notice:
        who = "every cohort" if len(unselected) == len(cohorts) else listed(unselected)
        text = (
            "taken as a sample of the population: {who}; a case-control study needs its counts and a "
            "prevalence, from a column or {@prevalence}"
        )
        notes.append(message(text, who=who))
    return notes
