"""How well `gwaspower.replication_power` predicts the replications of simulated and of published studies.

msprime simulates a library of blocks of LD, which are repeated to make a genome. With R a block's correlation
matrix and b its causal effects, its z are normal about Rb with covariance R. Leads are picked by distance,
and tested again in a study of half the size. Rare leads of a binary trait are tested on simulated counts.

Needs msprime. Run from the repository's root: python validation/replication.py
It prints the tables of docs/accuracy.md, in about three minutes. Given a folder of published tables, it
measures those instead: see `replication_published.py`.
"""

import sys
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import msprime
import numpy as np
import replication_published
import replication_rare
from scipy import sparse
from scipy.special import ndtri

import gwaspower as gp
from gwaspower.replication.distance import pick_leads

SEED = 1
LIBRARY_BLOCKS = 20
COPIES = 140  # of each block, which makes a genome of 2,800 Mb
BLOCK_BASES = 1_000_000
HAPLOTYPES = 500
LEAST_FREQ = 0.01
ARRAY_VARIANTS = 400  # tested in a block, or 1.1 million in the genome; the others may still be causal

WINDOW = 250_000  # in bases to either side of a lead
SIGNIFICANT = 5e-8
THRESHOLDS = {"whole statistics": 1e-5, "hits only": SIGNIFICANT}
NEW_SIZE = 0.5  # as a proportion of the discovery study's
STUDIES_BY_HITS = {5: 200, 30: 200, 200: 40, 2000: 10}
DENSE_STUDIES_BY_HITS = {30: 40, 200: 10}
PILOT_HITS = 300  # in all the pilot studies from which the effects' scale is found
MOST_PILOTS = 20

POLYGENIC_VARIANTS = 10_000
CLUSTER_VARIANTS = 5
CLUSTER_REACH = 50_000  # in bases to either side

Causal = tuple[np.ndarray, np.ndarray]
"""The causal variants' places in the genome, as proportions of its length, and their effects."""


def polygenic(rng: np.random.Generator, hits: int) -> Causal:
    return rng.random(POLYGENIC_VARIANTS), rng.normal(size=POLYGENIC_VARIANTS)


def heavy_tailed(rng: np.random.Generator, hits: int) -> Causal:
    return rng.random(POLYGENIC_VARIANTS), rng.standard_t(3, POLYGENIC_VARIANTS)


def few_variants(rng: np.random.Generator, hits: int) -> Causal:
    return rng.random(4 * hits), rng.normal(size=4 * hits)


def equal_effects(rng: np.random.Generator, hits: int) -> Causal:
    return rng.random(4 * hits), rng.choice([-1.0, 1.0], 4 * hits)


def clustered(rng: np.random.Generator, hits: int) -> Causal:
    reach = CLUSTER_REACH / (LIBRARY_BLOCKS * COPIES * BLOCK_BASES)
    centres = np.repeat(rng.random(3 * hits), CLUSTER_VARIANTS)
    return (centres + rng.uniform(-reach, reach, len(centres))) % 1, rng.normal(size=len(centres))


Architecture = Callable[[np.random.Generator, int], Causal]
ARCHITECTURES: dict[str, Architecture] = {
    "polygenic": polygenic,
    "heavy-tailed": heavy_tailed,
    "sparse": few_variants,
    "equal effects": equal_effects,
    "clustered": clustered,
}


class Block(NamedTuple):
    """A stretch of chromosome. The product of two rows of `alleles` is those variants' correlation."""

    positions: np.ndarray
    alleles: np.ndarray

    def thinned(self, rng: np.random.Generator) -> "Block":
        kept = np.sort(rng.choice(len(self.positions), ARRAY_VARIANTS, replace=False))
        return Block(self.positions[kept], self.alleles[kept])


