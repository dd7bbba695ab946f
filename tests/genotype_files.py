"""Writes small simulated PLINK 1 filesets."""

import numpy as np


def write_bed(prefix, calls, fam_rows, chromosomes=None):
    """`calls` is people by variants, counting A1, with -1 for missing."""
    people, variants = calls.shape
    codes = np.zeros((variants, -(-people // 4) * 4), np.uint8)
    codes[:, :people] = np.array([3, 2, 0, 1])[calls.T]
    packed = (codes.reshape(variants, -1, 4) @ [1, 4, 16, 64]).astype(np.uint8)
    prefix.with_suffix(".bed").write_bytes(b"\x6c\x1b\x01" + packed.tobytes())
    chromosomes = chromosomes or ["1"] * variants
    prefix.with_suffix(".bim").write_text(
        "".join(f"{c}\trs{j}\t0\t{j + 1}\tA\tG\n" for j, c in enumerate(chromosomes))
    )
    prefix.with_suffix(".fam").write_text("".join(f"{row}\n" for row in fam_rows))
    return prefix


def case_control(folder, people=600, variants=30):
    """The prefix, calls, statuses and covariates (age, and a site of three)."""
    rng = np.random.default_rng(people)
    status = rng.integers(2, size=people)
    age = (rng.normal(50, 8, people) + 4 * status).round(1)
    site = rng.choice(["east", "north", "west"], people)
    calls = rng.binomial(2, rng.uniform(0.1, 0.8, variants), (people, variants))
    calls[rng.random(calls.shape) < 0.03] = -1
    calls[:, 1] = 0
    prefix = write_bed(folder / "study", calls, [f"f{i} p{i} 0 0 1 {s + 1}" for i, s in enumerate(status)])
    rows = "".join(f"f{i} p{i} {age[i]} {site[i]}\n" for i in rng.permutation(people))
    prefix.with_suffix(".cov").write_text("FID IID age site\n" + rows)
    return prefix, calls, status, (age, site)


# Four parental alleles by trio and variant; each parent passes on its first.
ALLELES = 1 * (np.random.default_rng(6).random((4, 300, 8)) < np.linspace(0.15, 0.45, 8))
CHILD, FATHER, MOTHER = ALLELES[0] + ALLELES[2], ALLELES[0] + ALLELES[1], ALLELES[2] + ALLELES[3]


def trios(folder):
    """The prefix and calls of 298 usable trios, with missing calls and Mendel errors."""
    calls = np.vstack([CHILD, FATHER, MOTHER])
    calls[:300][np.random.default_rng(7).random((300, 8)) < 0.05] = -1
    calls[:10] = 2
    fam = [f"f{i} c {'d' if i != 298 else 'absent'} m 1 {2 - (i == 299)}" for i in range(300)]
    fam += [f"f{i} {who} 0 0 {sex} 1" for who, sex in (("d", 1), ("m", 2)) for i in range(300)]
    return write_bed(folder / "trios", calls, fam, ["1"] * 7 + ["X"]), calls
