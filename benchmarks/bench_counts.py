"""Power by counts, on the rare variants of a biobank."""

from dataclasses import replace

import gwaspower as gp

from . import baselines, data
from .measure import THREADS, afresh, ratio, seconds, unit

TESTS = ("wald", "spa", "firth", "firth-approx")


def biobank(test, case_fraction=0.02):
    return gp.BinaryTrait(prevalence=0.02, case_fraction=case_fraction, covariates=data.COVARIATES, test=test)


class OneVariant:
    params = TESTS

    @unit("milliseconds")
    def track_slowest_question(self, test):
        design, times = biobank(test), []
        for freq in (2e-5, 1e-3, 0.1):
            times.append(afresh(lambda f=freq: gp.power(design, f, 1.0, 250_000)))
            times.append(afresh(lambda f=freq: gp.sample_size(design, f, 1.0)))
            times.append(afresh(lambda f=freq: gp.detectable_effect(design, f, 250_000)))
        return 1000 * max(min(seconds(work) for _ in range(3)) for work in times)


class SizesByRow:
    params = ("wald", "spa"), THREADS
    param_names = "test", "threads"

    @unit("times the formula")
    def track_power(self, test, threads):
        freq, beta, r2, cases, controls = data.biobank_variants(10_000_000)
        n = cases + controls
        return ratio(
            afresh(lambda: gp.power(biobank(test, cases / n), freq, beta, n, r2=r2, threads=threads)),
            lambda: baselines.blind_formula(freq, beta, r2 * cases * controls / n),
            repeats=2,
        )


class OtherChromosomes:
    params = ("X", "Y", "MT"), ("binary", "quantitative")
    param_names = "chromosome", "trait"

    @unit("times an autosome")
    def track_power(self, chromosome, trait):
        freq, beta = data.biobank_effects(10_000_000)
        autosomal = biobank("wald") if trait == "binary" else gp.QuantitativeTrait(covariates=data.COVARIATES)
        inheritance = {"X": gp.XLinked(), "Y": gp.YLinked(), "MT": gp.Mitochondrial()}[chromosome]
        ours, baseline = (
            afresh(lambda design=design: gp.power(design, freq, beta, 250_000))
            for design in (replace(autosomal, inheritance=inheritance), autosomal)
        )
        return ratio(ours, baseline)
