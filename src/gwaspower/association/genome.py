"""Tests every variant of a PLINK fileset in blocks, and writes one row for each."""

from collections import Counter, deque
from collections.abc import Callable, Iterator, Mapping
from contextlib import closing
from dataclasses import dataclass, field
from itertools import chain
from typing import Any, NamedTuple

import numpy as np

from .._kernels.text import printing
from ..array_types import Calls, Floats, Indices, Progress
from ..io.files.destinations import PathLike
from ..io.tables.output import compressor, is_parquet, quoted, write_parquet, write_text
from ..io.tables.text_column import TextColumn
from ..numerics.threads import ordered_map
from .calls import block_variants
from .cluster import cluster_map
from .files.plink import VARIANT_COLUMNS, Fileset, GenotypeReader, VariantBlock
from .fitting import STATUSES, PreparedTest
from .linear import DependenceAlarm
from .pvalues import log10_p, positive_p
from .trios import trio_tests

# GWAS-SSF fixes the order of its first eight columns.
_FIRST = ("beta", "standard_error", "effect_allele_frequency", "p_value")
_STYLES = {"p_value": "log10", "dependence_p_value": "log10"} | dict.fromkeys(
    ("n", "n_cases", "n_controls", "transmitted", "untransmitted", "mendel_errors"), "whole"
)


class Tested(NamedTuple):
    columns: dict[str, Any]
    """P-values are their base-10 logs."""
    status: Any
    dependence: Any = None
    uncertain: Any = 0
    """Per variant, the dosages that were too far from a hard call for a method that needs one."""
    culprits: Any = ()
    """For failed fits, the covariates that are to blame."""


def _uncertain(calls: Calls, dosages: Floats | None, people: Indices) -> Any:
    return 0 if dosages is None else ((calls < 0) & (dosages >= 0))[:, people].sum(axis=1)


@dataclass(frozen=True)
class CaseControlBlocks:
    """What a thread or a worker runs; it reads its own block."""

    genotypes: GenotypeReader
    test: PreparedTest
    people: Indices

    def __call__(self, variants: tuple[int, int]) -> Tested:
        dosages, uncertain = self.genotypes.read_dosages(*variants), 0
        if dosages is not None and self.test.model.takes_dosages:
            genotypes = self.test.arrange(dosages, self.people)
        else:
            calls = self.genotypes.read(*variants)
            genotypes = self.test.arrange(calls, self.people)
            uncertain = _uncertain(calls, dosages, self.people)
        fits = self.test.fit(genotypes)
        with np.errstate(invalid="ignore"):
            log_p, dependence = log10_p(fits.beta / fits.se), fits.dependence.log_p() / np.log(10)
        columns = dict(zip(_FIRST, (fits.beta, fits.se, fits.sample_freq, log_p), strict=True))
        columns |= {"neg_log_10_p_value": 0 - log_p, "n": fits.cases + fits.controls}
        columns |= {"n_cases": fits.cases, "n_controls": fits.controls}
        if self.test.model.assumes_independence:
            columns["population_frequency"] = fits.freq
        columns["dependence_p_value"] = dependence
        return Tested(
            columns,
            np.array(STATUSES)[fits.outcome],
            fits.dependence,
            uncertain,
            self.test.culprits(genotypes, fits),
        )


@dataclass(frozen=True)
class TrioBlocks:
    genotypes: GenotypeReader
    trios: Indices
    coding: str
    test: str

    def __call__(self, variants: tuple[int, int]) -> Tested:
        calls = self.genotypes.read(*variants)
        child, father, mother = (np.take(calls, people, axis=1) for people in self.trios)
        found = trio_tests(child, father, mother, self.coding, self.test)
        columns = dict(zip(_FIRST, (found.beta, found.se, found.freq, -found.neg_log10_p), strict=True))
        columns["neg_log_10_p_value"] = found.neg_log10_p
        for name in ("n", "z", "transmitted", "untransmitted", "mendel_errors"):
            columns[name] = getattr(found, name).astype(np.float64)
        uncertain = _uncertain(calls, self.genotypes.read_dosages(*variants), np.unique(self.trios))
        return Tested(columns, found.status, uncertain=uncertain)


