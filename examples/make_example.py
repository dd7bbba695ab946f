"""Write simulated.tsv: GWAS-SSF statistics of a simulated study of 5,000 cases and 20,000 controls.

Each estimate is drawn around its true effect with the error that such a study would have.
"""

from math import erfc, sqrt
from pathlib import Path

import numpy as np

HEADER = (
    "chromosome base_pair_location effect_allele other_allele beta standard_error "
    "effect_allele_frequency p_value variant_id info n"
)


def main(path):
    rng, lines = np.random.default_rng(2026), [HEADER]
    for i, position in enumerate(np.sort(rng.integers(10**6, 10**8, 400))):
        minor, info = np.exp(rng.uniform(np.log(0.001), np.log(0.5))), rng.uniform(0.6, 1)
        se = rng.normal(1.04, 0.02) / sqrt(2 * minor * (1 - minor) * info * 25_000 * 0.2 * 0.8)
        beta = rng.normal(rng.normal(0, 0.25) * (rng.random() < 0.08), se)
        freq, p = minor if rng.random() < 0.7 else 1 - minor, erfc(abs(beta / se) / sqrt(2))
        alleles = " ".join(rng.choice(list("ACGT"), 2, replace=False))
        lines.append(
            f"1 {position} {alleles} {beta:.4f} {se:.4f} {freq:.5f} {p:.3g} sim{i + 1} {info:.3f} 25000"
        )
    Path(path).write_text("\n".join(lines).replace(" ", "\t") + "\n")


if __name__ == "__main__":
    main(Path(__file__).with_name("simulated.tsv"))
