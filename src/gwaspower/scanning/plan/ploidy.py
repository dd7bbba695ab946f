"""Gives each row of a scan the design for its chromosome: an autosome, X, Y or the mitochondria."""

from collections import Counter
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ...arguments.messages import Field, message
from ...array_types import Bytes, Floats, Indices, Json, Mask, Values
from ...designs.interface.design import Design
from ...exceptions import InputError
from ...io.tables.table import Block, Origin
from ...numerics.arrays import per_row
from ...population.inheritance import SEX_OPTIONS, Mitochondrial, XLinked, YLinked
from ...sumstats import chromosomes
from ...sumstats.chromosomes import MITOCHONDRIAL, PSEUDOAUTOSOMAL, UNKNOWN, X_NUMBER, X, Y
from ...sumstats.variants import VariantTable
from ..options.request import Request
from ..status import Counts, Status, counted
from .sizes import SizeSource

_CODE_OF_INHERITANCE: dict[type, int] = {XLinked: X, YLinked: Y, Mitochondrial: MITOCHONDRIAL}

# The note for each kind of rows that has a design of its own.
_NOTES = {
    "X": "rows on X were computed with {males}, and a male dose of {dose} ({@male_dose})",
    "Y": "rows on Y were computed for the males alone, with {males}",
    "Y_males": "rows on Y were computed with their sizes taken as counts of males "
    "({@y_sizes} says otherwise)",
    "MT": "mitochondrial rows were computed with one allele a person",
}

_LAST_AUTOSOME = 22
_AMBIGUOUS_NUMBER = 25  # it is pseudoautosomal in PLINK, and mitochondrial in GWAS-SSF
_LAST_HUMAN_NUMBER = 26


class DesignGroup(NamedTuple):
    """The rows of a block that share a design."""

    design: Design
    rows: Mask | None
    """None stands for all of them."""


class Sexes(NamedTuple):
    """The sexes of one file's people."""

    x: XLinked
    source: str = ""
    """The file that says that they are all of one sex, if that was used."""


