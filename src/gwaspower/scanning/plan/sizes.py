"""Where a scan's sample sizes come from: options, else each row, else what the file says of its study."""

import threading
from collections import Counter
from collections.abc import Hashable
from typing import Any

import numpy as np

from ...arguments.messages import Field, Message, message
from ...arguments.missing import Missing, MissingFacts
from ...array_types import Values
from ...exceptions import InputError
from ...io.tables.table import Block, Origin
from ...numerics.arrays import first_known
from ...sumstats.columns.words import effective_n_convention
from ...sumstats.layouts.records import FREQUENCY_ROLES
from ...sumstats.study_facts import StudyFacts
from ...sumstats.variants import Variants
from ..options.file_options import EFFECTIVE_N_FACTORS
from ..options.request import Request
from ..status import Status
from .size_checks import RowSizes, SizeChecks, StudySize

_FORMULAS = {4.0: "4", 2.0: "2", 1.0: "1"}


class Sizes:
    """`filled` holds the roles that have numbers in the first rows."""

    def __init__(
        self, request: Request, variants: Variants, facts: StudyFacts, filled: set[str], is_linear: bool
    ) -> None:
        self._is_linear = is_linear
        self._request, self._variants, self._facts = request, variants, facts
        self._roles = {"n", "cases", "controls"} & variants.fields.keys()
        self.warnings: list[str] = []
        self.remarks: list[str] = []
        self.used_roles: set[str] = set()
        self._lock = threading.Lock()
        self._stated: dict[Origin | None, StudySize] = {None: self._size_in(facts)}
        self.study_n, self._study_fraction = self._stated[None]
        self._factor = self._effective_factor(filled)
        missing = Missing()
        with missing:
            self.n_source = self._n_source(filled)
        self.are_by_row = bool(self.used_roles)
        with missing:
            self.fraction_source = self._fraction_source(filled) if request.has_cases else ""
        missing.check()
        self._checks = SizeChecks(request, variants, self._factor, "effective_n" in self._roles)
        self.warnings += self._checks.thousands(self.used_roles)

    def _size_in(self, facts: StudyFacts) -> StudySize:
        stated = {role: count for role, count in facts.counts.items() if count > 0}
        groups = stated.get("cases", 0) + stated.get("controls", np.nan)
        n = stated.get("n", np.nan) if np.isnan(groups) else groups
        if abs(stated.get("n", groups) - groups) > 0.01 * groups and self._request.question.n is None:
            self.warnings.append(
                f"in {facts.source}, the sample size {stated['n']:,.0f} is not the cases plus the controls, "
                f"{groups:,.0f}, which were used"
            )
        return StudySize(n, stated.get("cases", np.nan) / n)

    def _study_size(self, origin: Origin | None) -> StudySize:
        """What a block's own file states, or else what the first one does."""
        with self._lock:
            if origin not in self._stated:
                own = self._size_in(self._variants.study_facts(origin))
                self._stated[origin] = StudySize(*np.where(np.isnan(own), self._stated[None], own).tolist())
            return self._stated[origin]

    def notes(self) -> list[str]:
        """The remarks, and the later files that state another size than the first."""
        others = sorted(
            f"{origin.name} states {size.n:,.0f} people"
            for origin, size in self._stated.items()
            if origin and size.n > 0 and size.n != self.study_n and self._request.question.n is None
        )
        return self.remarks + [f"{other}, which stands for its rows that give no size" for other in others]

    def _effective_factor(self, filled: set[str]) -> float | None:
        """The effective N's numerator, if that is what is to be used."""
        request, fields = self._request, self._variants.fields
        can_be_used = request.has_odds_ratios and not (request.question.n or request.file.n_from_se)
        if request.file.effective_n:
            if "effective_n" not in fields and "n" in fields:
                fields["effective_n"] = fields.pop("n")
                self._roles.remove("n")
                filled.discard("n")
            if "effective_n" not in fields or not can_be_used:
                raise InputError(
                    message(
                        "{@effective_n} needs a design with cases, no other sample size among the options, "
                        "and a column of effective N ({@effective_n_column})"
                    )
                )
            return EFFECTIVE_N_FACTORS[request.file.effective_n]
        has_fraction = request.question.case_fraction or "cases" in filled or self._study_fraction > 0
        if not can_be_used or "effective_n" not in filled or ("n" in filled and not has_fraction):
            return None
        factor = EFFECTIVE_N_FACTORS.get(effective_n_convention(fields["effective_n"].label) or "")
        effective, cases, controls = (
            self._variants.numbers(self._variants.sample, role).values
            for role in ("effective_n", "cases", "controls")
        )
        # No meta-analysis loses nine tenths of its pooled precision.
        is_something_else = factor and (effective * (1 / cases + 1 / controls) < 0.1 * factor).mean() > 0.25
        return None if is_something_else else factor

    def _labels(self, *roles: str) -> str:
        return " and ".join(dict.fromkeys(self._variants.fields[role].label for role in roles))

    def _taken_from(self, *roles: str) -> str:
        """Record that these columns are used, and name them."""
        self.used_roles.update(roles)
        return "from " + self._labels(*roles).replace("computed from ", "")

    def _n_source(self, filled: set[str]) -> str:
        request, fields, name = self._request, self._variants.fields, self._variants.table.name
        if request.file.n_from_se:
            return ""
        if request.question.n is not None:
            return f"{request.question.n:,.15g}, as given"
        if self._factor:
            source = self._taken_from("effective_n")
            return f"{source}, an effective N taken as {_FORMULAS[self._factor]}/(1/cases + 1/controls)"
        for roles in (("cases", "controls"), ("n",)):
            if filled.issuperset(roles):
                return self._taken_from(*roles)
        if self.study_n > 0:
            return f"{self.study_n:,.15g}, from {self._facts.source}"
        if "effective_n" in fields and not request.has_cases and self._facts.trait != "binary":
            self._roles.add("effective_n")  # with no cases there is only one way to count
            return self._taken_from("effective_n")
        if "effective_n" in fields and request.has_odds_ratios:
            raise MissingFacts(
                message(
                    "{name} has only an effective N ({column}), which may be 4/(1/cases + 1/controls), "
                    "half of that or a quarter; say which with {@effective_n} full, half or quarter, or "
                    "give {@cases} and {@controls}, or {@n_from_se}",
                    name=name,
                    column=self._labels("effective_n"),
                ),
                n=25_000,
            )
        columns = sorted(role for role in self._roles if not fields[role].keys)
        if "n" in columns or {"cases", "controls"} <= set(columns):  # empty so far, perhaps not later
            return self._taken_from(*columns)
        remedy = message("{@cases} and {@controls}") if request.has_odds_ratios else Field("n")
        doubt = self._variants.doubt("n", "cases", "controls")
        other = message(", or take it from the standard errors with {@n_from_se}")
        text = Message(f"{name} does not give the study's sample size; give ", remedy, other, doubt)
        raise MissingFacts(text, n=25_000)

    def _fraction_source(self, filled: set[str]) -> str:
        request, sampling = self._request, self._request.design.outcome.sampling
        if request.question.case_fraction is not None:
            return f"{request.question.case_fraction:.6g}, as given"
        has_rate = not request.cohort
        if not sampling.takes_file_counts(has_rate=has_rate, has_n=bool(request.question.n)):
            return ""
        if source := self._counted_fraction(filled):
            if has_rate and (remark := sampling.rate_gives_way()):
                self.remarks.append(remark)
            return source
        if has_rate:
            self.warnings += sampling.doubts_of_rate_alone(has_effective_n=bool(self._factor))
            return ""
        if not request.file.n_from_se or self._is_linear:
            raise sampling.ask_for_counts(self._variants.table.name, self._variants.doubt("cases"))
        self._stated[None] = StudySize(self.study_n, 0.5)
        if filled.intersection(FREQUENCY_ROLES) or request.file.freq_files:
            text = (
                "the proportion of {word} is unknown and was taken as a half, which matters for rare "
                "variants, large effects and required_n; {option} gives it"
            )
            self.warnings.append(message(text, word=sampling.word, option=Field(sampling.fraction_field)))
        return "0.5, assumed"

    def _counted_fraction(self, filled: set[str]) -> str:
        """Where the file gives the proportion of cases, if it does."""
        if "cases" in filled and filled & {"controls", "n"}:
            return self._taken_from("cases", "controls" if "controls" in filled else "n")
        return f"{self._study_fraction:.6g}, from {self._facts.source}" if self._study_fraction > 0 else ""

    def _read(self, block: Block, role: str, status: Status) -> Values:
        if role not in self._roles and not (role == "effective_n" and self._factor):
            return np.nan
        column = self._variants.numbers(block, role)
        values = column.values
        if role in ("cases", "controls") and not (self._request.has_cases and "cases" in self.used_roles):
            values = np.where(values == 0, np.nan, values)  # as a quantitative trait's file may have it
        status.mark("unreadable_n", column.unreadable)
        may_be_zero = role == "controls" and not self._request.design.outcome.sampling.needs_controls
        status.mark("impossible_n", (values < 0 if may_be_zero else values <= 0) | np.isinf(values))
        return values

    def read(self, block: Block, status: Status, tallies: Counter[Hashable]) -> tuple[Values, Values | None]:
        """The people, and the proportion of cases; None leaves that to the design."""
        request = self._request
        n: Any = np.nan if request.file.n_from_se else request.question.n
        fraction: Any = request.question.case_fraction
        needs_fraction = fraction is None and bool(self.fraction_source)
        if n is not None and not needs_fraction:
            return n, fraction

        study = self._study_size(block.origin)
        total, cases = self._read(block, "n", status), self._read(block, "cases", status)
        controls = first_known(self._read(block, "controls", status), total - cases)
        if needs_fraction:
            fraction = first_known(cases / (cases + controls), study.case_fraction)
            fraction = request.design.outcome.sampling.computable(fraction)
            status.mark("impossible_n", (fraction <= 0) | (fraction >= 1))
            status.mark("missing_n", np.isnan(fraction))
        if n is None:
            effective = self._read(block, "effective_n", status)
            counted = first_known(cases + controls, total)
            if self._factor and fraction is not None:
                n = effective / (self._factor * fraction * (1 - fraction))
                n = n if request.file.effective_n else first_known(n, counted, study.n)
            else:
                n = first_known(counted, effective, study.n)
            status.mark("missing_n", np.isnan(n))
            status.mark("impossible_n", np.isinf(n))
            self._checks.compare(block, RowSizes(total, cases, counted), study, tallies)
        return n, fraction

    def stated_n(self, block: Block) -> Values:
        """The people according to the options or the file, unchecked; NaN where neither says."""
        total, cases, controls = (
            self._variants.numbers(block, role).values for role in ("n", "cases", "controls")
        )
        return first_known(self._request.question.n or np.nan, cases + controls, total, self.study_n)

    def disagreements(self, tallies: Counter[Hashable]) -> list[str]:
        return self._checks.disagreements(tallies, self.study_n, self._facts.source)
