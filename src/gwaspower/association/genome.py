"""Tests every variant of a PLINK fileset in blocks, on threads or on a cluster, and writes a row for each.

A worker is sent only the range of its block's variants, and reads their genotypes itself. The main thread
reads the file of variants, joins it to the results, and keeps the totals.
"""

from collections import Counter, deque
from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from ..array_types import Calls, Floats, Indices, Mask, Progress
from ..io.files.destinations import PathLike
from ..io.tables.text_column import TextColumn
from ..numerics.threads import ordered_map
from .calls import variants_per_block
from .cluster import cluster_map
from .dependence import Dependence, DependenceAlarm
from .files.genotype_reader import GenotypeReader
from .files.plink import Fileset
from .files.result_table import ResultColumns, write_results
from .files.variant_file import VariantBlock
from .fitting import Fits, PreparedTest
from .pvalues import negated
from .trios import trio_tests

_BLOCKS_PER_CLUSTER_TASK = 4  # larger tasks outweigh the scheduler's cost for each

VariantRange = tuple[int, int]
"""The index of a block's first variant, and of the one after its last."""


class TestedBlock(NamedTuple):
    """What a worker finds for a block of variants."""

    columns: dict[str, Floats]
    """The numbers of the output, by name. P-values are their base-10 logs."""
    status: np.ndarray
    uncertain_calls: Indices | int
    """Per variant, the dosages that were too far from a hard call for a method that needs one."""
    dependence: Dependence | None = None
    repeating_covariates: Sequence[str] = ()
    """A covariate's name for each variant whose fit failed because that covariate repeats it."""


@dataclass(frozen=True)
class CaseControlBlocks:
    """The function that a worker calls to read a block and run a case-control test on it."""

    genotypes: GenotypeReader
    test: PreparedTest
    people: Indices
    """Each subject's place among the file's samples."""

    def __call__(self, variants: VariantRange) -> TestedBlock:
        dosages = self.genotypes.read_dosages(*variants)
        uncertain_calls: Indices | int = 0
        if dosages is not None and self.test.model.takes_dosages:
            genotypes = self.test.arrange(dosages, self.people)
        else:
            calls = self.genotypes.read_calls(*variants)
            genotypes = self.test.arrange(calls, self.people)
            uncertain_calls = _count_uncertain(calls, dosages, self.people)
        fits = self.test.fit(genotypes)
        return TestedBlock(
            columns=self._columns(fits),
            status=fits.status,
            uncertain_calls=uncertain_calls,
            dependence=fits.dependence,
            repeating_covariates=self.test.repeating_covariates(genotypes, fits),
        )

    def _columns(self, fits: Fits) -> dict[str, Floats]:
        log10_p = fits.log10_p()
        columns = {
            "beta": fits.beta,
            "standard_error": fits.se,
            "effect_allele_frequency": fits.called.freq,
            "p_value": log10_p,
            "neg_log_10_p_value": negated(log10_p),
            "n": fits.called.cases + fits.called.controls,
            "n_cases": fits.called.cases,
            "n_controls": fits.called.controls,
        }
        if self.test.model.assumes_independence:
            columns["population_frequency"] = fits.estimates.freq
        columns["dependence_p_value"] = fits.dependence.log10_p()
        return columns


@dataclass(frozen=True)
class TrioBlocks:
    """The function that a worker calls to read a block and run a transmission test on it."""

    genotypes: GenotypeReader
    trios: Indices
    """The places of the children, the fathers and the mothers among the file's samples, as (3, trios)."""
    coding: str
    test: str

    def __call__(self, variants: VariantRange) -> TestedBlock:
        calls = self.genotypes.read_calls(*variants)
        child, father, mother = (np.take(calls, people, axis=1) for people in self.trios)
        found = trio_tests(child, father, mother, self.coding, self.test)
        columns = {
            "beta": found.beta,
            "standard_error": found.se,
            "effect_allele_frequency": found.freq,
            "p_value": -found.neg_log10_p,
            "neg_log_10_p_value": found.neg_log10_p,
        }
        for name in ("n", "z", "transmitted", "untransmitted", "mendel_errors"):
            columns[name] = getattr(found, name).astype(np.float64)
        dosages = self.genotypes.read_dosages(*variants)
        uncertain_calls = _count_uncertain(calls, dosages, np.unique(self.trios))
        return TestedBlock(columns=columns, status=found.status, uncertain_calls=uncertain_calls)


def _count_uncertain(calls: Calls, dosages: Floats | None, people: Indices) -> Indices | int:
    """Return, per variant, how many of these people have a dosage but no hard call."""
    if dosages is None:
        return 0
    is_uncertain = (calls < 0) & (dosages >= 0)
    return is_uncertain[:, people].sum(axis=1)


