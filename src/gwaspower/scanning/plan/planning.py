"""Decides what a scan takes from its file, and reads each block's rows that way."""

from collections import Counter
from collections.abc import Hashable

import numpy as np

from ..._kernels.text.parsing import LIST
from ...arguments.messages import Field, Message, message
from ...arguments.missing import Missing, MissingFacts, Placeholder
from ...array_types import Floats, Values
from ...designs.interface.design import Design
from ...designs.interface.file_rules import StudyInFile
from ...exceptions import InputError
from ...io.tables.table import Block
from ...numerics.arrays import per_row
from ...sumstats.chromosomes import Y
from ...sumstats.layouts.records import CONTROL_ROLES, COUNT_ROLES, FREQUENCY_ROLES
from ...sumstats.panel import Panel
from ...sumstats.variants import Variants
from ..blocks.inputs import Inputs
from ..options.request import Request
from ..status import Status, statuses_of
from .frequencies import FrequencySource
from .implied_sizes import ImpliedSizes
from .ploidy import Ploidy
from .scales import linear_mix_up, ratio_mix_up
from .sizes import Sizes
from .tested_rows import Terms


def _coded_on_other_allele(design: Design) -> Design:
    other = {"dominant": "recessive", "recessive": "dominant"}.get(design.tested.coding)
    return design.with_fields(coding=other) if other else design


