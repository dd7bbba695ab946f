"""Makes a scan's plan from its request and its table's first rows. Each part has a module beside this one."""

from collections.abc import Collection, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from ...arguments.messages import Field, message
from ...arguments.missing import MissingFacts, MissingFactsCollector, Placeholder
from ...designs.interface.design import Design
from ...designs.interface.file_rules import StudyInFile
from ...io.tables.table import Block, Table, plain_name
from ...sumstats.frequency_units import unit_warnings
from ...sumstats.layouts.records import CONTROL_ROLES, COUNT_ROLES, FREQUENCY_ROLES
from ...sumstats.variants import VariantTable, recognise_variants
from ..options.request import Request
from .alleles_per_person import choose_alleles_per_person
from .assumption_choice import assumptions_of
from .assumptions import RowsFitTheCohorts
from .case_columns import with_cases_as_people
from .cohorts import choose_cohorts
from .derived_roles import with_derived_roles
from .effect_kinds import check_betas_and_ratios
from .file_study import with_file_study
from .frequencies import FrequencySource, allele_warnings, choose_frequencies
from .gene_tables import check_gene_level
from .implied_sizes import choose_implied_sizes
from .male_coding import choose_male_coding
from .ploidy import choose_ploidy
from .pooling import pooling_remarks
from .population_frequencies import choose_population_columns
from .program_limits import choose_limits
from .scan_plan import ScanPlan
from .size_choice import choose_sizes
from .sizes import SizeSource
from .tested_rows import choose_tested_rows, with_sizes_for_tests
from .trait import judge_trait

_OWN_EFFECTS_WARNING = (
    "power from a variant's own estimate only restates its p-value and suffers the winner's curse, so it is "
    "too high for a study's hits; to plan their replication, use gwaspower replicate"
)


@np.errstate(all="ignore")
def plan_scan(
    request: Request, table: Table, first: Block, estimated_rows: int, *, is_summarised: bool
) -> ScanPlan:
    """Decide how the table is to be read and answered, from its header and the block `first`."""
    variants = recognise_variants(
        table, first, request.file.named, request.file.population, freq_unit=request.file.freq_unit
    )
    if for_this_trait := request.alternatives.get(variants.first_facts.trait or ""):
        request = for_this_trait()
    plan_for = partial(_plan_study, variants, first, estimated_rows, is_summarised)
    return with_file_study(plan_for(request), request, plan_for)


def _plan_study(
    variants: VariantTable, first: Block, estimated_rows: int, is_summarised: bool, request: Request
) -> ScanPlan:
    """Return the plan for the study that this request describes."""
    gene_warnings = check_gene_level(request, variants)
    request = with_sizes_for_tests(request, variants)
    variants = with_cases_as_people(request, _with_roles_as_requested(variants, request), first)
    cohorts = choose_cohorts(request, variants, first)
    if cohorts:
        request = cohorts.request_with_size(request)
        variants = cohorts.variants_to_read()
    variants = with_derived_roles(variants, request)
    filled = _filled_roles(variants, first, named=request.file.named)
    sample_is_whole = estimated_rows == variants.first_rows.size

    missing = MissingFactsCollector()  # so that one error names every fact that the user must add
    with missing:
        by_population = choose_population_columns(request, variants, first)
        frequencies = by_population or choose_frequencies(request, variants, filled, first)
    trait = judge_trait(
        request, variants, filled
    )  # its error comes first, as another design needs other facts
    with missing:
        sizes = choose_sizes(request, variants, filled, trait.is_linear)
    with missing:
        _require_effects(request, variants)
    with missing:
        _require_standard_errors(request, variants)
    missing.check()

    file_test = variants.binary_test()
    adapted = _adapt_design(request, frequencies, sizes, file_test)
    limits = choose_limits(request, variants, adapted, frequencies, sizes)
    ploidy = choose_ploidy(request, variants, limits.applied_to(adapted))
    design = ploidy.diploid
    test_names = variants.choice.test_names(as_written=True)
    has_all_names = sample_is_whole or "test" not in variants.by_role
    tested_rows = choose_tested_rows(request, variants, design, test_names, are_all=has_all_names)
    file_coding = _dominant_or_recessive_coding(variants, design)
    implied_sizes = None
    if request.file.n_from_se:
        implied_sizes = choose_implied_sizes(request, design, frequencies, sizes, tested_rows)

    pooling = pooling_remarks(request, variants)
    warnings = [*gene_warnings, *sizes.warnings, *trait.warnings]
    warnings += cohorts.warnings() if cohorts else pooling.warnings
    if request.effect_from_file:
        warnings.append(_OWN_EFFECTS_WARNING)
    warnings += tested_rows.warnings
    warnings += allele_warnings(frequencies, file_coding)
    if frequencies.role and request.file.freq_unit is None:
        warnings += unit_warnings(
            variants.numbers(variants.first_rows, frequencies.role), variants.by_role[frequencies.role].label
        )
    warnings += check_betas_and_ratios(request, variants)

    plan = ScanPlan(
        request=request,
        variants=variants,
        design=design,
        trait=trait,
        file_test=file_test,
        limits=limits,
        tested_rows=tested_rows,
        frequencies=frequencies,
        codes_tested_allele=bool(file_coding)
        and frequencies.allele_is_known
        and not request.effect_from_file,
        cohorts=cohorts,
        sizes=sizes,
        implied_sizes=implied_sizes,
        ploidy=ploidy.with_sizes(sizes),
        male_coding=choose_male_coding(ploidy, frequencies.role, sizes),
        alleles_per_person=choose_alleles_per_person(frequencies, sizes, ploidy),
        typical_case_fraction=_typical_case_fraction(sizes) if request.cohort else None,
        estimated_rows=estimated_rows,
        is_summarised=is_summarised,
        output_names=output_names(request.columns, variants.table.names),
        notes=tuple(cohorts.notes()) if cohorts else pooling.notes,
        warnings=tuple(warnings),
    )
    assumptions = [] if sample_is_whole else list(assumptions_of(plan, filled))
    if cohorts and cohorts.column:
        assumptions.append(RowsFitTheCohorts(cohorts))
    return replace(plan, assumptions=tuple(assumptions))


