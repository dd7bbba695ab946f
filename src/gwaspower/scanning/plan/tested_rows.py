"""Decides which of a variant's rows is of the design's test, where each term of a model has a row."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ...arguments.messages import message
from ...array_types import Mask
from ...designs.interface.design import Design, designs_where
from ...exceptions import InputError
from ...io.tables.table import Block, listed
from ...sumstats.row_tests import COUNT_MODEL, RowTest, row_test
from ...sumstats.variants import VariantTable
from ..options.request import Request
from ..status import Counts, Status
from .gene_tables import mask_notes
from .interaction_rows import ChosenTerm, choose_interaction, is_designs_joint_test
from .trait import is_of_counts, suits_counts

# RVTESTS names a variant's own row by its place. In other programs such a name is a conditioning variant's.
_LAYOUTS_NAMING_PLACES = ("rvtests", "generic")

_NO_ESTIMATE_WARNING = (
    "the rows of {names} have no estimate, as in the joint test of an exposure's three or more levels; the "
    "power is that of a single interaction term"
)


@dataclass(frozen=True, kw_only=True)
class TestedRows:
    """The rows that get an answer. All others get the status not_variant_test."""

    variants: VariantTable
    coding: str
    """How the design's test codes the genotype."""
    chosen: ChosenTerm
    """The term of those rows."""
    takes_counts: bool
    """Whether rows from a regression of counts are among them."""
    has_design_errors: bool
    """Whether those rows' standard errors are of the estimate that the design describes."""
    notes: tuple[str, ...]
    warnings: tuple[str, ...]

    def mark_others(self, block: Block, status: Status, counts: Counts) -> Mask:
        """Mark the rows of other terms. Return the rows that the file says have the design's coding."""
        if "test" in self.variants.by_role:
            names, name_of_row = self.variants.cells(block, "test").distinct()
            tests = {name: row_test(name) for name in names}
            # The names of covariates and places cannot change the plan, and may be as many as the rows.
            counts.update(
                ("test_name", name) for name, test in tests.items() if test.term not in ("", "place")
            )
            codings = [self._coding_if_taken(tests[name]) for name in names]
            is_place = np.array([tests[name].term == "place" for name in names], bool)
            if is_place.any():
                is_covariate = is_place[name_of_row] & self._names_other_place(block)
                name_of_row = np.where(is_covariate, len(codings), name_of_row)
                codings.append("")
        elif coding_of_file := self.variants.coding(block.origin):
            codings = [coding_of_file]
            name_of_row = np.zeros(block.size, np.intp)
        else:
            return np.zeros(block.size, bool)
        rows_by_name = np.bincount(name_of_row, minlength=len(codings)).tolist()
        for coding, rows in zip(codings, rows_by_name, strict=True):
            if coding and self.coding not in (coding, "genotypic"):
                counts["tested_as", coding] += rows
        status.mark("not_variant_test", np.array([not coding for coding in codings], bool)[name_of_row])
        return np.array([coding == self.coding for coding in codings], bool)[name_of_row]

    def _coding_if_taken(self, test: RowTest) -> str:
        """Return the test's coding, which is the design's if its name shows none, or "" for another term."""
        if test.term == "place":
            is_taken = self.chosen.term == "variant" and self.variants.layout.key in _LAYOUTS_NAMING_PLACES
            return test.coding if is_taken else ""
        if not _is_of(test, self.chosen) or (COUNT_MODEL in test.model and not self.takes_counts):
            return ""
        return test.coding or self.coding

    def _names_other_place(self, block: Block) -> Mask:
        """Return the rows whose test is named by a position that is known not to be their own."""
        named = self.variants.cells(block, "test").part(":", 1).numbers().values
        own = self.variants.position(block)
        return (np.abs(named - own) > 0) & ~self.variants.position_may_be_rounded(block, own)


class _Mismatch(NamedTuple):
    """Why the standard errors of the chosen rows are not of the design's estimate."""

    reason: str
    consequence: str = ""
    """What the power is then of. It is empty if the power is still that of the file's own test."""
    has_effects: bool = True
    """Whether the rows have an effect that the design could take."""


def with_sizes_for_tests(request: Request, variants: VariantTable) -> Request:
    """Return the request with `n_from_se`, if the file's N is not the size of its test and none is given.

    That is so for counts, whose precision depends on their mean, and for one level of an exposure, whose test
    leaves out the people at all other levels but the baseline.
    """
    if request.question.n is not None or request.file.effective_n or "se" not in variants.by_role:
        return request
    from_errors = replace(request, file=replace(request.file, n_from_se=True))
    if is_of_counts(variants):
        return from_errors
    if request.design.tested.term != "variant" and request.design.file_rules.predicts_file_errors:
        tests = [row_test(name) for name in variants.choice.test_names(as_written=True)]
        chosen = choose_interaction(request, variants.table.name, tests, are_all=False)
        if chosen and chosen.is_contrast:
            return from_errors
    return request


