"""Decides which of a variant's rows is of the design's test, where each term of a model has a row."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass

import numpy as np

from ...arguments.messages import message
from ...array_types import Mask
from ...designs.interface.design import Design, designs_where
from ...exceptions import InputError
from ...io.tables.table import Block, listed
from ...sumstats.row_tests import RowTest, row_test
from ...sumstats.variants import VariantTable
from ..options.request import Request
from ..status import Counts, Status

# Beside one of these terms of PLINK's, the ADD row is the effect where the other term is 0.
_TERMS_THAT_CHANGE_ADD = ("ADDX", "DOMDEV")
# Only names that start so can change the plan. Others, such as those of covariates, are not remembered.
_GENETIC_TERMS = ("ADD", "DOM", "REC", "USER")


@dataclass(frozen=True, kw_only=True)
class TestedRows:
    """The rows that get an answer. All others get the status not_variant_test."""

    variants: VariantTable
    coding: str
    """How the design's test codes the genotype."""
    term: str
    """The term of those rows: "variant", "interaction" or "joint"."""
    exposure: str
    """The exposure of an interaction in capitals, and otherwise empty."""
    has_design_errors: bool
    """Whether those rows' standard errors are of the estimate that the design describes."""
    notes: tuple[str, ...]
    warnings: tuple[str, ...]

    def mark_others(self, block: Block, status: Status, counts: Counts) -> Mask:
        """Mark the rows of other terms. Return the rows that the file says have the design's coding."""
        if "test" in self.variants.by_role:
            names, name_of_row = self.variants.cells(block, "test").distinct()
            counts.update(("test_name", name) for name in names if name.upper().startswith(_GENETIC_TERMS))
            codings = [self._coding_if_taken(row_test(name)) for name in names]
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
        if not _is_of(test, self.term, self.exposure):
            return ""
        return test.coding or self.coding


def choose_tested_rows(
    request: Request, variants: VariantTable, design: Design, test_names: Collection[str], *, are_all: bool
) -> TestedRows:
    """Choose the rows of the design's test, given names that occur in the file's column of tests.

    `are_all` says whether the file is known to have no others.
    """
    names = sorted(test_names)
    term = "variant"
    exposure = ""
    notes = []
    if design.tested.term != "variant":
        tests = [row_test(name) for name in names]
        term, exposure = _choose_interaction(request, variants, design, tests, are_all)
        if taken := [name for name in names if _is_of(row_test(name), term, exposure)]:
            notes.append(f"rows: those of the test {listed(taken)}")
    elif request.file.interaction_term:
        designs = designs_where(lambda each: "interaction" in each.registration.tested_terms)
        raise InputError(message("{@interaction_term} is for {option}; drop it", option=designs))

    warnings = []
    if mismatch := _model_mismatch(request, design, names, term):
        reason, consequence = mismatch
        if request.file.n_from_se:
            text = "{reason}, so a standard error does not show the study's size; drop {@n_from_se}"
            raise InputError(message(text, reason=reason))
        if "se" in variants.by_role or design.tested.term == "variant":
            warnings.append(f"{reason}; {consequence}, and the standard errors are not checked")
    return TestedRows(
        variants=variants,
        coding=design.tested.coding,
        term=term,
        exposure=exposure,
        has_design_errors=mismatch is None,
        notes=tuple(notes),
        warnings=tuple(warnings),
    )


def _is_of(test: RowTest, term: str, exposure: str) -> bool:
    return test.term == term and test.exposure.upper() == exposure


def _choose_interaction(
    request: Request, variants: VariantTable, design: Design, tests: Sequence[RowTest], are_all: bool
) -> tuple[str, str]:
    """Return the term and the exposure of the rows that suit a design of an interaction."""
    exposures = sorted({test.exposure for test in tests if test.term == "interaction"})
    asked = (request.file.interaction_term or "").upper()
    # The user may name the exposure, or the whole test.
    fitting = [each for each in exposures if not asked or each.upper() in (asked, row_test(asked).exposure)]
    if asked and not exposures and not are_all:
        fitting = [row_test(asked).exposure or asked]  # its rows may come later
    elif asked and not exposures:
        text = "{name} has no row of an interaction; drop {@interaction_term}"
        raise InputError(message(text, name=variants.table.name))
    if len(fitting) > 1 or (asked and not fitting):
        text = "{name} has interactions with {exposures}; choose one with {@interaction_term}"
        raise InputError(message(text, name=variants.table.name, exposures=listed(exposures)))

    has_joint_rows = design.tested.term == "joint" and any(test.term == "joint" for test in tests)
    needs_estimate = request.effect_from_file or request.file.n_from_se  # which a joint test's row lacks
    if has_joint_rows and not (needs_estimate and fitting):
        return "joint", ""
    if fitting:
        return "interaction", fitting[0].upper()
    return "variant", ""


def _model_mismatch(
    request: Request, design: Design, names: Sequence[str], term: str
) -> tuple[str, str] | None:
    """Return why the file's model is not the design's, and what the power is then of. None if they agree."""
    if design.tested.term == "variant":
        for name in names:
            if name.upper().startswith(_TERMS_THAT_CHANGE_ADD):
                reason = f"the model also has the term {name}, so an ADD row is not a marginal test"
                return reason, "the power is the marginal test's"
    elif names and term == "variant":
        reason = "no row is of an interaction"
        if request.effect_from_file:
            raise InputError(message(reason + ", so {@effect_from_file} has none to take; give an effect"))
        return reason, "the power is that of a study that tests one"
    elif not design.file_rules.predicts_file_errors:
        return "the file's test is not this analysis", "the power is this analysis's"
    return None
