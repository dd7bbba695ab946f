"""Write metal.tbl: a simulated meta-analysis of the cohorts in cohorts.tsv, in METAL's columns.

No variant has an effect. Each cohort reports a log odds ratio from its allele counts, or lacks the variant,
and the reports are combined by inverse variance.
"""

import csv
from pathlib import Path

import numpy as np
from scipy.special import ndtr

VARIANTS = 300
CHANCE_OF_REPORT = 0.8
FOLDER = Path(__file__).parent


def report(rng, cohort, freq):
    """Return a cohort's estimate, its weight and its frequency. The weight is 0 where it reports nothing."""
    # Imputation acts as if some of the people were missing.
    alleles = np.array(
        [[2 * int(cohort[group]) * float(cohort["quality"])] for group in ("cases", "controls")]
    )
    alleles = alleles.round()
    copies = rng.binomial(alleles.astype(int), freq)
    has_report = (copies > 0).all(axis=0) & (rng.random(len(freq)) < CHANCE_OF_REPORT)
    copies = np.maximum(copies, 1)
    log_odds = np.log(copies / (alleles - copies))
    weight = has_report / (1 / copies + 1 / (alleles - copies)).sum(axis=0)
    return log_odds[0] - log_odds[1], weight, copies.sum(axis=0) / alleles.sum()


def main():
    rng = np.random.default_rng(1)
    with open(FOLDER / "cohorts.tsv") as file:
        cohorts = list(csv.DictReader(file, delimiter="\t"))
    true_freq = np.exp(rng.uniform(np.log(0.005), np.log(0.5), VARIANTS))
    beta, weight, freq = np.stack([report(rng, cohort, true_freq) for cohort in cohorts], axis=1)
    symbols = np.where(weight == 0, "?", np.array(["-", "0", "+"])[np.sign(beta).astype(int) + 1])
    chromosomes = np.sort(rng.integers(1, 23, VARIANTS))

    lines = ["MarkerName\tAllele1\tAllele2\tFreq1\tEffect\tStdErr\tP-value\tDirection"]
    for row in np.flatnonzero(weight.any(axis=0)):
        effect = np.average(beta[:, row], weights=weight[:, row])
        se = weight[:, row].sum() ** -0.5
        cells = [
            f"{chromosomes[row]}:{rng.integers(10**6, 4 * 10**7)}",
            *rng.choice(list("acgt"), 2, replace=False),
            f"{np.average(freq[:, row], weights=weight[:, row]):.4f}",
            f"{effect:.4f}",
            f"{se:.4f}",
            f"{2 * ndtr(-abs(effect) / se):.4g}",
            "".join(symbols[:, row]),
        ]
        lines.append("\t".join(cells))
    (FOLDER / "metal.tbl").write_text("\n".join(lines) + "\n")


if __name__ == "__main__":
    main()
