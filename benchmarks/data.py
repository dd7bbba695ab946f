"""Simulated inputs for the benchmarks. Files are made once and kept."""

import shutil
from itertools import pairwise

import numpy as np

import gwaspower as gp

from .measure import DATA

COVARIATES = [gp.NormalCovariate(0.7), gp.BinaryCovariate(0.4, frequency=0.5)]


def variants(count):
    """Frequencies, log odds ratios, sample sizes, imputation qualities and case fractions."""
    rng = np.random.default_rng(1)
    ranges = [(0.001, 0.999), (1e4, 3e4), (0.3, 1.0), (0.1, 0.5)]
    freq, n, r2, fraction = (rng.uniform(low, high, count) for low, high in ranges)
    return freq, rng.normal(0, 0.1, count), n.round(), r2, fraction


def biobank_effects(count):
    """Mostly rare variants' frequencies and log odds ratios."""
    rng = np.random.default_rng(4)
    return np.exp(rng.uniform(np.log(1e-5), np.log(0.5), count)), rng.normal(0, 0.3, count)


def biobank_variants(count):
    """Those, with imputation qualities, cases and controls."""
    rng = np.random.default_rng(6)
    called = rng.uniform(0.95, 1, count)
    cases, controls = (1.0 * rng.binomial(people, called) for people in (5000, 245_000))
    return *biobank_effects(count), rng.uniform(0.3, 1, count), cases, controls


def _made(name, write):
    path = DATA / name
    if not path.exists():
        DATA.mkdir(parents=True, exist_ok=True)
        write(path.with_name("unfinished"))
        path.with_name("unfinished").rename(path)
    return path


def _ssf_rows(count):
    import polars as pl

    rng = np.random.default_rng(2)
    minor = np.exp(rng.uniform(np.log(0.001), np.log(0.5), count))
    info, n = rng.uniform(0.3, 1, count), rng.integers(20_000, 25_001, count)
    se = (2 * minor * (1 - minor) * n * info * 0.14) ** -0.5
    bases = pl.Series(["A", "C", "G", "T"])
    return pl.DataFrame(
        {
            "chromosome": np.sort(rng.integers(1, 23, count)),
            "base_pair_location": rng.integers(1, 2e8, count),
            "effect_allele": bases.gather(rng.integers(0, 2, count)),
            "other_allele": bases.gather(rng.integers(2, 4, count)),
            "beta": rng.normal(0, se).round(6),
            "standard_error": se.round(6),
            "effect_allele_frequency": np.where(rng.random(count) < 0.7, minor, 1 - minor).round(6),
            "p_value": rng.random(count).round(6),
            "rsid": "rs" + pl.Series(rng.integers(1, 1e9, count)).cast(pl.String),
            "info": info.round(4),
            "n": n,
        }
    )


def summary_statistics(millions, form="tsv"):
    """A GWAS-SSF file, as "tsv", "txt" (spaces) or "tsv.gz". Its million rows repeat."""

    def write(path):
        from isal import igzip

        text = _ssf_rows(1_000_000).write_csv(separator=" " if form == "txt" else "\t").encode()
        header, _, rows = text.partition(b"\n")
        with igzip.open(path, "wb") if form.endswith("gz") else open(path, "wb") as file:
            file.write(header + b"\n")
            for _ in range(millions):
                file.write(rows)

    return _made(f"ssf-{millions}m.{form}", write)


def meta_analysis():
    """5 million GWAS-SSF rows of mostly rare variants, each with its own quality, cases and controls."""

    def write(path):
        import polars as pl

        count, rng = 5_000_000, np.random.default_rng(5)
        freq, info = np.exp(rng.uniform(np.log(1e-5), np.log(0.5), count)), rng.uniform(0.3, 1, count)
        cases, controls = rng.integers(2000, 40_001, count), rng.integers(20_000, 400_001, count)
        se = (2 * freq * (1 - freq) * info / (1 / cases + 1 / controls)) ** -0.5
        numbers = {
            "beta": rng.normal(0, 0.1, count),
            "standard_error": se,
            "effect_allele_frequency": freq,
        }
        table = _ssf_rows(count).with_columns(
            *(pl.Series(name, values).round_sig_figs(5) for name, values in numbers.items()),
            info=info.round(4),
            n=cases + controls,
            n_cases=cases,
            n_controls=controls,
        )
        table.write_csv(path, separator="\t")

    return _made("meta-analysis.tsv", write)


def by_chromosome(millions):
    """The rows of `summary_statistics`, cut into 23 files that shrink as the chromosomes do."""

    def write(folder):
        shutil.rmtree(folder, ignore_errors=True)
        folder.mkdir()
        header, *lines = summary_statistics(millions).read_bytes().splitlines(keepends=True)
        lengths = np.cumsum([0, *np.linspace(250, 45, 23)])
        for number, (start, stop) in enumerate(pairwise(np.round(lengths / lengths[-1] * len(lines)))):
            (folder / f"{number:02}.tsv").write_bytes(b"".join([header, *lines[int(start) : int(stop)]]))

    return sorted(_made(f"ssf-{millions}m-parts", write).iterdir())


def genotypes(people, count):
    """The prefix of a PLINK 1 study with five covariates and 1% of calls missing."""

    def write(folder):
        shutil.rmtree(folder, ignore_errors=True)
        folder.mkdir()
        rng = np.random.default_rng(3)
        status = np.arange(people) % 2
        x = rng.normal(size=(people, 5)) + np.outer(status, [0.8, 0.5, 0.3, 0.2, 0.1])
        (folder / "study.fam").write_text("".join(f"f{i} p{i} 0 0 1 {s + 1}\n" for i, s in enumerate(status)))
        rows = "".join(f"f{i} p{i} " + " ".join(f"{v:.4f}" for v in row) + "\n" for i, row in enumerate(x))
        (folder / "study.covar").write_text("FID IID x1 x2 x3 x4 x5\n" + rows)
        (folder / "study.bim").write_text("".join(f"1\trs{j}\t0\t{j + 1}\tA\tG\n" for j in range(count)))
        with open(folder / "study.bed", "wb") as bed:
            bed.write(b"\x6c\x1b\x01")
            for freq in rng.uniform(0.01, 0.5, count):
                u = rng.random(people)
                codes = np.array([3, 2, 0], np.uint8)[(u > (1 - freq) ** 2) * 1 + (u > 1 - freq**2)]
                codes[rng.random(people) < 0.01] = 1
                bed.write((codes.reshape(-1, 4) @ [1, 4, 16, 64]).astype(np.uint8).tobytes())

    return _made(f"plink-{people}-{count}", write) / "study"
