"""Write a small simulated biobank as REGENIE would: one file for each trait and chromosome, in biobank/.

It has 250,000 people, 46% of them male. Each estimate is drawn around its true effect with the standard
error that such a study would have.
"""

import gzip
from pathlib import Path

import numpy as np
from scipy.special import log_ndtr

PEOPLE, MALE_SHARE, VARIANTS = 250_000, 0.46, 400
CASE_FRACTIONS = {"gout": 0.02, "asthma": 0.11, "height": None}
CHROMOSOMES = [*range(1, 23), "X"]
HEADER = "CHROM GENPOS ID ALLELE0 ALLELE1 A1FREQ INFO N TEST BETA SE CHISQ LOG10P EXTRA\n"


def rows(rng, chromosome, case_fraction):
    freq, info = np.exp(rng.uniform(np.log(1e-4), np.log(0.5), VARIANTS)), rng.uniform(0.7, 1, VARIANTS)
    variance = 2 * freq * (1 - freq) * (1 + MALE_SHARE if chromosome == "X" else 1)
    information = PEOPLE * info * variance * (case_fraction * (1 - case_fraction) if case_fraction else 1)
    se = information**-0.5 * rng.lognormal(0.02, 0.02 + 0.3 / np.sqrt(1 + information))
    beta = rng.normal(rng.normal(0, 0.1, VARIANTS) * (rng.random(VARIANTS) < 0.01), se)
    log_p = -(np.log(2) + log_ndtr(-np.abs(beta / se))) / np.log(10)
    if chromosome == "X":  # from BGEN, INFO is IMPUTE's measure, which is below r² there
        info = 1 - (1 + MALE_SHARE) * (1 - info)
    for i, position in enumerate(np.sort(rng.integers(3 * 10**6, 4 * 10**7, VARIANTS))):
        variant = f"{23 if chromosome == 'X' else chromosome} {position} sim{chromosome}_{i + 1} A G"
        test = f"{beta[i]:.6g} {se[i]:.6g} {(beta[i] / se[i]) ** 2:.6g} {log_p[i]:.6g}"
        yield f"{variant} {freq[i]:.6g} {info[i]:.4f} {PEOPLE} ADD {test} NA\n"


def main(folder):
    rng = np.random.default_rng(2026)
    folder.mkdir(exist_ok=True)
    for trait, case_fraction in CASE_FRACTIONS.items():
        for chromosome in CHROMOSOMES:
            with gzip.open(folder / f"chr{chromosome}_{trait}.regenie.gz", "wt") as file:
                file.writelines([HEADER, *rows(rng, chromosome, case_fraction)])


if __name__ == "__main__":
    main(Path("biobank"))
