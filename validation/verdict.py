"""How often the verdict fails or warns, on PLINK 2's output for simulated studies with known faults.

Needs plink2. Prints the table in docs/scanning.md. The argument is the number of studies of each kind.
"""

import subprocess
import sys
import tempfile
import warnings
from collections import defaultdict
from pathlib import Path

import numpy as np
import polars as pl
from scipy.special import expit

import gwaspower as gp

VARIANTS = 1500
KINDS = "array", "genome", "exome", "meta-analysis"


def frequencies(rng, kind, people):
    if kind == "exome":  # mostly monomorphic, and otherwise mostly singletons
        return np.minimum(rng.pareto(1.0, 4 * VARIANTS) / 8, 15) / (2 * people)
    lowest = 1 / (2 * people) if kind == "genome" else 0.01
    return np.exp(rng.uniform(np.log(lowest), np.log(0.5), VARIANTS))


def phenotypes(rng, people, case_fraction, strength):
    """The trait and its one covariate, which the analysis adjusts for. Cases come from a prevalence of 5%."""
    if case_fraction is None:
        x = rng.normal(size=people)
        y = strength / 2 * x + rng.normal(size=people)
        return y / y.std(), x
    x = rng.normal(size=20 * people)
    intercepts = np.linspace(-5, -2, 61)
    intercept = intercepts[np.abs(expit(intercepts[:, None] + strength * x[:20_000]).mean(1) - 0.05).argmin()]
    is_case, cases = rng.random(len(x)) < expit(intercept + strength * x), round(people * case_fraction)
    return np.repeat([2, 1], [cases, people - cases]), np.r_[
        x[is_case][:cases], x[~is_case][: people - cases]
    ]


def run_plink(rng, folder, freq, y, x):
    people, stem = len(y), folder / "study"
    genotypes = rng.binomial(2, freq[:, None].astype(np.float32), (len(freq), people)).astype(np.uint8)
    codes = np.array([3, 2, 0], np.uint8)[genotypes]
    codes[rng.random(codes.shape, np.float32) < 0.01] = 1
    packed = codes.reshape(len(freq), -1, 4) @ np.array([1, 4, 16, 64], np.uint8)
    stem.with_suffix(".bed").write_bytes(b"\x6c\x1b\x01" + packed.tobytes())
    stem.with_suffix(".bim").write_text("".join(f"1 v{j} 0 {j + 1} A G\n" for j in range(len(freq))))
    stem.with_suffix(".fam").write_text("".join(f"f p{i} 0 0 1 {value}\n" for i, value in enumerate(y)))
    stem.with_suffix(".cov").write_text("#FID IID x\n" + "".join(f"f p{i} {v}\n" for i, v in enumerate(x)))
    command = f"plink2 --bfile {stem} --covar {stem}.cov --glm hide-covar cols=+a1freq --out {stem}"
    subprocess.run(command.split(), check=True, capture_output=True)
    (path,) = folder.glob("*.glm.*")
    table = pl.read_csv(path, separator="\t", null_values="NA", infer_schema_length=None)
    path.unlink()
    return table


def meta_analysis(rng, cohorts):
    """Inverse-variance weights over the cohorts that have each variant, with only the total N stated."""
    is_binary = "OR" in cohorts[0].columns
    beta = np.array([np.log(t["OR"]) if is_binary else t["BETA"] for t in cohorts])
    weight = np.array([t["LOG(OR)_SE" if is_binary else "SE"] for t in cohorts]) ** -2
    present = (rng.random(weight.shape) > rng.uniform(0, 0.4)) & ~np.isnan(weight)
    weight, beta = np.where(present, weight, 0), np.where(present, beta, 0)
    freq = np.mean([t["A1_FREQ"] for t in cohorts], axis=0)
    total, people = weight.sum(0), sum(t["OBS_CT"].max() for t in cohorts)
    columns = {"A1_FREQ": freq, "BETA": (beta * weight).sum(0) / total, "SE": total**-0.5, "N": people}
    return pl.DataFrame(columns).filter(total > 0)


def study(rng, folder, kind, case_fraction, strength):
    people = 4 * int(rng.integers(500, 2500))
    freq = frequencies(rng, kind, people)
    if kind != "meta-analysis":
        return run_plink(rng, folder, freq, *phenotypes(rng, people, case_fraction, strength))
    cohorts = [
        run_plink(rng, folder, freq, *phenotypes(rng, 2000, case_fraction, strength)) for _ in range(4)
    ]
    return meta_analysis(rng, cohorts)


def faults(table):
    size, freq = pl.col("N" if "N" in table.columns else "OBS_CT"), pl.col("A1_FREQ")
    yield "none", table
    for factor in (1.4, 1.8, 2.5, 0.5):
        yield f"N times {factor}", table.with_columns(size * factor)
    yield "N counts studies", table.with_columns(size * 0 + 12)
    yield "every frequency 0.5", table.with_columns(freq * 0 + 0.5)
    yield "other variants' frequencies", table.with_columns(freq.shuffle(1))


def designs(case_fraction, strength):
    """With the covariate declared, and without."""
    if case_fraction is None:
        yield True, gp.QuantitativeTrait(residual_sd=(1 + strength**2 / 4) ** -0.5, finite_sample=False)
        yield False, gp.QuantitativeTrait(finite_sample=False)
        return
    for covariates in ([gp.NormalCovariate(strength)], []):
        facts = {"prevalence": 0.05, "case_fraction": case_fraction, "finite_sample": False}
        yield bool(covariates), gp.BinaryTrait(covariates=covariates, **facts)


def main(repeats):
    rng, found = np.random.default_rng(1), []
    warnings.simplefilter("ignore")
    with tempfile.TemporaryDirectory() as folder, np.errstate(all="ignore"):
        for kind in KINDS:
            for repeat in range(repeats):
                case_fraction = [None, 0.5, None, 0.2, 0.05][repeat % 5]
                strength = rng.uniform(0, 1.2)
                table = study(rng, Path(folder), kind, case_fraction, strength)
                for fault, faulty in faults(table):
                    for is_declared, design in designs(case_fraction, strength):
                        data = gp.scan_summary(faulty, design, columns=["power_status"]).data
                        found.append((kind, fault, is_declared, case_fraction, data))
    return found


def report(found):
    outcomes = defaultdict(lambda: defaultdict(list))
    for kind, fault, _, _, data in found:
        verdict = data["verdict"]
        outcomes[fault][kind].append((not verdict["passed"], verdict["passed"] and bool(verdict["warnings"])))
    print("| fault |", " | ".join(KINDS), "|\n" + "|---" * (1 + len(KINDS)) + "|")
    for fault, by_kind in outcomes.items():
        cells = ("{:.0f} + {:.0f}".format(*100 * np.mean(by_kind[kind], axis=0)) for kind in KINDS)
        print(f"| {fault} |", " | ".join(cells), "|")


if __name__ == "__main__":
    report(main(int(sys.argv[1]) if len(sys.argv) > 1 else 50))
