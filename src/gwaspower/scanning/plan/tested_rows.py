"""Which of a variant's rows is of the design's test, in a file that has a row for each term of its model."""

from collections import Counter
from collections.abc import Hashable

import numpy as np

from ...arguments.messages import message
from ...array_types import Mask
from ...designs.interface.design import Design, designs_where
from ...exceptions import InputError
from ...io.tables.table import Block, listed
from ...sumstats.row_tests import RowTest, row_test
from ...sumstats.variants import Variants
from ..options.request import Request
from ..status import Status


class Terms:
    def __init__(self, request: Request, variants: Variants, design: Design) -> None:
        self._request, self._variants, self._design = request, variants, design
        self._names = sorted(variants.choice.test_names(as_written=True))
        self.warnings: list[str] = []
        self.notes: list[str] = []
        self._term, self._exposure = "variant", ""
        if design.tested.term != "variant":
            self._choose_interaction()
        elif request.file.interaction_term:
            text = "{@interaction_term} is for {option}; drop it"
            options = designs_where(lambda each: "interaction" in each.registration.tested_terms)
            raise InputError(message(text, option=options))
        self.has_design_errors = self._check_model()
        """Whether the rows' standard errors are those that the design expects."""

    def _choose_interaction(self) -> None:
        file, tests = self._request.file, [row_test(name) for name in self._names]
        exposures = sorted({test.exposure for test in tests if test.term == "interaction"})
        asked = (file.interaction_term or "").upper()
        chosen = [
            each
            for each in exposures
            if asked in ("", each.upper()) or row_test(asked).exposure == each.upper()
        ]
        if len(chosen) > 1 or (asked and not chosen):
            text = "{name} has interactions with {exposures}; choose one with {@interaction_term}"
            text = text if exposures else "{name} has no row of an interaction; drop {@interaction_term}"
            raise InputError(message(text, name=self._variants.table.name, exposures=listed(exposures)))
        needs_estimate = self._request.effect_from_file or file.n_from_se
        is_joint = self._design.tested.term == "joint" and any(test.term == "joint" for test in tests)
        if is_joint and not (needs_estimate and chosen):
            self._term = "joint"
        elif chosen:
            self._term, self._exposure = "interaction", chosen[0].upper()
        if taken := [name for name, test in zip(self._names, tests, strict=True) if self._is_taken(test)]:
            self.notes.append(f"rows: those of the test {listed(taken)}")

    def _is_taken(self, test: RowTest) -> bool:
        return test.term == self._term and test.exposure.upper() == self._exposure

    def _check_model(self) -> bool:
        design, file = self._design, self._request.file
        if design.tested.term == "variant":
            others = [name for name in self._names if name.upper().startswith(("ADDX", "DOMDEV"))]
            if not others:
                return True
            reason = f"the model also has the term {others[0]}, so an ADD row is not a marginal test"
            outcome = "the power is the marginal test's"
        elif self._names and self._term == "variant":
            reason, outcome = "no row is of an interaction", "the power is that of a study that tests one"
            if self._request.effect_from_file:
                raise InputError(
                    message(reason + ", so {@effect_from_file} has none to take; give an effect")
                )
        elif not design.file_rules.predicts_file_errors:
            reason, outcome = "the file's test is not this analysis", "the power is this analysis's"
        else:
            return True
        if file.n_from_se:
            raise InputError(
                message(
                    "{reason}, so a standard error does not show the study's size; drop {@n_from_se}",
                    reason=reason,
                )
            )
        if "se" in self._variants.fields or design.tested.term == "variant":
            self.warnings.append(f"{reason}; {outcome}, and the standard errors are not checked")
        return False

    def mark(self, block: Block, status: Status, tallies: Counter[Hashable]) -> Mask:
        """Mark the rows of other tests. Returns the rows that were tested with the design's coding."""
        variants, own = self._variants, self._design.tested.coding
        if "test" in variants.fields:
            texts, which = variants.cells(block, "test").distinct()
            codings = [test.coding or own if self._is_taken(test) else "" for test in map(row_test, texts)]
        elif coding := variants.coding(block.origin):
            codings, which = [coding], np.zeros(block.size, np.intp)
        else:
            return np.zeros(block.size, bool)
        for coding, count in zip(codings, np.bincount(which, minlength=len(codings)).tolist(), strict=True):
            if coding and own not in (coding, "genotypic"):
                tallies["tested_as", coding] += count
        status.mark("not_variant_test", np.array([not coding for coding in codings], bool)[which])
        return np.array([coding == own for coding in codings], bool)[which]
