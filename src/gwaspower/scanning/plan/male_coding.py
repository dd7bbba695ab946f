"""Converts what a program writes on X, Y and the mitochondria to what the designs take.

Many programs use their formulas for diploid people there. Let p be the allele's frequency, m the proportion
of people with one allele (1 on Y and the mitochondria), and d the dose of such a carrier. Then

    a = 2(1 − m) + d·m                  is the mean dosage over p,
    W = p(1 − p)·(2(1 − m) + d²·m)      is the genotype's variance within the sexes,
    B = m(1 − m)·(2 − d)²·p²            is its variance between them, and
    H = 2f(1 − f), with f = p·a/2,      is the variance that a diploid formula expects.

Half the mean dosage is f, and not p. IMPUTE's measure is 1 − (1 − r²)·W/H, and MaCH's is (r²·W + B)/H. See
"What programs write there" in docs/chromosomes.md.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...arguments.messages import message
from ...array_types import Bytes, Floats, Indices, Mask, Values
from ...exceptions import InputError
from ...io.tables.table import Block
from ...sumstats import chromosomes
from ...sumstats.chromosomes import X_NUMBER, X, Y
from ...sumstats.columns.role_columns import RoleColumn
from ...sumstats.layouts import formulas
from ...sumstats.layouts.haploid_rules import HaploidRules
from ...sumstats.layouts.records import interchangeable_roles
from ...sumstats.variants import VariantTable
from ..status import Counts, Status
from .frequencies import rescaled_frequencies
from .ploidy import Ploidy
from .sizes import SizeSource


class MaleFacts(NamedTuple):
    """The options that say how a program treated single alleles. None leaves one to the default."""

    male_dose: int | None = None
    info_measure: str | None = None


@dataclass(frozen=True, kw_only=True)
class MaleCoding:
    """Which of a file's columns take everyone as diploid, and what the user said of them."""

    ploidy: Ploidy
    stated: MaleFacts
    rules: HaploidRules
    freq_assumes_diploid: bool
    """Whether the frequency is half the mean dosage."""
    n_assumes_diploid: bool
    """Whether the sample size is half a count of alleles."""
    info_measures: tuple[str, ...]
    """What the imputation quality can be. There are none unless it is from the program's own column."""

    def rows_in(self, block: Block, codes: Bytes) -> "HaploidRows | None":
        """Return the rows that are not diploid, given every row's chromosome, or None if there are none."""
        if not self.ploidy.applies or codes.max(initial=0) < X:
            return None
        rows = np.flatnonzero(chromosomes.is_not_diploid(codes))
        codes = codes[rows]
        is_renumbered_y = np.zeros(len(rows), bool)
        if self.rules.writes_all_as_23 and (codes == Y).any():
            cells = self.ploidy.variants.chromosome(block)
            if cells is not None:
                is_renumbered_y = (codes == Y) & (chromosomes.codes_as_written(cells.take(rows)) == X_NUMBER)
        male_share = self.ploidy.sexes_in(block.origin).x.male_share
        return HaploidRows(
            coding=self,
            facts=self.stated,
            block_size=block.size,
            rows=rows,
            codes=codes,
            haploid_share=np.where(codes == X, male_share, 1.0),
            is_renumbered_y=is_renumbered_y,
        )

    def notes(self, counts: Counts) -> list[str]:
        texts = {
            "rescaled_freq": "frequencies on X, Y or the mitochondria were rescaled, as they had counted two "
            "alleles a person",
            "rescaled_n": "sample sizes on X, Y or the mitochondria allow for the people with one allele",
            "converted_info": "imputation qualities on X, Y or the mitochondria were converted to r2 from a "
            "formula for diploid people ({@info_measure} says otherwise)",
            "doubled_effects": "rows on Y or the mitochondria were coded 0 or 2, so their betas and standard "
            "errors were doubled, to be those of one allele",
        }
        return [message("{rows:,} " + text, rows=counts[key]) for key, text in texts.items() if counts[key]]