def simulated_block(seed: int) -> Block:
    trees = msprime.sim_ancestry(
        HAPLOTYPES // 2,
        population_size=10_000,
        sequence_length=BLOCK_BASES,
        recombination_rate=1e-8,
        random_seed=seed,
    )
    trees = msprime.sim_mutations(trees, rate=1.25e-8, model=msprime.BinaryMutationModel(), random_seed=seed)
    alleles = trees.genotype_matrix().astype(np.float32)
    freq = alleles.mean(axis=1)
    is_kept = np.minimum(freq, 1 - freq) >= LEAST_FREQ
    centred = (alleles - freq[:, None])[is_kept]
    positions = trees.sites_position[is_kept].astype(np.int64)
    return Block(positions, centred / np.linalg.norm(centred, axis=1, keepdims=True))


class Genome:
    """Independent copies of the library's blocks, end to end. Only the variants of `tested` get a z."""

    def __init__(self, library: list[Block], tested: list[Block]) -> None:
        self.library = library
        self.tested = tested
        starts = BLOCK_BASES * np.arange(LIBRARY_BLOCKS * COPIES).reshape(LIBRARY_BLOCKS, COPIES, 1)
        self.positions = np.concatenate(
            [(start + block.positions).ravel() for start, block in zip(starts, tested, strict=True)]
        )

    def noise(self, rng: np.random.Generator) -> np.ndarray:
        """Return the z of a study of a trait with no causal variant."""
        draws = (rng.standard_normal((COPIES, HAPLOTYPES), np.float32) for _ in self.tested)
        return np.concatenate(
            [(draw @ block.alleles.T).ravel() for draw, block in zip(draws, self.tested, strict=True)]
        )

    def means(self, causal: Causal) -> np.ndarray:
        """Return the mean z, if each effect is that of the variant next to its place."""
        places, effects = causal
        stretch, position = np.divmod(places * LIBRARY_BLOCKS * COPIES * BLOCK_BASES, BLOCK_BASES)
        source, copy = np.divmod(stretch.astype(int), COPIES)
        means = []
        for index, (block, tested) in enumerate(zip(self.library, self.tested, strict=True)):
            here = source == index
            variant = np.searchsorted(block.positions[:-1], position[here])
            copies, row = np.unique(copy[here], return_inverse=True)
            shape = len(copies), len(block.positions)
            by_copy = sparse.csr_array((effects[here], (row, variant)), shape, dtype=np.float32)
            mean = np.zeros((COPIES, len(tested.positions)), np.float32)
            mean[copies] = (by_copy @ block.alleles) @ tested.alleles.T
            means.append(mean.ravel())
        return np.concatenate(means)

    def leads(self, z: np.ndarray, threshold: float) -> np.ndarray:
        """Return the indices of the leads that pass a threshold."""
        passing = np.flatnonzero(np.abs(z) >= -ndtri(threshold / 2))
        size = np.abs(z[passing])
        one_chromosome = np.zeros(len(passing), np.uint64)
        return passing[pick_leads(size, one_chromosome, self.positions[passing], passing, WINDOW)]


