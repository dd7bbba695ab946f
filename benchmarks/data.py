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


def wide_sizes(count):
    """Return frequencies, effects, qualities, cases and controls, as in a meta-analysis of rare variants."""
    rng = np.random.default_rng(7)
    cases = rng.integers(1500, 30_001, count).astype(float)
    controls = rng.integers(30_000, 450_001, count).astype(float)
    return _with_effects(rng, rng.uniform(0.3, 1, count), cases, controls)


def one_study(count, cases, controls, lowest_quality=1.0):
    """Return the same for one study. Only its imputation quality may differ between rows."""
    rng = np.random.default_rng(8)
    r2 = rng.uniform(lowest_quality, 1, count)
    return _with_effects(rng, r2, np.full(count, float(cases)), np.full(count, float(controls)))


def _with_effects(rng, r2, cases, controls):
    """Add frequencies, and effects of either sign whose z is about 1 to 10, up to an odds ratio of 150."""
    freq = np.exp(rng.uniform(np.log(1e-5), np.log(0.5), len(r2)))
    information = 2 * freq * (1 - freq) * r2 / (1 / cases + 1 / controls)
    size = 2 * np.log1p(rng.uniform(1, 10, len(r2)) / (2 * np.sqrt(information)))
    return freq, np.minimum(size, 5) * rng.choice([-1, 1], len(r2)), r2, cases, controls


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


def study_with_hits(millions):
    """A GWAS-SSF file in which one row in 500 has an effect. Its million rows repeat at other positions."""

    def write(path):
        import polars as pl
        from scipy.special import ndtr

        rows = _ssf_rows(1_000_000)
        rng = np.random.default_rng(3)
        with open(path, "wb") as file:
            for part in range(millions):
                z = rng.normal(0, np.where(rng.random(len(rows)) < 0.002, 3, 1))
                rows.with_columns(
                    base_pair_location=pl.Series(rng.integers(1, 2e8, len(rows))),
                    beta=(pl.col("standard_error") * z).round(6),
                    p_value=pl.Series(2 * ndtr(-np.abs(z))).round_sig_figs(4),
                ).write_csv(file, separator="\t", include_header=not part)

    return _made(f"ssf-hits-{millions}m.tsv", write)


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


def saige(kind):
    """Return a SAIGE file of 3 million mostly rare variants, with 6,000 cases and 394,000 controls in all.

    Each row lacks some "missing calls", or has about 8 of 12 "cohorts".
    """

    def write(path):
        import polars as pl

        count, rng = 3_000_000, np.random.default_rng(9)
        if kind == "cohorts":
            has_cohort = rng.random((count, 12)) < 2 / 3
            has_cohort[np.arange(count), rng.integers(0, 12, count)] = True
            cases, controls = (
                has_cohort @ rng.multinomial(n, rng.dirichlet([3] * 12)) for n in (6000, 394_000)
            )
        else:
            called = rng.uniform(0.95, 1, count)
            cases, controls = rng.binomial(6000, called), rng.binomial(394_000, called)
        freq = np.exp(rng.uniform(np.log(1e-5), np.log(0.5), count))
        variance = 2 * freq * (1 - freq) / (1 / cases + 1 / controls)
        beta = rng.normal(0, np.minimum(variance**-0.5, 2))
        rows = _ssf_rows(count)
        numbers = {
            "AC_Allele2": 2 * freq * (cases + controls),
            "AF_Allele2": freq,
            "MissingRate": rng.uniform(0, 0.05, count),
            "BETA": beta,
            "SE": variance**-0.5,
            "Tstat": beta * variance,
            "var": variance,
            "p.value": rng.random(count),
            "p.value.NA": rng.random(count),
            "AF_case": freq,
            "AF_ctrl": freq,
        }
        names = {"chromosome": "CHR", "base_pair_location": "POS", "rsid": "MarkerID"}
        names |= {"other_allele": "Allele1", "effect_allele": "Allele2"}
        table = rows.select(*names).rename(names)
        table = table.with_columns(pl.Series(name, each).round_sig_figs(6) for name, each in numbers.items())
        table = table.with_columns(**{"Is.SPA": False}, N_case=cases, N_ctrl=controls)
        table.write_csv(path, separator="\t")

    return _made(f"saige-{kind.replace(' ', '-')}.txt", write)