@dataclass(frozen=True, kw_only=True)
class Ploidy:
    """How a scan treats the rows that are not on an autosome."""

    request: Request
    variants: VariantTable
    diploid: Design
    """The design for a variant on an autosome."""
    applies: bool
    """Whether other chromosomes get designs of their own. If not, every row is computed as diploid."""
    code_if_unknown: int
    """The chromosome of rows that show none. It is that of the design's own inheritance, if it has one."""
    x: XLinked
    """The inheritance on X. Its share of males and their effect hold on Y too. A file may give its own."""
    male_share_is_stated: bool
    male_dose_is_stated: bool
    most_males: float = 0.0
    """A row on Y whose own n is below this counts the males alone. A higher n counts everyone."""
    compares_sizes_on_y: bool = False
    """Whether `most_males` follows from the other rows' sizes, and not from an option or the layout."""

    def read_chromosomes(self, block: Block, counts: Counts) -> Bytes:
        """Return the code of each row's chromosome, as `sumstats/chromosomes.py` defines them."""
        cells = self.variants.chromosome(block)
        written = np.zeros(block.size, np.uint8) if cells is None else chromosomes.codes_as_written(cells)
        if written.max(initial=0) <= _LAST_AUTOSOME and self.code_if_unknown == UNKNOWN:
            return written
        counts["numbered_25"] = int((written == _AMBIGUOUS_NUMBER).sum())
        counts["numbered_above"] = int(((written > _LAST_HUMAN_NUMBER) & (written < X)).sum())
        layout = self.variants.layout
        codes = chromosomes.numbering(has_pseudoautosomal=layout.numbers_pseudoautosomal)[written]
        codes[codes == UNKNOWN] = self.code_if_unknown
        if layout.haploid_rules.writes_all_as_23 and "id" in self.variants.by_role:
            self._separate_by_names(block, codes, np.flatnonzero(written == X_NUMBER), counts)
        self._separate_by_positions(block, codes, counts)
        return codes

    def _separate_by_names(self, block: Block, codes: Bytes, rows: Indices, counts: Counts) -> None:
        """Change the codes of those of these rows whose names begin as Y:1234 or PAR1:1234 does."""
        prefixes = chromosomes.in_names(self.variants.cells(block, "id").take(rows))
        named = chromosomes.numbering()[chromosomes.codes_as_written(prefixes)]
        is_elsewhere = (named == Y) | (named == PSEUDOAUTOSOMAL)
        codes[rows[is_elsewhere]] = named[is_elsewhere]
        counts["named_elsewhere"] = int(is_elsewhere.sum())

    def _separate_by_positions(self, block: Block, codes: Bytes, counts: Counts) -> None:
        """Change the codes of the rows in the pseudoautosomal regions, if the build is known."""
        is_sex_chromosome = (codes == X) | (codes == Y)
        if not is_sex_chromosome.any():
            return
        position = self.variants.position(block)
        build = self.request.file.build
        if build and (is_sex_chromosome & self.variants.position_may_be_rounded(block, position)).any():
            raise self.variants.rounded_positions_error("build")
        in_file = None if build or not self.applies else self.variants.study_facts(block.origin).build
        if in_file:
            build = in_file.value
        is_pseudoautosomal = chromosomes.is_pseudoautosomal(codes, position, build)
        if not build:
            counts["maybe_pseudoautosomal"] = int(is_pseudoautosomal.sum())
            return
        codes[is_pseudoautosomal] = PSEUDOAUTOSOMAL
        counts["no_position"] = int((is_sex_chromosome & np.isnan(position)).sum())
        if in_file:
            counts["build_in_file", in_file.value, in_file.source] = int(is_pseudoautosomal.sum())

    def sexes_in(self, origin: Origin | None) -> Sexes:
        """Return the sexes of one file's people. What the user states comes before what the file does."""
        in_file = None if self.male_share_is_stated else self.variants.study_facts(origin).male_share
        if in_file is None:
            return Sexes(self.x)
        return Sexes(replace(self.x, male_share=in_file.value), in_file.source)

    def groups(
        self, block: Block, codes: Bytes, row_n: Values | None, status: Status, counts: Counts
    ) -> list[DesignGroup]:
        """Divide a block's rows among their designs. `row_n` is None unless rows have sizes of their own."""
        if self.compares_sizes_on_y and row_n is not None:
            _count_sizes_off_y(codes, row_n, counts)
        is_not_diploid = chromosomes.is_not_diploid(codes)
        if not (self.applies and is_not_diploid.any()):
            counts["not_diploid"] = int((is_not_diploid & ~status.failed).sum())
            return [DesignGroup(self.diploid, None)]

        is_on_y = codes == Y
        counts_males = np.zeros(len(codes), bool) if row_n is None else is_on_y & (row_n < self.most_males)
        counts_everyone = is_on_y & ~counts_males
        if self.compares_sizes_on_y and row_n is not None:
            self._count_sizes_on_y(per_row(row_n, len(codes))[is_on_y & ~status.failed], counts)
        x, source = self.sexes_in(block.origin)
        if x.male_share == 0:
            status.mark("impossible_n", counts_everyone)
            if source:
                counts["y_without_males", source] = int(counts_everyone.sum())
        kinds = {
            "X": (x, codes == X),
            "Y": (YLinked(x.male_share or 1, x.male_effect), counts_everyone),
            "Y_males": (YLinked(1), counts_males),
            "MT": (Mitochondrial(), codes == MITOCHONDRIAL),
        }
        groups = [DesignGroup(self.diploid, ~is_not_diploid)]
        for kind, (inheritance, rows) in kinds.items():
            if usable := int((rows & ~status.failed).sum()):
                counts["ploidy", kind, x.male_share, source] = usable
                groups.append(DesignGroup(self.diploid.with_fields(inheritance=inheritance), rows))
        return groups

    def with_sizes(self, sizes: SizeSource) -> "Ploidy":
        """Return a copy that knows whom an n on Y counts: from the option, the layout or the first rows."""
        stated = self.request.file.y_sizes
        if not (self.applies and sizes.are_by_row) or stated == "everyone":
            return self
        if stated == "males" or self.variants.layout.counts_males_on_y:
            return replace(self, most_males=np.inf)
        n, _ = sizes.in_first_rows()
        counts = Counts()
        _count_sizes_off_y(self.read_chromosomes(self.variants.first_rows, Counts()), n, counts)
        return replace(self, most_males=self.most_males_in(counts, sizes.study.n), compares_sizes_on_y=True)

    def most_males_in(self, counts: Counts, stated_n: float) -> float:
        """Return `most_males`, halfway between the study's males and all its people.

        The study's size is the mean n of the counted rows off Y, or else `stated_n`. If neither is known, an
        n on Y is taken to count those who were tested there.
        """
        n = counts["people_off_y"] / counts["rows_off_y"] if counts["rows_off_y"] else stated_n
        return n * (1 + self.x.male_share) / 2 if n > 0 else np.inf

    def _count_sizes_on_y(self, n: Floats, counts: Counts) -> None:
        """Remember the nearest size on each side of `most_males`. Another value would change those first."""
        is_below = n < self.most_males
        if is_below.any():
            counts["size_on_y", float(n[is_below].max())] += 1
        if not is_below.all():
            counts["size_on_y", float(n[~is_below].min())] += 1

    def sexes_used(self, counts: Counts) -> Json | None:
        """Return the facts about the sexes for the summary, or None if no row's answer rests on them."""
        rows_by_share: Counter[float] = Counter()
        for kind, share, source in counted(counts, "ploidy"):
            if kind in ("X", "Y"):
                rows_by_share[share] += counts["ploidy", kind, share, source]
        if not rows_by_share:
            return None
        ((commonest_share, _),) = rows_by_share.most_common(1)  # files may differ
        return {name: getattr(self.x, name) for name in SEX_OPTIONS} | {"male_share": commonest_share}

    def notes(self, counts: Counts) -> list[str]:
        notes: list[str] = []
        for kind, text in _NOTES.items():
            for _, share, source in (key for key in counted(counts, "ploidy") if key[0] == kind):
                rows = counts["ploidy", kind, share, source]
                males = self._males_in_words(share, source)
                notes.append(message("{rows:,} " + text, rows=rows, males=males, dose=self.x.male_dose))
        texts = {"not_diploid": "rows on X, Y or the mitochondrion were computed as diploid"}
        if self.applies:
            texts["named_elsewhere"] = (
                "rows on chromosome 23 are on Y or pseudoautosomal, as their names show"
            )
            texts["maybe_pseudoautosomal"] = (
                "rows on X or Y may lie in the pseudoautosomal regions; {@build} makes those diploid"
            )
        notes += _counted_messages(texts, counts)
        text = (
            "the build is {build}, as in {source} ({@build} says otherwise), so {rows:,} rows on X or Y are "
            "pseudoautosomal"
        )
        for build, source in counted(counts, "build_in_file"):
            rows = counts["build_in_file", build, source]
            notes.append(message(text, rows=rows, build=build, source=source))
        return notes

    def _males_in_words(self, share: float, source: str) -> str:
        if source:
            text = "everyone {sex}, as in {source} ({@male_share} says otherwise)"
            return message(text, sex="male" if share else "female", source=source)
        if self.male_share_is_stated:
            return f"{100 * share:.3g}% of the people male"
        return message("half the people assumed to be male ({@male_share} says otherwise)")

    def warnings(self, counts: Counts) -> list[str]:
        if not self.applies:
            return []
        texts = {
            "no_position": "rows on X or Y have no position, so {@build} cannot show which are "
            "pseudoautosomal; name it with {@position_column}",
            "numbered_above": "rows have chromosome numbers above 26; if 23 to 26 are autosomes in this "
            "species, give {@as_diploid}",
        }
        if self.variants.layout.numbering is None:
            texts["numbered_25"] = (
                "rows on chromosome 25 were taken as pseudoautosomal, as in PLINK; if they are "
                "mitochondrial, as in GWAS-SSF, write MT"
            )
        warnings = _counted_messages(texts, counts)
        text = (
            "{rows:,} rows on Y have no answer, as {source} says that everyone is female; if that is wrong, "
            "give {@male_share}"
        )
        for (source,) in counted(counts, "y_without_males"):
            if rows := counts["y_without_males", source]:
                warnings.append(message(text, rows=rows, source=source))
        return warnings


