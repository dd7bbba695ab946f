"""Decides how a discovery study's rows are read, from its first rows and with the parts of a scan's plan."""

from dataclasses import dataclass

import numpy as np

from ..arguments.messages import Message, message
from ..arguments.missing import MissingFacts, Placeholder
from ..arguments.options import NamedValues
from ..designs.interface.design import Design
from ..exceptions import InputError
from ..io.tables.table import Block, Table, listed
from ..questions.study import question_from
from ..scanning.options.request import Request
from ..scanning.plan.assumptions import Assumption, ColumnStaysUnfit
from ..scanning.plan.case_columns import with_cases_as_people
from ..scanning.plan.derived_roles import with_derived_roles
from ..scanning.plan.effect_kinds import check_betas_and_ratios
from ..scanning.plan.frequencies import FrequencySource, choose_frequencies, frequency_role
from ..scanning.plan.population_frequencies import choose_population_columns
from ..scanning.plan.tested_rows import TestedRows, choose_tested_rows
from ..scanning.plan.trait import is_of_counts, judge_trait
from ..scanning.status import Counts, Status, statuses_of
from ..sumstats.columns.error_sources import ErrorReader, TestResult
from ..sumstats.columns.words import suggests
from ..sumstats.frequency_units import unit_warnings
from ..sumstats.gene_level import gene_level_columns
from ..sumstats.layouts.records import COUNT_ROLES, EFFECT_ROLES, FREQUENCY_ROLES
from ..sumstats.variant_keys import has_loci
from ..sumstats.variants import VariantTable, recognise_variants
from .discovery_options import DiscoveryOptions

_P_VALUE_OF_VCF = "FORMAT:LP"
_ROLES_THAT_DECIDE_LEADS = (*EFFECT_ROLES, "se", "test", "chromosome", "position")


@dataclass(frozen=True, kw_only=True)
class DiscoveryPlan:
    """Where each row's effect, standard error, p-value and frequency come from."""

    options: DiscoveryOptions
    request: Request
    """What the parts of a scan's plan were asked. It has no sizes, as those are the new study's."""
    variants: VariantTable
    tested_rows: TestedRows
    takes_one_coding: bool
    """Whether the file has rows of the design's own coding, so that those of any other are passed over."""
    p_values: TestResult | None
    """The column from which z is taken, if it is not the effect over its standard error."""
    is_linear: bool
    """Whether a binary trait's effects come from a linear model, and must be rescaled to log odds ratios."""
    frequencies: FrequencySource
    assumptions: tuple[Assumption, ...]
    warnings: tuple[str, ...]

    def new_status(self, block: Block) -> Status:
        """Return the statuses of a block's rows, all of which are still ok."""
        return Status(block.size, statuses_of(self.request.design))


@np.errstate(all="ignore")
def plan_discovery(table: Table, first: Block, design: Design, options: DiscoveryOptions) -> DiscoveryPlan:
    """Return the plan for a table, given its block `first`, or raise an error that says what it lacks."""
    file = options.file
    request = Request(
        design=design,
        question=question_from(design, NamedValues({})),
        effect_from_file=False,
        cohort=False,
        stated_fields=design.file_rules.stated_fields,
        columns=(),
        file=file,
    )
    variants = recognise_variants(table, first, file.named, file.population, freq_unit=file.freq_unit)
    _require_estimates(variants)
    warnings = check_betas_and_ratios(request, variants)
    if warnings and design.outcome.effect_scale.ratios:
        raise InputError(warnings[0])
    p_values = _choose_p_values(variants, options)
    variants = with_derived_roles(with_cases_as_people(request, variants, first), request)
    variants.require_se("a replication's power")
    if not options.leads and first.size and not has_loci(variants):
        raise no_positions_error(variants)

    roles = variants.by_role.keys() & {*FREQUENCY_ROLES, *COUNT_ROLES, *EFFECT_ROLES}
    filled = {role for role in roles if role in file.named or variants.is_filled(first, role)}
    is_linear = _is_linear(request, variants, filled, options)
    frequencies = choose_population_columns(request, variants, first)
    tested_rows = _choose_rows(request, variants)
    if not tested_rows.has_design_errors:
        warnings.append(
            "the file's model has other terms than the new study's design, so its estimates may not be of "
            "the effect that the new study will test"
        )
    source = frequencies or _choose_frequencies(request, variants, filled, first)
    sample = variants.first_rows
    if source.role and file.freq_unit is None:
        warnings += unit_warnings(variants.numbers(sample, source.role), variants.by_role[source.role].label)
    has_own_coding = tested_rows.mark_others(sample, Status(sample.size, statuses_of(design)), Counts())
    unused = (each for each in variants.choice.unused if each.role in _ROLES_THAT_DECIDE_LEADS)
    return DiscoveryPlan(
        options=options,
        request=request,
        variants=variants,
        tested_rows=tested_rows,
        takes_one_coding=bool(has_own_coding.any()),
        p_values=p_values,
        is_linear=is_linear,
        frequencies=source,
        assumptions=tuple(map(ColumnStaysUnfit, unused)),
        warnings=tuple(warnings),
    )


def no_positions_error(variants: VariantTable) -> InputError:
    """Return the error for a table whose leads cannot be picked by distance."""
    text = (
        "{name} does not give its variants' chromosomes and positions, in columns or in names like 1:12345, "
        "so leads cannot be picked by distance; name them with {@chromosome_column} and {@position_column}, "
        "or give {@leads} if the rows are independent leads already{doubt}"
    )
    doubt = variants.why_not_taken("chromosome", "position")
    return InputError(message(text, name=variants.table.name, doubt=doubt))


