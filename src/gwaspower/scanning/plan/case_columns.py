"""Tells when a column that is named for cases counts all the people of a study that has no cases.

Tables that hold traits of every type, as Pan-UKB's do, call every person of a quantitative trait a case. Its
sample size is then in n_cases, and n_controls is empty.
"""

from ...io.tables.table import Block
from ...sumstats.variants import VariantTable
from ..options.request import Request


def with_cases_as_people(request: Request, variants: VariantTable, first: Block) -> VariantTable:
    """Return the table with its column of cases as that of n, if the block `first` shows it to be so."""
    by_role = dict(variants.by_role)
    cases = by_role.pop("cases", None)
    design = request.design
    cohorts_have_cases = design.file_rules.cohorts and design.outcome.trait_type != "quantitative"
    is_of_cases = request.has_cases or cohorts_have_cases or variants.first_facts.trait == "binary"
    if cases is None or is_of_cases or not request.file.named.keys().isdisjoint(("cases", "controls")):
        return variants
    if "n" in by_role and by_role["n"].label != cases.label:
        return variants
    suggests_everyone = "n" in by_role or "controls" in by_role  # a lone column of cases is just that
    if (
        not suggests_everyone
        or variants.is_filled(first, "controls")
        or not variants.is_filled(first, "cases")
    ):
        return variants
    return variants.with_columns(by_role | {"n": cases})


def rests_on_empty_controls(variants: VariantTable) -> bool:
    """Return whether the cases were taken as all the people while a column of controls was empty."""
    return "controls" in variants.by_role and "cases" in variants.choice.by_role.keys() - variants.by_role