def _counted_messages(texts: dict[str, str], counts: Counts) -> list[str]:
    """Return each text whose key has any rows, with their number before it."""
    return [message("{rows:,} " + text, rows=counts[key]) for key, text in texts.items() if counts[key]]


def _count_sizes_off_y(codes: Bytes, n: Values, counts: Counts) -> None:
    is_counted = (codes != Y) & (n > 0) & (n < np.inf)
    counts["rows_off_y"] = int(is_counted.sum())
    counts["people_off_y"] = int(per_row(n, len(codes)).sum(where=is_counted))


def choose_ploidy(request: Request, variants: VariantTable, design: Design) -> Ploidy:
    """Gather the facts about the sexes: from the options, else the design, else the file's program."""
    rules = design.file_rules
    applies = rules.takes_inheritance and not request.file.as_diploid
    in_options = request.file.sexes
    if in_options and not applies:
        text = "{option} does nothing, as every row is computed as diploid with {reason}; drop it"
        reason = Field("as_diploid") if request.file.as_diploid else "this design"
        raise InputError(message(text, option=Field(next(iter(in_options))), reason=reason))
    inheritance = rules.inheritance
    in_design = {name: getattr(inheritance, name) for name in SEX_OPTIONS if hasattr(inheritance, name)}
    stated = in_design | in_options
    return Ploidy(
        request=request,
        variants=variants,
        diploid=design.with_fields(inheritance=None) if inheritance else design,
        applies=applies,
        code_if_unknown=_CODE_OF_INHERITANCE.get(type(inheritance), UNKNOWN),
        x=XLinked(**{"male_dose": variants.layout.male_dose, **stated}),
        male_share_is_stated="male_share" in stated,
        male_dose_is_stated="male_dose" in stated,
    )