def _with_roles_as_requested(variants: VariantTable, request: Request) -> VariantTable:
    """Leave out an imputation quality that is not wanted, and take N as effective if the user says it is."""
    by_role = dict(variants.by_role)
    if not request.takes_info:
        by_role.pop("info", None)
    if request.file.effective_n and "effective_n" not in by_role and "n" in by_role:
        by_role["effective_n"] = by_role.pop("n")
    return variants.with_columns(by_role)


def _filled_roles(variants: VariantTable, block: Block, named: Collection[str]) -> frozenset[str]:
    """Return the roles of frequencies, counts and effects that this block fills, or that the user named."""
    roles = variants.by_role.keys() & {*FREQUENCY_ROLES, *COUNT_ROLES, "beta", "odds_ratio"}
    return frozenset(role for role in roles if role in named or variants.is_filled(block, role))


def _require_effects(request: Request, variants: VariantTable) -> None:
    if request.effect_from_file and variants.by_role.keys().isdisjoint(("beta", "odds_ratio")):
        text = message(
            "{name} has no column of effects for {@effect_from_file}; name it with {@beta_column} or "
            "{@odds_ratio_column}{doubt}",
            name=variants.table.name,
            doubt=variants.why_not_taken("beta", "odds_ratio"),
        )
        raise MissingFacts(text, beta_column=Placeholder("BETA_COLUMN"))


def _require_standard_errors(request: Request, variants: VariantTable) -> None:
    if request.file.n_from_se:
        variants.require_se(Field("n_from_se"))
    elif "se_ratio" in request.columns:
        variants.require_se("the column se_ratio")


def _adapt_design(
    request: Request, frequencies: FrequencySource, sizes: SizeSource, file_test: str | None
) -> Design:
    """Return the design with the file's sampling, test and kind of frequency, unless the user stated them."""
    freq_of = "population"
    if request.effect_from_file and frequencies.role:
        freq_of = "controls" if frequencies.role in CONTROL_ROLES else "sample"
    study = StudyInFile(freq_of, is_cohort=request.cohort or not sizes.fraction_words, binary_test=file_test)
    fields_from_file = request.design.file_rules.fields_from_file
    changes = dict(fields_from_file(study)) if fields_from_file else {}
    changes.update(request.stated_fields)
    return request.design.with_fields(**changes) if changes else request.design


def _dominant_or_recessive_coding(variants: VariantTable, design: Design) -> str | None:
    """Return the design's coding if it depends on the allele and the file says how its rows were coded."""
    coding = design.tested.coding
    shows_coding = "test" in variants.by_role or variants.coding()
    return coding if coding in ("dominant", "recessive") and shows_coding else None


def _typical_case_fraction(sizes: SizeSource) -> float | None:
    """Return the median proportion of cases in the first rows, or None if they have none."""
    _, fractions = sizes.in_first_rows()
    if fractions is None:
        return None
    possible = np.extract((fractions > 0) & (fractions < 1), fractions)
    return float(np.median(possible)) if len(possible) else None


def output_names(added: Sequence[str], existing: Sequence[str]) -> dict[str, str]:
    """Return each added column's name in the output. It has a suffix if the input has taken the plain one."""
    taken = {plain_name(name) for name in existing}
    suffixes = ["", "_gwaspower", *(f"_gwaspower{number}" for number in range(2, len(existing) + 2))]
    return {name: next(name + suffix for suffix in suffixes if name + suffix not in taken) for name in added}