def _cohort_rows():
    """Return 15 case-control studies with the Wald test, and 5 biobanks with the saddlepoint test."""
    import polars as pl

    rng = np.random.default_rng(10)
    is_biobank = np.arange(20) % 4 == 3
    cases = np.exp(rng.uniform(np.log(300), np.log(6000), 20)).round()
    controls_per_case = np.where(is_biobank, rng.uniform(20, 80, 20), rng.uniform(1, 4, 20))
    return pl.DataFrame(
        {
            "cohort": [f"cohort {number}" for number in range(1, 21)],
            "cases": cases.astype(int),
            "controls": (cases * controls_per_case).astype(int),
            "prevalence": 0.02,
            "test": np.where(is_biobank, "spa", "wald"),
            "quality": rng.uniform(0.7, 1, 20).round(2),
        }
    )


def cohorts():
    """Return a table of 20 cohorts, which all differ."""
    return _made("cohorts.tsv", lambda path: _cohort_rows().write_csv(path, separator="\t"))


def metal():
    """Return a METAL file of 3 million mostly rare variants, each in about three quarters of `cohorts`."""

    def write(path):
        import polars as pl

        count, rng = 3_000_000, np.random.default_rng(11)
        cases, controls, quality = _cohort_rows().select("cases", "controls", "quality").to_numpy().T
        has_cohort = rng.random((count, len(cases)), np.float32) < 0.75
        signs = np.frombuffer(b"+-", "S1")[rng.integers(0, 2, has_cohort.shape, np.uint8)]
        minor = np.exp(rng.uniform(np.log(1e-5), np.log(0.5), count))
        weight = np.einsum("rc,c->r", has_cohort, quality / (1 / cases + 1 / controls))
        se = (2 * minor * (1 - minor) * weight) ** -0.5
        rows = _ssf_rows(count)
        columns = {
            "MarkerName": rows["rsid"],
            "Allele1": rows["effect_allele"].str.to_lowercase(),
            "Allele2": rows["other_allele"].str.to_lowercase(),
            # METAL's own four decimals would round the rarest variants to 0, and spare the scan their work.
            "Freq1": np.where(rng.random(count) < 0.5, minor, 1 - minor).round(7),
            "FreqSE": (0.05 * minor).round(4),
            "Effect": rng.normal(0, se).round(4),
            "StdErr": se.round(4),
            "P-value": rng.random(count).round(4),
            "Direction": pl.Series(np.where(has_cohort, signs, b"?").view(f"S{len(cases)}")[:, 0]).cast(
                pl.String
            ),
        }
        pl.DataFrame(columns).write_csv(path, separator="\t")

    return _made("metal.tbl", write)


def few_cases_by_row():
    """Return a file of 200,000 rows, with frequencies from 1e-4 and from 200 to 40,000 cases in each."""

    def write(path):
        count, rng = 200_000, np.random.default_rng(1)
        freq = np.exp(rng.uniform(np.log(1e-4), np.log(0.5), count))
        cases, controls = rng.integers(200, 40_000, count), rng.integers(20_000, 400_000, count)
        se = (2 * freq * (1 - freq) / (1 / cases + 1 / controls)) ** -0.5
        table = _ssf_rows(count).drop("info", "n")
        table = table.with_columns(standard_error=se.round(5), effect_allele_frequency=freq.round(6))
        table.with_columns(n_cases=cases, n_controls=controls).write_csv(path, separator="\t")

    return _made("few-cases-by-row.tsv", write)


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
