"""Gives each row of a scan the design for its chromosome."""

from collections import Counter
from collections.abc import Hashable

import numpy as np

from ...arguments.messages import Field, message
from ...array_types import Bytes, Json, Mask, Values
from ...designs.interface.design import Design
from ...exceptions import InputError
from ...io.tables.table import Block
from ...population.inheritance import SEX_OPTIONS, Mitochondrial, XLinked, YLinked
from ...sumstats import chromosomes
from ...sumstats.chromosomes import MITOCHONDRIAL, PSEUDOAUTOSOMAL, UNKNOWN, X, Y
from ...sumstats.variants import Variants
from ..options.request import Request
from ..status import Status

Group = tuple[Design, Mask | None]
"""A design and its rows; None stands for all of them."""

_CODES: dict[type, int] = {XLinked: X, YLinked: Y, Mitochondrial: MITOCHONDRIAL}


class Ploidy:
    """The design's own inheritance, if it has one, is for the rows whose chromosome is unknown."""

    def __init__(self, request: Request, variants: Variants, design: Design) -> None:
        self._variants, self._file, layout = variants, request.file, variants.layout
        self._meanings = chromosomes.numbering(has_pseudoautosomal=layout.numbering != "ssf")
        self._applies = design.file_rules.takes_inheritance and not request.file.as_diploid
        given, facts = design.file_rules.inheritance, request.file.sexes
        if facts and not self._applies:
            text = "{option} does nothing, as every row is computed as diploid with {reason}; drop it"
            reason = Field("as_diploid") if request.file.as_diploid else "this design"
            raise InputError(message(text, option=Field(next(iter(facts))), reason=reason))
        self._unknown = _CODES.get(type(given), UNKNOWN)
        self.diploid = design.with_fields(inheritance=None) if given else design
        self._stated = {name: getattr(given, name) for name in SEX_OPTIONS if hasattr(given, name)} | facts
        self.x = XLinked(**{"male_dose": layout.male_dose} | self._stated)
        self.typical_n = np.nan
        """Of the rows that are not on Y, once the first rows have been read."""

    def chromosomes(self, block: Block, tallies: Counter[Hashable]) -> Bytes:
        cells = self._variants.chromosome(block)
        written = np.zeros(block.size, np.uint8) if cells is None else chromosomes.codes_as_written(cells)
        if written.max(initial=0) <= 22 and not self._unknown:
            return written
        tallies["numbered_25"] = int((written == 25).sum())
        tallies["numbered_above"] = int(((written > 26) & (written < X)).sum())
        codes = self._meanings[written]
        codes[codes == UNKNOWN] = self._unknown
        if (is_sexed := (codes == X) | (codes == Y)).any():
            position = self._variants.position(block)
            within = chromosomes.is_pseudoautosomal(codes, position, self._file.build)
            if self._file.build:
                if (is_sexed & self._variants.position_may_be_rounded(block, position)).any():
                    raise self._variants.rounded_positions_error("build")
                codes[within] = PSEUDOAUTOSOMAL
                tallies["no_position"] = int((is_sexed & np.isnan(position)).sum())
            else:
                tallies["maybe_pseudoautosomal"] = int(within.sum())
        return codes

    def groups(
        self, codes: Bytes, row_n: Values | None, status: Status, tallies: Counter[Hashable]
    ) -> list[Group]:
        """`row_n` is None unless the rows have sizes of their own."""
        is_other = chromosomes.is_not_diploid(codes)
        if not (self._applies and is_other.any()):
            tallies["not_diploid"] = int((is_other & ~status.failed).sum())
            return [(self.diploid, None)]
        males, on_y = self.x.male_share, codes == Y
        counts_males = on_y & (row_n is not None)
        if row_n is not None and not self._variants.layout.counts_males_on_y:
            counts_males &= row_n < self.typical_n * (1 + males) / 2
        status.mark("impossible_n", on_y & ~counts_males & (males == 0))
        kinds = {
            "X": (self.x, codes == X),
            "Y": (YLinked(males or 1, self.x.male_effect), on_y & ~counts_males),
            "Y_males": (YLinked(1), counts_males),
            "MT": (Mitochondrial(), codes == MITOCHONDRIAL),
        }
        groups: list[Group] = [(self.diploid, ~is_other)]
        for name, (inheritance, rows) in kinds.items():
            tallies["ploidy", name] = int((rows & ~status.failed).sum())
            if tallies["ploidy", name]:
                groups.append((self.diploid.with_fields(inheritance=inheritance), rows))
        return groups

    def sexes_used(self, counts: Counter[Hashable]) -> Json | None:
        """None if no row's answer rests on them."""
        is_used = counts["ploidy", "X"] or counts["ploidy", "Y"]
        return {name: getattr(self.x, name) for name in SEX_OPTIONS} if is_used else None

    def notes(self, counts: Counter[Hashable]) -> list[str]:
        x = self.x
        males = (
            f"{100 * x.male_share:.3g}% of the people male"
            if "male_share" in self._stated
            else message("half the people assumed to be male ({@male_share} says otherwise)")
        )
        texts = {
            ("ploidy", "X"): "rows on X were computed with {males}, and a male dose of {dose} ({@male_dose})",
            ("ploidy", "Y"): "rows on Y were computed for the males alone, with {males}",
            ("ploidy", "Y_males"): "rows on Y were computed with their sizes taken as counts of males",
            ("ploidy", "MT"): "mitochondrial rows were computed with one allele a person",
            "not_diploid": "rows on X, Y or the mitochondrion were computed as diploid",
        }
        if self._applies:
            texts["maybe_pseudoautosomal"] = (
                "rows on X or Y may lie in the pseudoautosomal regions; {@build} makes those diploid"
            )
        return [
            message("{count:,} " + text, count=counts[key], males=males, dose=x.male_dose)
            for key, text in texts.items()
            if counts[key]
        ]

    def warnings(self, counts: Counter[Hashable]) -> list[str]:
        texts = {
            "no_position": "rows on X or Y have no position, so {@build} cannot show which are "
            "pseudoautosomal; name it with {@position_column}",
            "numbered_above": "rows have chromosome numbers above 26; if 23 to 26 are autosomes in this "
            "species, give {@as_diploid}",
        }
        if self._variants.layout.numbering is None:
            texts["numbered_25"] = (
                "rows on chromosome 25 were taken as pseudoautosomal, as in PLINK; if they are "
                "mitochondrial, as in GWAS-SSF, write MT"
            )
        return [
            message("{count:,} " + text, count=counts[key])
            for key, text in texts.items()
            if counts[key] and self._applies
        ]