@dataclass
class Totals:
    """The counts over all variants that the command reports at its end."""

    statuses: Counter[str] = field(default_factory=Counter)
    dependence_check: DependenceAlarm = field(default_factory=DependenceAlarm)
    repeating_covariates: Counter[str] = field(default_factory=Counter)
    """By covariate, the variants whose fits failed because it repeats them."""
    mendel_errors: int = 0
    as_diploid: int = 0
    """The variants on X, Y or the mitochondrion that were tested as if autosomal."""
    uncertain_calls: int = 0
    """The dosages that were taken as missing, for want of a hard call."""
    uncertain_variants: int = 0
    """The variants that had any such dosage."""
    most_uncertain: int = 0
    """The most that one variant had."""

    def add(self, block: VariantBlock, tested: TestedBlock, status: np.ndarray, is_skipped: Mask) -> None:
        """Count one more block. The results of the variants that are skipped are ignored."""
        self.statuses.update(status.tolist())
        self.repeating_covariates.update(tested.repeating_covariates)
        self.as_diploid += int((block.not_diploid & ~is_skipped).sum())
        if "mendel_errors" in tested.columns:
            self.mendel_errors += int(tested.columns["mendel_errors"][~is_skipped].sum())

        uncertain = np.where(is_skipped, 0, tested.uncertain_calls)
        self.uncertain_calls += int(uncertain.sum())
        self.uncertain_variants += int((uncertain > 0).sum())
        self.most_uncertain = max(self.most_uncertain, int(uncertain.max(initial=0)))

        if tested.dependence is not None:
            # Off the autosomes, a genotype rightly depends on a covariate for sex.
            is_usable = tested.dependence.is_common & ~block.not_diploid & ~is_skipped
            self.dependence_check.add(tested.dependence._replace(is_common=is_usable))

    def variants(self) -> str:
        """Return a line that counts the variants by their status."""
        statuses = ", ".join(f"{count:,} {name}" for name, count in self.statuses.most_common())
        return f"{self.statuses.total():,} variants: {statuses}"


def run(
    fileset: Fileset,
    work: Callable[[VariantRange], TestedBlock],
    output: PathLike,
    *,
    diploid: bool,
    threads: int | None,
    scheduler: str | None,
    progress: Progress | None,
) -> Totals:
    """Apply `work` to every block of a fileset, write the results, and return their totals.

    `diploid` tests the variants on X, Y and the mitochondrion as if they were autosomal.
    `scheduler` is the address of a Dask cluster to use in place of threads.
    """
    totals = Totals()

    def output_blocks() -> Generator[ResultColumns, None, None]:
        with closing(_test_blocks(fileset, work, threads, scheduler)) as tested_blocks:
            for block, tested in tested_blocks:
                status, is_skipped = _final_status(block, tested, diploid)
                totals.add(block, tested, status, is_skipped)
                yield _output_columns(block, tested, status, is_skipped)
                if progress:
                    progress(block.stop, fileset.variant_count)

    # Closing stops the workers at once if writing fails.
    with closing(output_blocks()) as blocks:
        write_results(output, blocks)
    return totals


def _test_blocks(
    fileset: Fileset, work: Callable[[VariantRange], TestedBlock], threads: int | None, scheduler: str | None
) -> Generator[tuple[VariantBlock, TestedBlock], None, None]:
    """Yield each block of variants with its results, in the file's order."""
    block_size = variants_per_block(fileset.samples.size)
    if scheduler:
        block_size *= _BLOCKS_PER_CLUSTER_TASK
    awaiting_results = deque[VariantBlock]()

    def ranges() -> Iterator[VariantRange]:
        for block in fileset.blocks(block_size):
            awaiting_results.append(block)
            yield block.start, block.stop

    results = cluster_map(work, ranges(), scheduler) if scheduler else ordered_map(work, ranges(), threads)
    with closing(results):  # type: ignore[type-var]
        for tested in results:
            yield awaiting_results.popleft(), tested


def _final_status(block: VariantBlock, tested: TestedBlock, diploid: bool) -> tuple[np.ndarray, Mask]:
    """Return each variant's status, and which are skipped because the tests do not apply to them."""
    reasons = {
        "negative_position": block.has_negative_position,
        "not_autosomal": np.zeros_like(block.not_diploid) if diploid else block.not_diploid,
        "multiallelic": block.multiallelic,
    }
    status = np.select(list(reasons.values()), list(reasons), default=tested.status)
    return status, np.any(list(reasons.values()), axis=0)


def _output_columns(
    block: VariantBlock, tested: TestedBlock, status: np.ndarray, is_skipped: Mask
) -> ResultColumns:
    numbers = {name: np.where(is_skipped, np.nan, values) for name, values in tested.columns.items()}
    return {**block.cells._asdict(), **numbers, "status": TextColumn.of(status)}