@dataclass(frozen=True, kw_only=True)
class HaploidRows:
    """A block's rows on X, Y and the mitochondria. Every array here has one value for each of them."""

    coding: MaleCoding
    facts: MaleFacts
    """The facts under which the rows are converted."""
    block_size: int
    rows: Indices
    """Their places in the block."""
    codes: Bytes
    haploid_share: Floats
    is_renumbered_y: Mask
    """Which are on Y by their names, although the program wrote 23."""

    def convert(
        self, freq: Floats, n: Values, scale: Values, status: Status, counts: Counts
    ) -> tuple[Floats, Values, Values]:
        """Return the whole block's frequencies, sizes and factors on effects, with these rows' converted."""
        freq_factor = self.freq_factor
        n_factor = self.n_factor
        effect_factor = self.effect_factor
        was_usable = ~status.failed[self.rows]
        if (freq_factor != 1).any():
            freq = rescaled_frequencies(freq, self._in_block(freq_factor), status)
        if (n_factor != 1).any():
            n = n * self._in_block(n_factor)
        if (effect_factor != 1).any():
            scale = scale * self._in_block(effect_factor)

        is_usable = ~status.failed[self.rows]
        is_impossible = status.codes[self.rows] == status.names.index("impossible_freq")
        counts["rescaled_above_one"] = int((was_usable & is_impossible).sum())
        counts["rescaled_freq"] = int((is_usable & (freq_factor != 1)).sum())
        counts["rescaled_n"] = int((is_usable & (n_factor != 1)).sum())
        counts["doubled_effects"] = int((is_usable & (effect_factor != 1)).sum())
        return freq, n, scale

    def _in_block(self, factor: Floats) -> Floats:
        """Return a factor for each of the block's rows, which is 1 in the diploid ones."""
        whole = np.ones(self.block_size)
        whole[self.rows] = factor
        return whole

    @property
    def freq_factor(self) -> Floats:
        """What turns the file's frequency into the allele's."""
        return self._factor_for_alleles(self.coding.freq_assumes_diploid)

    @property
    def n_factor(self) -> Floats:
        """What turns the file's sample size into the number of people."""
        return self._factor_for_alleles(self.coding.n_assumes_diploid)

    @property
    def effect_factor(self) -> Floats:
        """What turns the file's betas and standard errors into the design's, whose Y is coded 0 or 1."""
        is_known = self.is_renumbered_y | (self.facts.male_dose is not None)
        is_coded_as_diploid = is_known & (self.codes != X) & self.coding.rules.ignores_ploidy
        return np.where(is_coded_as_diploid, self._dose, 1.0)

    def r2(self, info: Floats, freq: Floats) -> Floats:
        """Return r², not yet capped, from the file's imputation quality and the allele's frequency."""
        measure = self.facts.info_measure
        is_measured = info != 1  # programs write exactly 1 for a variant that was not imputed
        if measure is None and len(self.coding.info_measures) == 1:
            (measure,) = self.coding.info_measures
            is_measured &= np.isin(self.codes, self.coding.rules.measured_on)
        if measure in (None, "r2"):
            return info

        # The measure is of the genotypes as they are stored. Most formats hold a male as a homozygote.
        dose = self._dose if self.coding.rules.codes_males_as_stored else 2.0
        share = self.haploid_share
        within = _variance_within_sexes(freq, share, dose)
        diploid_freq = freq * _mean_dosage_over_freq(share, dose) / 2
        expected = 2 * diploid_freq * (1 - diploid_freq)
        if measure == "impute":
            r2 = 1 - (1 - info) * expected / within
        else:
            between = share * (1 - share) * ((2 - dose) * freq) ** 2
            r2 = (info * expected - between) / within
        return np.where(is_measured, r2, info)

    def tested_variance(self, freq: Floats) -> Floats:
        """Return the variance of the design's genotype within the sexes."""
        return _variance_within_sexes(freq, self.haploid_share, np.where(self.codes == X, self._dose, 1.0))

    @property
    def _dose(self) -> Floats:
        """A carrier's dose in the program's test, in those who have one allele."""
        male_dose = float(self.facts.male_dose or self.coding.ploidy.x.male_dose)
        # PLINK knows that Y has one allele. Of an unnamed program nothing is known but the male dose.
        knows_ploidy = self.coding.ploidy.variants.layout.counts_males_on_y
        return np.where((self.codes != X) & knows_ploidy, 1.0, male_dose)

    def _factor_for_alleles(self, assumes_diploid: bool) -> Floats:
        if not assumes_diploid:
            return np.ones(len(self.rows))
        return 2 / _mean_dosage_over_freq(self.haploid_share, self._dose)


def _mean_dosage_over_freq(haploid_share: Floats, dose: Values) -> Floats:
    return 2 * (1 - haploid_share) + dose * haploid_share


def _variance_within_sexes(freq: Floats, haploid_share: Floats, dose: Values) -> Floats:
    return freq * (1 - freq) * (2 * (1 - haploid_share) + dose**2 * haploid_share)


def choose_male_coding(ploidy: Ploidy, freq_role: str, sizes: SizeSource) -> MaleCoding:
    """Find which columns take everyone as diploid. `freq_role` is empty if the frequencies are joined."""
    variants = ploidy.variants
    by_role = variants.by_role
    rules = variants.layout.haploid_rules
    info_measure = ploidy.request.file.info_measure
    if info_measure and not ploidy.applies:
        text = "{@info_measure} does nothing, as every row is computed as diploid; drop it"
        raise InputError(message(text))

    freq_assumes_diploid = False
    if freq_role:
        is_programs_own = rules.codes_males_as_stored and _is_programs_own(variants, freq_role)
        freq_assumes_diploid = is_half_the_mean_count(by_role[freq_role]) or is_programs_own
    size_formulas = {by_role[role].compute for role in sizes.n_roles if role in by_role}
    return MaleCoding(
        ploidy=ploidy,
        stated=MaleFacts(ploidy.x.male_dose if ploidy.male_dose_is_stated else None, info_measure),
        rules=rules,
        freq_assumes_diploid=freq_assumes_diploid,
        n_assumes_diploid=size_formulas == {formulas.people_from_alleles},
        info_measures=tuple(rules.info_measures) if _is_programs_own(variants, "info") else (),
    )


def is_half_the_mean_count(column: RoleColumn) -> bool:
    """Return whether a column of frequencies is computed as an allele's copies over twice the people."""
    formula = getattr(column.compute, "func", column.compute)  # a stated size is bound to it
    return formula in (formulas.freq_from_allele_count, formulas.freq_from_group_counts)


def _is_programs_own(variants: VariantTable, role: str) -> bool:
    """Return whether a role's column is one that the program writes, and not one that was added later."""
    column = variants.by_role.get(role)
    if column is None:
        return False
    own_columns = (variants.choice.search.find_in_layout(each) for each in interchangeable_roles(role))
    return any(own and (own.column, own.tag) == (column.column, column.tag) for own in own_columns)
