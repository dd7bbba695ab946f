"""How well each model of dosages predicts the power of rare variants that were really imputed.

msprime simulates a population. Beagle imputes a study's people from a phased array and a reference panel. For
each rare variant, a biobank is drawn from those people many times, with a risk that follows their true
genotypes, and the saddlepoint test is run on their dosages. The table, which is in docs/binary.md, compares
that rejection rate with `gwaspower.power`.

Needs msprime and the command `beagle`. Run from the repository's root: python validation/imputation.py
It takes a few minutes for each population. An argument, `constant` or `growing`, picks one.
"""

import gzip
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import msprime
import numpy as np
from scipy.optimize import brentq
from scipy.special import expit, logit, ndtr

import gwaspower as gp
from gwaspower.numerics.arrays import solve_increasing

SEED = 1
ANCESTRAL_SIZE = 10_000
GENERATIONS_OF_GROWTH = 300
PRESENT_SIZES = {"constant": ANCESTRAL_SIZE, "growing": 200_000}

STUDY_PEOPLE = 15_000
PANEL_PEOPLE = 1_500
BASES = 3_000_000
MARKER_SPACING = 9_000  # bases, as on an array of 330,000 markers
LEAST_MARKER_FREQ = 0.05
RARE_FREQS = 0.0004, 0.004
REPORTED_QUALITIES = 0.3, 0.9
CANDIDATES = 1_200  # rare variants that are imputed, of which those in that range of quality are tested

CASES = 5_000
CONTROLS = 395_000
PREVALENCE = CASES / (CASES + CONTROLS)
ALPHA = 5e-8
REPLICATES = 1_000  # for each variant, which gives its rate a standard error of up to 0.016
MODELS = "missed", "beta", "tag"
POOR_QUALITY = 0.6  # the models differ most below this


class Imputed(NamedTuple):
    """One variant in the study's people."""

    genotypes: np.ndarray
    dosages: np.ndarray
    reported_r2: float