def _require_estimates(variants: VariantTable) -> None:
    """Raise an error unless each row is one variant's, and has an effect that a design can take."""
    table = variants.table
    if variants.choice.search.is_generic and (signs := gene_level_columns(table.names)):
        raise InputError(
            f"{table.name} holds gene-level tests (it has {listed(signs)}); give single variants' results"
        )
    if is_of_counts(variants):
        raise InputError(f"{table.name} is of counts, in a Poisson regression, which no design covers")
    if not variants.by_role.keys().isdisjoint(EFFECT_ROLES):
        return
    text = message(
        "{name} has no column of effects; name it with {@beta_column} or {@odds_ratio_column}{doubt}",
        name=table.name,
        doubt=variants.why_not_taken(*EFFECT_ROLES),
    )
    if statistics := [name for name in table.names if suggests(name, "statistic")]:
        advice = (
            f". {statistics[0]} alone does not give an effect's size. If there is none, add the columns "
            "se = 1/sqrt(2·f·(1 − f)·n) and beta = z·se, where f is the allele's frequency. That is in "
            "standard deviations of a quantitative trait; for log odds, n is "
            "cases·controls/(cases + controls)"
        )
        text = Message(text, advice)
    raise MissingFacts(text, beta_column=Placeholder("BETA_COLUMN"))


def p_value_column(variants: VariantTable) -> TestResult | None:
    """Return the column of p-values that goes with the table's effects, if it has one."""
    column = variants.by_role.get("se")
    sources = column.reader.sources if column and isinstance(column.reader, ErrorReader) else ()
    if column and column.format_column is not None:
        log_p = variants.choice.search.find(_P_VALUE_OF_VCF)
        sources = (TestResult(log_p, "log10_p"),) if log_p else ()
    for source in sources:
        if isinstance(source, TestResult) and source.kind in ("p", "log10_p"):
            return source
    return None


def _choose_p_values(variants: VariantTable, options: DiscoveryOptions) -> TestResult | None:
    if options.z_from == "se":
        return None
    if column := p_value_column(variants):
        return column
    if options.z_from == "p":
        text = "no column of p-values was found beside the effects of {name}; drop {@z_from}"
        raise InputError(message(text, name=variants.table.name))
    return None


def _is_linear(request: Request, variants: VariantTable, filled: set[str], options: DiscoveryOptions) -> bool:
    """Return whether the effects must be rescaled, or raise an error if they cannot suit the design."""
    trait = judge_trait(request, variants, filled)
    design = request.design
    if trait.conflict:
        text = message(
            "{name} ({title}) is of a {file_trait} trait, but the new study is of a {new_trait} one, so "
            "their effects are on different scales; give {design}{other}",
            name=variants.table.name,
            title=variants.layout.title,
            file_trait=trait.type,
            new_trait=design.outcome.trait_type,
            design=design.file_rules.request_for_trait(str(trait.type)),
            other=message(", or {@effect_scale} if the trait is binary") if request.has_odds_ratios else "",
        )
        raise InputError(text)
    if options.discovery_case_fraction is not None and not trait.is_linear:
        text = message(
            "{@discovery_case_fraction} only rescales a linear model's effects on a binary trait; drop it, "
            "or give {@effect_scale:linear} if they are such"
        )
        raise InputError(text)
    return trait.is_linear


def _choose_rows(request: Request, variants: VariantTable) -> TestedRows:
    names = variants.choice.test_names(as_written=True)
    rows = choose_tested_rows(request, variants, request.design, names, are_all=False)
    wanted_term = "variant" if request.design.tested.term == "variant" else "interaction"
    if names and rows.chosen.term != wanted_term:
        raise InputError(
            f"{variants.table.name} has no rows with the one estimate that the new study's design tests; its "
            f"tests are {listed(sorted(names))}"
        )
    return rows


def _choose_frequencies(
    request: Request, variants: VariantTable, filled: set[str], first: Block
) -> FrequencySource:
    """Return the source of the frequencies, which must be tied to the effect allele if that matters."""
    name = variants.table.name
    if not (frequency_role(request, variants, filled) or request.file.freq_files):
        text = message(
            "{name} has no frequency column, and the new study's power depends on each lead's frequency; "
            "join them with {@freq_file}, or name the column with {@freq_column}{doubt}",
            name=name,
            doubt=variants.why_not_taken(*FREQUENCY_ROLES),
        )
        raise MissingFacts(text, freq_file=Placeholder("FREQUENCIES.afreq"))
    source = choose_frequencies(request, variants, filled, first)
    needs_allele = not source.allele_is_known and not request.design.tested.ignores_effect_allele
    has_lone_freq_allele = "freq_allele" in variants.by_role and "effect_allele" not in variants.by_role
    if has_lone_freq_allele or (needs_allele and request.file.freq_files):
        text = message(
            "{name} has no column of effect alleles to match the frequencies with; give "
            "{@effect_allele_column}",
            name=name,
        )
        raise MissingFacts(text, effect_allele_column=Placeholder("ALLELE_COLUMN"))
    if needs_allele:
        text = message(
            "{label} does not say whether the effect allele is the minor one; give {@freq_allele} effect or "
            "other if it is always the same, or {@freq_allele_column}, or {@freq_file}",
            label=variants.by_role[source.role].label,
        )
        raise MissingFacts(text, freq_allele="effect")
    return source