def scale_for(hits: int, genome: Genome, architecture: Architecture, rng: np.random.Generator) -> float:
    """Return the factor on the effects that gives about so many significant leads."""
    noise = genome.noise(rng)
    pilots = [genome.means(architecture(rng, hits)) for _ in range(min(PILOT_HITS // hits + 1, MOST_PILOTS))]

    def is_enough(scale: float) -> bool:
        return np.mean([len(genome.leads(scale * each + noise, SIGNIFICANT)) for each in pilots]) >= hits

    scale = 0.05
    for step in 2, 1.2, 1.04, 1.01:
        while not is_enough(scale * step):
            scale *= step
    return scale


class Outcome(NamedTuple):
    """One study's significant leads, how many replicated, and a forecast of that."""

    hits: int
    observed: int
    forecast: gp.Replication

    @property
    def is_covered(self) -> bool:
        return self.forecast.interval[0] <= self.observed <= self.forecast.interval[1]


def replicate(genome: Genome, z: np.ndarray, means: np.ndarray, new_noise: np.ndarray) -> dict[str, Outcome]:
    """Follow up a study's significant leads, and forecast that from each kind of input."""
    leads = genome.leads(z, max(THRESHOLDS.values()))
    lead_z = z[leads].astype(float)
    is_hit = np.abs(lead_z) >= -ndtri(SIGNIFICANT / 2)
    hits = int(is_hit.sum())
    if not hits:
        return {}
    new_z = np.sign(lead_z) * (np.sqrt(NEW_SIZE) * means[leads] + new_noise[leads])
    observed = int((new_z[is_hit] >= -ndtri(0.05 / hits / 2)).sum())
    new_se = np.where(is_hit, 1 / np.sqrt(NEW_SIZE), np.nan)
    outcomes = {}
    for kind, threshold in THRESHOLDS.items():
        is_given = np.abs(lead_z) >= -ndtri(threshold / 2)
        forecast = gp.replication_power(lead_z[is_given], 1, new_se[is_given], threshold)
        outcomes[kind] = Outcome(hits, observed, forecast)
    return outcomes


def simulated_studies(
    genome: Genome, names: list[str], studies_by_hits: dict[int, int]
) -> dict[tuple[str, int], list[dict[str, Outcome]]]:
    """Return each setting's studies. To save time, settings share their noise; a setting's studies do not."""
    rng = np.random.default_rng(SEED)
    settings = [(name, hits) for name in names for hits in studies_by_hits]
    scales = {(name, hits): scale_for(hits, genome, ARCHITECTURES[name], rng) for name, hits in settings}
    found = {setting: [] for setting in settings}
    for study in range(max(studies_by_hits.values())):
        noise = genome.noise(rng)
        new_noise = genome.noise(rng)
        for name, hits in settings:
            if study >= studies_by_hits[hits]:
                continue
            means = scales[name, hits] * genome.means(ARCHITECTURES[name](rng, hits))
            if outcomes := replicate(genome, means + noise, means, new_noise):
                found[name, hits].append(outcomes)
    return found


def error_in_points(predicted: list[float], outcomes: list[Outcome]) -> tuple[float, float]:
    """Return predicted less observed, in points of all the studies' hits, and its standard error."""
    hits = np.array([each.hits for each in outcomes])
    excess = np.array(predicted) - [each.observed for each in outcomes]
    error = excess.sum() / hits.sum()
    return 100 * error, 100 * np.std(excess - error * hits, ddof=1) * np.sqrt(len(hits)) / hits.sum()


def print_rows(found: dict[tuple[str, int], list[dict[str, Outcome]]], suffix: str = "") -> None:
    for (name, _), studies in found.items():
        by_kind = [[study[kind] for study in studies] for kind in THRESHOLDS]
        first = by_kind[0]
        plain, _ = error_in_points([each.forecast.plain_expected for each in first], first)
        cells = [name + suffix, f"{np.mean([each.hits for each in first]):,.0f}", f"{plain:+.1f}"]
        for outcomes in by_kind:
            error, se = error_in_points([each.forecast.expected for each in outcomes], outcomes)
            cells += [f"{error:+.1f} ± {se:.1f}", f"{np.mean([each.is_covered for each in outcomes]):.0%}"]
        print("|", " | ".join(cells).replace(" -", " −"), "|", flush=True)


def main() -> None:
    rng = np.random.default_rng(SEED)
    library = [simulated_block(SEED + index) for index in range(LIBRARY_BLOCKS)]
    on_array = Genome(library, [block.thinned(rng) for block in library])
    dense = Genome(library, library)
    print(f"{len(on_array.positions):,} variants are tested, or {len(dense.positions):,} if dense.\n")
    print("| architecture | hits | plain | whole statistics | covered | hits only | covered |")
    print("|---" * 7 + "|")
    print_rows(simulated_studies(on_array, list(ARCHITECTURES), STUDIES_BY_HITS))
    print_rows(simulated_studies(dense, ["polygenic"], DENSE_STUDIES_BY_HITS), ", dense")
    print()
    replication_rare.print_table()


if __name__ == "__main__":
    if len(sys.argv) > 1:
        replication_published.print_table(Path(sys.argv[1]))
    else:
        main()