class Reading:
    def __init__(
        self, request: Request, variants: Variants, first: Block, is_summarised: bool, total: int
    ) -> None:
        """`first` is a block to learn from, and `total` an estimate of all the rows."""
        self.request, self.variants = request, variants
        shows_ratio = "se_ratio" in request.columns
        self._wants_se = is_summarised or shows_ratio
        file, fields = request.file, variants.fields
        if not request.takes_info:
            fields.pop("info", None)
        numeric = (*FREQUENCY_ROLES, *COUNT_ROLES, "beta", "odds_ratio")
        columns = {role: variants.numbers(first, role) for role in numeric if role in fields}
        filled = {r for r, c in columns.items() if not (c.missing | (c.values == 0) * (r == "cases")).all()}
        self.warnings: list[str] = []
        missing = Missing()
        with missing:
            self.frequencies = FrequencySource(request, variants, filled, first)
            self._require_alleles()
        facts = variants.first_facts
        signs = filled & request.design.outcome.sampling.signs_of_binary_trait(file.named)
        self.file_trait = facts.trait or ("binary" if signs else None)
        self.is_linear = request.has_odds_ratios and (
            facts.is_linear if file.effect_scale is None else file.effect_scale == "linear"
        )
        self.trait_conflict = self._check_trait()  # first, as another design may lack other facts
        with missing:
            self.sizes = Sizes(request, variants, facts, filled, self.is_linear)
        with missing:
            self._require_effects()
        with missing:
            if file.n_from_se or shows_ratio:
                variants.require_se(Field("n_from_se") if file.n_from_se else "the column se_ratio")
        missing.check()
        if request.effect_from_file:
            self.warnings.append(
                "power from a variant's own estimate only restates its p-value and suffers the winner's "
                "curse; use it to plan a replication, not to judge this study"
            )
        self.file_test = variants.binary_test()
        self.ploidy = Ploidy(request, variants, self._adapt(request.design))
        self.design = self.ploidy.diploid
        self.statuses = statuses_of(self.design)
        self.terms = Terms(request, variants, self.design)
        self.warnings += self.terms.warnings
        self.typical_fraction = request.question.case_fraction
        """Of cases, once the first rows have been read."""
        self.codes_tested_allele = self._check_alleles()
        is_saddlepoint = request.has_cases and "spa" in (self.file_test, self.design.tested.test)
        self.implied = ImpliedSizes(request, variants, is_saddlepoint, total) if file.n_from_se else None

    def could_use(self, role: str) -> bool:
        """Whether a column in this role would change the answers or the verdict."""
        request = self.request
        if role in COUNT_ROLES and request.file.n_from_se:
            return role in ("cases", "controls") and request.question.case_fraction is None
        if role in COUNT_ROLES:
            return request.question.n is None and not (role == "n" and "controls" in self.sizes.used_roles)
        if role == "info":
            return request.takes_info
        return (
            role in ("se", "test")
            or (role in FREQUENCY_ROLES and not request.file.freq_files)
            or request.effect_from_file
        )

    def begin(self, panel: Panel | None) -> None:
        """Learn from the first rows, now that their frequencies can be read."""
        self.frequencies.panel = panel
        if self.sizes.are_by_row:
            first = self.read(self.variants.sample)
            n = per_row(first.n, len(first.freq))[~first.status.failed & (first.chromosome != Y)]
            self.ploidy.typical_n = np.median(n) if len(n) else self.sizes.study_n
            if first.case_fraction is not None and len(n):
                self.typical_fraction = np.median(
                    per_row(first.case_fraction, len(first.freq))[~first.status.failed]
                )
        self._check_scale()

    def _check_scale(self) -> None:
        request, sample = self.request, self.variants.sample
        if request.file.effect_scale is None and (mix_up := ratio_mix_up(self.variants)):
            if request.effect_from_file and request.design.outcome.effect_scale.ratios:
                raise InputError(mix_up)
            self.warnings.append(mix_up)
        if self.implied:
            implied = per_row(self.read(sample).n, sample.size)
            self.warnings += self.implied.compare(implied, self.sizes.stated_n(sample))
        elif (
            request.has_odds_ratios
            and request.design.tested.term == "variant"
            and "se" in self.variants.fields
            and not self.trait_conflict
        ):
            first = self.read(sample, wants_se=True)
            fraction = (
                self.design.sample.expected_case_fraction()
                if first.case_fraction is None
                else first.case_fraction
            )
            assert first.se is not None
            assert fraction is not None
            se = np.where(first.status.failed, np.nan, first.se)
            self.warnings += filter(
                None, [linear_mix_up(se, first.freq, first.n * first.r2, fraction, self.is_linear)]
            )

    def _check_alleles(self) -> bool:
        """Warn where the effect allele is a guess that matters. Returns whether rows are coded on it."""
        request, variants, coding = self.request, self.variants, self.design.tested.coding
        is_coded = coding in ("dominant", "recessive") and (
            "test" in variants.fields or bool(variants.coding())
        )
        if is_coded and not self.frequencies.allele_is_known:
            self.warnings.append(
                message(
                    "{coding} rows were taken as coded on the minor allele, because {label} does not say "
                    "whose frequency it is; {@freq_allele} does",
                    coding=coding,
                    label=variants.fields[self.frequencies.role].label,
                )
            )
        matters = is_coded or (request.effect_from_file and not self.design.tested.ignores_effect_allele)
        is_other_source = request.file.freq_files or "freq_allele" in variants.fields
        if matters and is_other_source and variants.effect_allele_is_guessed:
            self.warnings.append(
                message(
                    "{label} was taken as the effect allele, but a bare A1 and A2 can go either way, "
                    "and that matters here; check the study's notes and give {@effect_allele_column}",
                    label=variants.fields["effect_allele"].label,
                )
            )
        return is_coded and self.frequencies.allele_is_known and not request.effect_from_file

    def _check_trait(self) -> str | None:
        request, title = self.request, self.variants.layout.title
        if request.file.effect_scale is not None and not request.has_odds_ratios:
            raise InputError(
                message("{@effect_scale} does not belong to the {name} design", name=request.design.name)
            )
        scanned = request.design.outcome.trait_type
        if self.file_trait is None or self.file_trait == scanned or request.file.effect_scale is not None:
            if self.is_linear:
                self.warnings.append(
                    message(
                        "{title} comes from a linear model, so its betas and standard errors are "
                        "divided by φ(1 − φ), φ the proportion of cases; if the trait is quantitative, give "
                        "{design}",
                        design=request.design.file_rules.request_for_trait("quantitative"),
                        title=title,
                    )
                )
            return None
        conflict = message(
            "this file ({title}) is of a {file_trait} trait but is scanned as {scanned}; give {design}",
            design=request.design.file_rules.request_for_trait(self.file_trait),
            title=title,
            file_trait=self.file_trait,
            scanned=scanned,
        )
        if request.effect_from_file:
            other = message(", or {@effect_scale} if the trait is binary") if scanned == "binary" else ""
            raise InputError(Message(conflict, other))
        self.warnings.append(conflict)
        return conflict

    def _require_effects(self) -> None:
        variants = self.variants
        if self.request.effect_from_file and not {"beta", "odds_ratio"} & variants.fields.keys():
            raise MissingFacts(
                message(
                    "{name} has no column of effects for {@effect_from_file}; name it with "
                    "{@beta_column} or {@odds_ratio_column}{doubt}",
                    name=variants.table.name,
                    doubt=variants.doubt("beta", "odds_ratio"),
                ),
                beta_column=Placeholder("BETA_COLUMN"),
            )

    def _require_alleles(self) -> None:
        """A row's own effect must be matched with the allele of its frequency."""
        fields = self.variants.fields
        if not self.request.effect_from_file:
            return
        if not self.frequencies.allele_is_known and not self.request.design.tested.ignores_effect_allele:
            raise MissingFacts(
                message(
                    "{label} does not say which allele is the minor one, which {@effect_from_file} "
                    "needs; give {@freq_allele} effect or other if it is always the same, or "
                    "{@freq_allele_column}, or {@freq_file}",
                    label=fields[self.frequencies.role].label,
                ),
                freq_allele="effect",
            )
        if "freq_allele" in fields and "effect_allele" not in fields:
            text = "the frequency's allele needs an effect allele beside it; give {@effect_allele_column}"
            raise MissingFacts(message(text), effect_allele_column=Placeholder("ALLELE_COLUMN"))

    def _adapt(self, design: Design) -> Design:
        """The design with the sampling, the test and the meaning of frequency that this file implies."""
        request, freq_of = self.request, "population"
        if request.effect_from_file and self.frequencies.role:
            freq_of = "controls" if self.frequencies.role in CONTROL_ROLES else "sample"
        is_cohort = request.cohort or not self.sizes.fraction_source
        if from_file := design.file_rules.fields_from_file:
            design = design.with_fields(**from_file(StudyInFile(freq_of, is_cohort, self.file_test)))
        return design.with_fields(**request.chosen) if request.chosen else design

    def read(self, block: Block, wants_se: bool = False) -> Inputs:
        status, tallies = Status(block.size, self.statuses), Counter[Hashable]()
        status.mark("malformed_row", block.malformed)
        is_coded = self.terms.mark(block, status, tallies)
        freq = self.frequencies.read(block, status, tallies)
        n, fraction = self.sizes.read(block, status, tallies)
        r2 = self._quality(block, status, tallies)
        wants_se |= self._wants_se
        from_file, scale = self.request.effect_from_file, 1.0
        if self.is_linear:
            share = self.design.sample.expected_case_fraction() if fraction is None else fraction
            scale = 1 / (share * (1 - share))  # type: ignore[operator,assignment]

        beta = se = codes_major = None
        # For the summary alone, a row whose effect is unusable only loses its place in a picture.
        effect_status = status if from_file else Status(block.size, self.statuses)
        if self.codes_tested_allele:
            freq = self.frequencies.of_effect_allele(block, freq, status)
            codes_major = is_coded & (freq > 0.5)
        elif from_file or wants_se:
            freq = self.frequencies.of_effect_allele(block, freq, effect_status)
        if from_file or wants_se:
            beta = self._effects(block, effect_status) * scale
            if not from_file:
                beta[effect_status.failed | (not self.terms.has_design_errors)] = np.nan
                beta *= np.where(freq > 0.5, -1, 1)
        if wants_se:
            se = self.variants.numbers(block, "se").values * (
                scale if self.terms.has_design_errors else np.nan
            )
        if not from_file:
            freq = np.minimum(freq, 1 - freq)

        chromosome = modelled = self.ploidy.chromosomes(block, tallies)
        if self.implied:
            null_se = self.implied.standard_errors(block, status, tallies) * scale
            is_alone = np.isnan(freq) & ~status.failed
            tallies["without_freq"], modelled = int(is_alone.sum()), chromosome * ~is_alone
        groups = self.ploidy.groups(modelled, n if self.sizes.are_by_row else None, status, tallies)
        if codes_major is not None:  # their test is of the major allele, and all else is the minor one's
            groups = [
                (each, side if rows is None else side & rows)
                for design, rows in groups
                for each, side in ((design, ~codes_major), (_coded_on_other_allele(design), codes_major))
            ]
        inputs = Inputs(freq, beta, se, n, fraction, r2, chromosome, groups, status, tallies)
        if self.implied:
            return inputs._replace(
                n=self.implied.solve(inputs, null_se), se_alone=np.where(is_alone, null_se, np.nan)
            )
        return inputs

    def _effects(self, block: Block, status: Status) -> Floats:
        column = self.variants.numbers(block, "beta")
        if "odds_ratio" in self.variants.fields:
            ratio = self.variants.numbers(block, "odds_ratio")
            logs = np.where(ratio.values < 0, np.inf, np.log(ratio.values))
            column = column.otherwise(ratio._replace(values=logs))
        status.mark("multiallelic", column.kinds == LIST)
        status.mark_unread("effect", column)
        status.mark("impossible_effect", np.isinf(column.values))
        return column.values

    def _quality(self, block: Block, status: Status, tallies: Counter[Hashable]) -> Values:
        if "info" not in self.variants.fields:
            return self.request.question.r2 or 1.0
        column = self.variants.numbers(block, "info")
        status.mark("unreadable_info", column.unreadable)
        status.mark("impossible_info", (column.values <= 0) | np.isinf(column.values))
        tallies["no_info"] = int((column.missing & ~status.failed).sum())
        return np.fmin(column.values, 1)  # genotyped variants often have none