@dataclass
class Totals:
    """What the closing message reports."""

    statuses: Counter[str] = field(default_factory=Counter)
    alarm: DependenceAlarm = field(default_factory=DependenceAlarm)
    culprits: Counter[str] = field(default_factory=Counter)
    mendel_errors: int = 0
    as_diploid: int = 0
    uncertain_calls: int = 0
    uncertain_variants: int = 0
    most_uncertain: int = 0

    def variants(self) -> str:
        statuses = ", ".join(f"{count:,} {name}" for name, count in self.statuses.most_common())
        return f"{self.statuses.total():,} variants: {statuses}"


def _finish(block: VariantBlock, tested: Tested, diploid: bool, totals: Totals) -> dict[str, Any]:
    """The block's output columns, with the variants that may not be tested made NA."""
    sexed = block.not_diploid & (not diploid)
    reasons = {
        "negative_position": block.excluded,
        "not_autosomal": sexed,
        "multiallelic": block.multiallelic,
    }
    skipped = np.any(list(reasons.values()), axis=0)
    status = np.select(list(reasons.values()), list(reasons), tested.status)
    uncertain = tested.uncertain * ~skipped
    totals.uncertain_calls += int(uncertain.sum())
    totals.uncertain_variants += int((uncertain > 0).sum())
    totals.most_uncertain = max(totals.most_uncertain, int(uncertain.max(initial=0)))
    totals.culprits.update(tested.culprits)
    numbers = {name: np.where(skipped, np.nan, values) for name, values in tested.columns.items()}
    totals.statuses.update(status.tolist())
    totals.mendel_errors += int(np.nansum(numbers.get("mendel_errors", 0)))
    totals.as_diploid += int((block.not_diploid & ~skipped).sum())
    if tested.dependence is not None:
        usable = tested.dependence.is_common & ~block.not_diploid & ~skipped
        with np.errstate(invalid="ignore"):
            totals.alarm.add(tested.dependence._replace(is_common=usable))
    cells = dict(zip(VARIANT_COLUMNS, block.cells, strict=True))
    variant_id = cells.pop("variant_id")
    first = {name: numbers.pop(name) for name in _FIRST}
    return cells | first | {"variant_id": variant_id} | numbers | {"status": TextColumn.of(status)}


def _as_text(columns: Mapping[str, Any]) -> Any:
    styled = [
        v if isinstance(v, TextColumn) else (_STYLES.get(name, "decimal"), v) for name, v in columns.items()
    ]
    return quoted(printing.join(styled, len(columns["beta"])))


def run(
    fileset: Fileset,
    work: Callable[[tuple[int, int]], Tested],
    output: PathLike,
    *,
    diploid: bool,
    threads: int | None,
    scheduler: str | None,
    progress: Progress | None,
) -> Totals:
    totals, waiting = Totals(), deque[VariantBlock]()

    def ranges() -> Iterator[tuple[int, int]]:
        # A cluster's tasks are larger, to outweigh the scheduler's cost for each.
        for block in fileset.blocks(block_variants(fileset.people) * (4 if scheduler else 1)):
            waiting.append(block)
            yield block.start, block.stop

    def finished() -> Iterator[dict[str, Any]]:
        results = (
            cluster_map(work, ranges(), scheduler) if scheduler else ordered_map(work, ranges(), threads)
        )
        with closing(results):  # type: ignore[type-var]
            for tested in results:
                block = waiting.popleft()
                yield _finish(block, tested, diploid, totals)
                if progress:
                    progress(block.stop, fileset.variants)

    with closing(finished()) as blocks:  # type: ignore[type-var]
        first = next(blocks)
        every = chain([first], blocks)
        if is_parquet(output):
            write_parquet(output, map(_as_frame, every))
        else:
            compress = compressor(output)
            write_text(output, list(first), (compress(_as_text(columns)) for columns in every))
    return totals


def _as_frame(columns: Mapping[str, Any]) -> Any:
    import polars as pl

    def series(name: str, values: Any) -> Any:
        if isinstance(values, TextColumn):
            return pl.Series(name, values.strings(), pl.String)
        style = _STYLES.get(name)
        numbers = pl.Series(name, positive_p(values) if style == "log10" else values, nan_to_null=True)
        return numbers.cast(pl.Int64) if style == "whole" else numbers

    return pl.DataFrame([series(name, values) for name, values in columns.items()])