def simulated_haplotypes(present_size: int, rng: np.random.Generator) -> tuple[dict, dict]:
    """Return the array's markers and some rare variants, each by position. The panel's people come first."""
    demography = msprime.Demography()
    growth_rate = np.log(present_size / ANCESTRAL_SIZE) / GENERATIONS_OF_GROWTH
    demography.add_population(initial_size=present_size, growth_rate=growth_rate)
    demography.add_population_parameters_change(
        GENERATIONS_OF_GROWTH, initial_size=ANCESTRAL_SIZE, growth_rate=0
    )
    trees = msprime.sim_ancestry(
        PANEL_PEOPLE + STUDY_PEOPLE,
        demography=demography,
        sequence_length=BASES,
        recombination_rate=1e-8,
        random_seed=SEED,
    )
    trees = msprime.sim_mutations(trees, rate=1.25e-8, model=msprime.BinaryMutationModel(), random_seed=SEED)

    marker_by_stretch = {}
    rare = {}
    for variant in trees.variants(copy=False):
        position = int(variant.site.position) + 1
        alleles = variant.genotypes.astype(np.uint8)
        freq = alleles[2 * PANEL_PEOPLE :].mean()
        if min(freq, 1 - freq) >= LEAST_MARKER_FREQ:
            marker_by_stretch.setdefault(position // MARKER_SPACING, (position, alleles))
        elif RARE_FREQS[0] <= freq <= RARE_FREQS[1] and alleles[: 2 * PANEL_PEOPLE].any():
            rare[position] = alleles
    chosen = rng.permutation(list(rare))[:CANDIDATES]
    return dict(marker_by_stretch.values()), {int(position): rare[position] for position in chosen}


def write_vcf(path: Path, variants: dict, people: range) -> None:
    """Write these people's phased genotypes."""
    header = ["#CHROM", "POS", "ID", "REF", "ALT", "QUAL", "FILTER", "INFO", "FORMAT"]
    header += [f"person{each}" for each in people]
    cells = np.tile(np.frombuffer(b"\t0|0", np.uint8), len(people))
    with path.open("wb") as file:
        file.write(b"##fileformat=VCFv4.2\n" + "\t".join(header).encode() + b"\n")
        for position in sorted(variants):
            cells[1::2] = ord("0") + variants[position][2 * people.start : 2 * people.stop]
            file.write(f"1\t{position}\t.\tA\tC\t.\tPASS\t.\tGT".encode() + cells.tobytes() + b"\n")


def imputed_variants(markers: dict, rare: dict, folder: Path) -> Iterator[Imputed]:
    """Run Beagle, and yield the rare variants whose reported quality is in range."""
    write_vcf(folder / "panel.vcf", markers | rare, range(PANEL_PEOPLE))
    write_vcf(folder / "array.vcf", markers, range(PANEL_PEOPLE, PANEL_PEOPLE + STUDY_PEOPLE))
    command = ["beagle", "gt=array.vcf", "ref=panel.vcf", "out=imputed", f"seed={SEED}", "nthreads=2"]
    subprocess.run(command, cwd=folder, check=True, stdout=subprocess.DEVNULL)
    with gzip.open(folder / "imputed.vcf.gz", "rt") as file:
        for line in file:
            if line.startswith("#"):
                continue
            _, position, *_, info, _, cells = line.split("\t", 9)
            if int(position) not in rare:
                continue
            reported = float(info.partition("DR2=")[2].partition(";")[0])
            if REPORTED_QUALITIES[0] <= reported <= REPORTED_QUALITIES[1]:
                genotypes = rare[int(position)][2 * PANEL_PEOPLE :].reshape(-1, 2).sum(axis=1)
                dosages = np.array([float(cell.partition(":")[2]) for cell in cells.split("\t")])
                yield Imputed(genotypes, dosages, reported)


def saddlepoint_tail(score: np.ndarray, people: np.ndarray, centred: np.ndarray) -> np.ndarray:
    """Return each study's chance of a score beyond this one. The last two are (studies, dosages)."""
    same_sign = centred * score[:, None] > 0
    furthest = (people * centred * same_sign).sum(axis=1)
    is_possible = np.abs(score) < np.abs(furthest)
    score, people, centred = score[is_possible], people[is_possible], centred[is_possible]

    def risks(tilt: np.ndarray, rows: np.ndarray | slice) -> np.ndarray:
        return expit(logit(PREVALENCE) + tilt[:, None] * centred[rows])

    def excess(tilt: np.ndarray, rows: np.ndarray) -> np.ndarray:
        return (people[rows] * centred[rows] * risks(tilt, rows)).sum(axis=1) - score[rows]

    tilt = solve_increasing(excess, np.sign(score), tolerance=1e-6)
    risk = risks(tilt, slice(None))
    log_factors = np.logaddexp(np.log1p(-PREVALENCE), np.log(PREVALENCE) + tilt[:, None] * centred)
    root = np.sqrt(2 * (tilt * score - (people * log_factors).sum(axis=1)))
    standardised = np.abs(tilt) * np.sqrt((people * centred**2 * risk * (1 - risk)).sum(axis=1))
    tail = np.zeros(len(is_possible))
    tail[is_possible] = ndtr(-root - np.log(standardised / root) / root)
    return tail


def rejection_rate(variant: Imputed, beta: float, rng: np.random.Generator) -> float:
    """Return how often the saddlepoint test finds the variant in a biobank drawn from the study's people."""
    intercept = brentq(lambda a: expit(a + beta * variant.genotypes).mean() - PREVALENCE, -30, 0)
    risk = expit(intercept + beta * variant.genotypes)
    dosages, kind = np.unique(variant.dosages, return_inverse=True)
    cases = rng.multinomial(CASES, np.bincount(kind, risk) / risk.sum(), REPLICATES)
    controls = rng.multinomial(CONTROLS, np.bincount(kind, 1 - risk) / (1 - risk).sum(), REPLICATES)

    people = cases + controls
    centred = dosages - (people @ dosages / (CASES + CONTROLS))[:, None]
    score = (cases * centred).sum(axis=1)
    variance = PREVALENCE * (1 - PREVALENCE) * (people * centred**2).sum(axis=1)
    is_corrected = score**2 > 4 * variance  # the others have the score test's p-value, which is over 0.04
    tails = (
        saddlepoint_tail(sign * score[is_corrected], people[is_corrected], centred[is_corrected])
        for sign in (1, -1)
    )
    return np.count_nonzero(sum(tails) < ALPHA) / REPLICATES


def biobank(dosages: str) -> gp.BinaryTrait:
    return gp.BinaryTrait(prevalence=PREVALENCE, case_fraction=PREVALENCE, test="spa", dosages=dosages)


def print_comparison(variants: list[Imputed], rng: np.random.Generator) -> None:
    """Print each model's bias and mean error, at the effects to which the default gives a power of a half."""
    n = CASES + CONTROLS
    true_freq = np.array([each.genotypes.mean() / 2 for each in variants])
    true_r2 = np.array([np.corrcoef(each.genotypes, each.dosages)[0, 1] ** 2 for each in variants])
    reported_freq = np.array([each.dosages.mean() / 2 for each in variants])
    reported_r2 = np.array([each.reported_r2 for each in variants])
    betas = gp.detectable_effect(biobank("missed"), reported_freq, n, r2=reported_r2, power=0.5, alpha=ALPHA)
    simulated = np.array([rejection_rate(*each, rng) for each in zip(variants, betas, strict=True)])

    print(f"{len(variants)} variants, with a mean simulated power of {simulated.mean():.2f}")
    print(f"median r2: {np.median(reported_r2):.2f} reported, {np.median(true_r2):.2f} true")
    print("r2 and frequency", "variants", *MODELS, sep="\t")
    everything = np.ones(len(variants), bool)
    for name, freq, r2, chosen in (
        ("true", true_freq, true_r2, everything),
        (f"true, below {POOR_QUALITY}", true_freq, true_r2, true_r2 < POOR_QUALITY),
        ("reported", reported_freq, reported_r2, everything),
    ):
        cells = []
        for model in MODELS:
            errors = (gp.power(biobank(model), freq, betas, n, r2=r2, alpha=ALPHA) - simulated)[chosen]
            cells.append(f"{errors.mean():+.2f} ({np.abs(errors).mean():.2f})")
        print(name, chosen.sum(), *cells, sep="\t")


if __name__ == "__main__":
    if not shutil.which("beagle"):
        sys.exit("this check needs Beagle, which Debian has as the package beagle")
    for population in sys.argv[1:] or PRESENT_SIZES:
        print(f"A {population} population", flush=True)
        generator = np.random.default_rng(SEED)
        haplotypes = simulated_haplotypes(PRESENT_SIZES[population], generator)
        with tempfile.TemporaryDirectory() as name:
            found = list(imputed_variants(*haplotypes, Path(name)))
        print_comparison(found, generator)
