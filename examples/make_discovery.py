"""Write discovery.tsv: the lead variants of a simulated study of a quantitative trait in 100,000 people.

The trait has a standard deviation of 1. Of a million independent variants, 3,000 have an effect, and the
table holds those with a p-value of at most 5e-8. Beside it goes followup.tsv, a simulated replication of
those leads in 40,000 people.
"""

from math import erfc, sqrt
from pathlib import Path

import numpy as np

PEOPLE = 100_000
FOLLOWUP_PEOPLE = 40_000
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
    leads = []
    for number, row in enumerate(np.flatnonzero(np.abs(beta / se) >= GENOME_WIDE_Z)):
        place = f"{number // 3 + 1} {(number % 3) * 20_000_000 + rng.integers(10**6, 10**7)}"
        alleles = rng.choice(["A G", "G A", "C T", "T C"])
        p_value = erfc(abs(beta[row] / se[row]) / sqrt(2))
        numbers = f"{beta[row]:.5f} {se[row]:.5f} {freq[row]:.3f} {p_value:.2g}"
        lines.append(f"{place} {alleles} {numbers} lead{number + 1} {PEOPLE}")
        leads.append((f"lead{number + 1}", alleles, freq[row], effect[row]))
    Path(path).write_text("\n".join(lines).replace(" ", "\t") + "\n")
    write_followup(Path(path).with_name("followup.tsv"), leads)


def write_followup(path, leads):
    """Write the effects of the minor alleles. The first lead is missing, and the strongest has none."""
    rng = np.random.default_rng(2027)
    strongest = max(leads[1:], key=lambda lead: lead[3] ** 2 * lead[2] * (1 - lead[2]))[0]
    lines = ["SNP EA NEA EAF BETA SE"]
    for name, alleles, freq, effect in leads[1:]:
        se = 1 / sqrt(2 * freq * (1 - freq) * FOLLOWUP_PEOPLE)
        beta = rng.normal(0 if name == strongest else effect, se)
        if freq > 0.5:
            lines.append(f"{name} {alleles[::-1]} {1 - freq:.3f} {-beta:.5f} {se:.5f}")
        else:
            lines.append(f"{name} {alleles} {freq:.3f} {beta:.5f} {se:.5f}")
    path.write_text("\n".join(lines).replace(" ", "\t") + "\n")


if __name__ == "__main__":
    main(Path(__file__).with_name("discovery.tsv"))