def choose_tested_rows(
    request: Request, variants: VariantTable, design: Design, test_names: Collection[str], *, are_all: bool
) -> TestedRows:
    """Choose the rows of the design's test, given names that occur in the file's column of tests.

    `are_all` says whether the file is known to have no others.
    """
    tests = {name: row_test(name) for name in sorted(test_names)}
    chosen = _choose_term(request, variants, list(tests.values()), are_all)
    notes = mask_notes(variants)
    warnings: list[str] = []
    taken = [name for name, test in tests.items() if _is_of(test, chosen)]
    if taken and (chosen.term != "variant" or design.tested.term != "variant"):
        notes.append(f"rows: those of the test {listed(taken)}")
    if chosen.is_contrast:
        (notes if request.file.n_from_se else warnings).append(_contrast_message(request, chosen))
    if chosen.term == "interaction" and taken and _lack_estimates(variants, taken):
        warnings.append(_NO_ESTIMATE_WARNING.format(names=listed(taken)))
    if undescribed := _undescribed_tests_message(tests, has_others=bool(taken)):
        (notes if taken else warnings).append(undescribed)

    if mismatch := _model_mismatch(design, tests, chosen):
        if request.effect_from_file and not mismatch.has_effects:
            text = "{reason}, so {@effect_from_file} has none to take; give an effect"
            raise InputError(message(text, reason=mismatch.reason))
        if request.file.n_from_se:
            text = "{reason}; a standard error then does not show the study's size; drop {@n_from_se}"
            raise InputError(message(text, reason=mismatch.reason))
        if mismatch.consequence and ("se" in variants.by_role or design.tested.term == "variant"):
            warnings.append(
                f"{mismatch.reason}; {mismatch.consequence}, and the standard errors are not checked"
            )
    return TestedRows(
        variants=variants,
        coding=design.tested.coding,
        chosen=chosen,
        takes_counts=suits_counts(request),
        has_design_errors=mismatch is None,
        notes=tuple(notes),
        warnings=tuple(warnings),
    )


def _choose_term(request: Request, variants: VariantTable, tests: list[RowTest], are_all: bool) -> ChosenTerm:
    if request.design.tested.term != "variant":
        if chosen := choose_interaction(request, variants.table.name, tests, are_all=are_all):
            return chosen
    elif request.file.interaction_term:
        designs = designs_where(lambda each: "interaction" in each.registration.tested_terms)
        raise InputError(message("{@interaction_term} is for {option}; drop it", option=designs))
    # The genotypic test's row has no estimate, so it stands for the variant only where no other row does.
    terms = {test.term for test in tests}
    return ChosenTerm("genotypic" if "genotypic" in terms and "variant" not in terms else "variant")


def _is_of(test: RowTest, chosen: ChosenTerm) -> bool:
    if chosen.term == "joint":
        return is_designs_joint_test(test)
    return test.term == chosen.term and test.exposure.upper() == chosen.exposure


def _lack_estimates(variants: VariantTable, names: Collection[str]) -> bool:
    """Return whether the first rows have these tests, and none of them has a standard error."""
    if "se" not in variants.by_role:
        return False
    present, name_of_row = variants.cells(variants.first_rows, "test").distinct()
    is_of_test = np.array([name in names for name in present], bool)[name_of_row]
    return bool(is_of_test.any() and variants.numbers(variants.first_rows, "se").missing[is_of_test].all())


def _contrast_message(request: Request, chosen: ChosenTerm) -> str:
    name = chosen.exposure
    fact = "the test of {name} compares it with the baseline level alone, and leaves out all others; "
    if request.file.n_from_se:
        return message(fact + "its size is therefore taken from its standard error", name=name)
    remedy = (
        "the sample size and the exposure's frequency must be those of the two levels, or the power is "
        "too high; give them so, or use {@n_from_se}"
    )
    return message(fact + remedy, name=name)


def _undescribed_tests_message(tests: Mapping[str, RowTest], *, has_others: bool) -> str:
    """Return what to say of rows that test variants in a way that no design describes, or else ""."""
    if of_genes := [name for name, test in tests.items() if test.term == "gene"]:
        return f"rows of {listed(of_genes)} are gene-level tests with no single effect, and get no power"
    of_genotypes = [name for name, test in tests.items() if test.term == "genotype"]
    if of_genotypes and not has_others:
        return f"rows of {listed(of_genotypes)} test one genotype alone, which no design describes"
    return ""


def _model_mismatch(design: Design, tests: Mapping[str, RowTest], chosen: ChosenTerm) -> _Mismatch | None:
    """Return how the file's model differs from the design's, or None if they agree."""
    if design.tested.term == "variant":
        return _mismatch_of_own_test(design, tests, chosen)
    if tests and chosen.term not in ("interaction", "joint"):
        is_by_genotype = any(test.exposure for test in tests.values())
        reason = "no row is of an interaction" + (" with the variant as a whole" if is_by_genotype else "")
        return _Mismatch(reason, "the power is that of a study that tests one", has_effects=False)
    has_dominance = any(test.term == "dominance" and test.exposure for test in tests.values())
    if has_dominance or not design.file_rules.predicts_file_errors:
        return _Mismatch("the file's test is not this analysis", "the power is this analysis's")
    return None


def _mismatch_of_own_test(
    design: Design, tests: Mapping[str, RowTest], chosen: ChosenTerm
) -> _Mismatch | None:
    is_genotypic = "genotypic" in (design.tested.coding, chosen.term)
    has_effects = chosen.term != "genotypic"
    further = [name for name, test in tests.items() if test.changes_main_effect]
    # A genotypic test has the term for dominance too.
    foreign = [name for name in further if tests[name].exposure or not is_genotypic]
    if foreign:
        reason = f"the model also has the term {foreign[0]}, so the variant's own row is not a marginal test"
        return _Mismatch(reason, "the power is the marginal test's", has_effects)
    if further or not has_effects:
        return _Mismatch("the file's test is of two effects together", has_effects=has_effects)
    return None
