"""Checks the frequencies and the sizes that were derived on the premise that everyone has two alleles.

With a male dose of 2, a program counts two alleles for everyone on every chromosome. With a dose of 1, it
counts one for a male on X, and one for anyone on Y and the mitochondria. `male_coding.py` allows for that.
"""

from dataclasses import dataclass

import numpy as np

from ...arguments.messages import Field, message
from ...array_types import Bytes, Floats, Values
from ...sumstats import chromosomes
from ...sumstats.columns.role_columns import RoleColumn
from ...sumstats.layouts.formulas import people_from_alleles
from ..status import Counts, Status
from .frequencies import FrequencySource, rescaled_frequencies
from .male_coding import is_half_the_mean_count
from .ploidy import Ploidy
from .sizes import SizeSource

_SIZE_TOLERANCE = 0.1  # the wrong dose moves the size on X by a quarter or more, where half are male


@dataclass(frozen=True, kw_only=True)
class AllelesPerPerson:
    """Which of a scan's numbers rest on the number of alleles that a person has."""

    ploidy: Ploidy
    freq: RoleColumn | None
    """The frequency, if it is an allele count over twice the people."""
    n: RoleColumn | None
    """The size, if it is half an allele number."""

    def observe(self, n: Values, codes: Bytes, status: Status, counts: Counts) -> None:
        """Count the rows that rest on the premise, and their sizes, given their chromosomes' codes."""
        if not (self.ploidy.applies and (self.freq or self.n)):
            return
        is_diploid = ~chromosomes.is_not_diploid(codes)
        is_on_x = codes == chromosomes.X
        counts["counted_off_autosomes"] = int((~is_diploid & ~status.failed).sum())
        if self.n:
            for place, rows in (("autosomes", is_diploid), ("X", is_on_x)):
                is_usable = rows & ~status.failed
                counts["rows_with_alleles", place] = int(is_usable.sum())
                counts["people_from_alleles", place] = int(np.sum(n, where=is_usable))

    def among_called(self, freq: Floats, n: Values, called: Floats, status: Status) -> Floats:
        """Return the frequencies, given that only `called` of the n people could show the allele."""
        return rescaled_frequencies(freq, n / called, status) if self.freq else freq

    def warnings(self, counts: Counts) -> list[str]:
        """Warn of the rows whose number of alleles a person neither the user nor the other rows bear out."""
        rows = counts["counted_off_autosomes"]
        column = self.n or self.freq
        sizes_agree = _sizes_on_x_agree(counts)
        if sizes_agree:
            rows -= counts["rows_with_alleles", "X"]
        # Of a program whose ways are known, `qc/male_warnings.py` speaks.
        is_known = self.ploidy.male_dose_is_stated or self.ploidy.variants.layout.haploid_rules.is_known
        is_settled = is_known and sizes_agree is not False
        if is_settled or not rows or column is None:
            return []
        text = (
            "in {rows:,} rows on X, Y or the mitochondria, {name} was taken to count {alleles} for a male, "
            "which {doubt}; {option} says that it counts {other}"
        )
        is_single = self.ploidy.x.male_dose == 1
        warning = message(
            text,
            rows=rows,
            name=column.name,
            alleles="one allele" if is_single else "two alleles",
            doubt="gives another size than on the autosomes" if sizes_agree is False else "may be wrong",
            option=Field("male_dose", "2" if is_single else "1"),
            other="two" if is_single else "one",
        )
        return [warning]


def _sizes_on_x_agree(counts: Counts) -> bool | None:
    """Return whether the mean size on X is that on the autosomes, or None if either is unknown."""
    places = ("X", "autosomes")
    if not all(counts["people_from_alleles", place] for place in places):
        return None
    on_x, usual = (counts["people_from_alleles", each] / counts["rows_with_alleles", each] for each in places)
    return abs(on_x / usual - 1) < _SIZE_TOLERANCE


def choose_alleles_per_person(
    frequencies: FrequencySource, sizes: SizeSource, ploidy: Ploidy
) -> AllelesPerPerson:
    """Find which of the frequency and the size were derived by a formula for two alleles a person."""
    by_role = sizes.variants.by_role
    freq = by_role.get(frequencies.role)
    n = by_role["n"] if sizes.n_roles == ("n",) else None
    return AllelesPerPerson(
        ploidy=ploidy,
        freq=freq if freq and is_half_the_mean_count(freq) else None,
        n=n if n and n.compute is people_from_alleles else None,
    )
