"""Write discovery.tsv: the lead variants of a simulated study of a quantitative trait in 100,000 people.

The trait has a standard deviation of 1. Of a million independent variants, 3,000 have an effect, and the
table holds those with a p-value of at most 5e-8.
"""

from math import erfc, sqrt
from pathlib import Path

import numpy as np

PEOPLE = 100_000
VARIANTS = 1_000_000
CAUSAL_VARIANTS = 3_000
HERITABILITY = 0.12
GENOME_WIDE_Z = 5.4513
HEADER = (
    "chromosome base_pair_location effect_allele other_allele beta standard_error "
    "effect_allele_frequency p_value variant_id n"
)


def main(path):
    rng = np.random.default_rng(2026)
    freq = rng.uniform(0.02, 0.98, VARIANTS)
    genotype_sd = np.sqrt(2 * freq * (1 - freq))
    is_causal = rng.random(VARIANTS) < CAUSAL_VARIANTS / VARIANTS
    effect = is_causal * rng.normal(0, sqrt(HERITABILITY / CAUSAL_VARIANTS), VARIANTS) / genotype_sd
    se = 1 / (genotype_sd * sqrt(PEOPLE))
    beta = rng.normal(effect, se)

    lines = [HEADER]
    for number, row in enumerate(np.flatnonzero(np.abs(beta / se) >= GENOME_WIDE_Z)):
        place = f"{number // 3 + 1} {(number % 3) * 20_000_000 + rng.integers(10**6, 10**7)}"
        alleles = rng.choice(["A G", "G A", "C T", "T C"])
        p_value = erfc(abs(beta[row] / se[row]) / sqrt(2))
        numbers = f"{beta[row]:.5f} {se[row]:.5f} {freq[row]:.3f} {p_value:.2g}"
        lines.append(f"{place} {alleles} {numbers} lead{number + 1} {PEOPLE}")
    Path(path).write_text("\n".join(lines).replace(" ", "\t") + "\n")


if __name__ == "__main__":
    main(Path(__file__).with_name("discovery.tsv"))
