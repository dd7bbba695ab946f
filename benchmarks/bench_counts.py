"""Power by counts, on the rare variants of a biobank."""

from dataclasses import replace

import gwaspower as gp

from . import baselines, data
from .measure import afresh, ratio, seconds, unit

TESTS = ("wald", "spa", "firth", "firth-approx")


def biobank(test, case_fraction=0.02, covariates=data.COVARIATES):
    return gp.BinaryTrait(prevalence=0.02, case_fraction=case_fraction, covariates=covariates, test=test)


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


class Biobank:
    params = TESTS

    def setup(self, _):
        self.freq, self.beta, self.r2, self.cases, self.controls = data.biobank_variants(10_000_000)

    def formula(self):
        return baselines.blind_formula(self.freq, self.beta, 4900.0)

    @unit("times the formula")
    def track_power(self, test):
        return ratio(afresh(lambda: gp.power(biobank(test), self.freq, self.beta, 250_000)), self.formula)

    def by_row(self, design):
        n = self.cases + self.controls
        return ratio(
            afresh(lambda: gp.power(design, self.freq, self.beta, n, r2=self.r2)),
            lambda: baselines.blind_formula(self.freq, self.beta, self.r2 * self.cases * self.controls / n),
            repeats=1,
        )

    @unit("times the formula")
    def track_power_with_facts_by_row(self, test):
        return self.by_row(biobank(test, self.cases / (self.cases + self.controls)))

    @unit("times the formula")
    def track_the_same_without_covariates(self, test):
        return self.by_row(biobank(test, self.cases / (self.cases + self.controls), ()))


class OtherChromosomes:
    params = ("X", "Y", "MT"), ("binary", "quantitative")
    param_names = "chromosome", "trait"

    @unit("times an autosome")
    def track_power(self, chromosome, trait):
        freq, beta, *_ = data.biobank_variants(10_000_000)
        autosomal = biobank("wald") if trait == "binary" else gp.QuantitativeTrait(covariates=data.COVARIATES)
        inheritance = {"X": gp.XLinked(), "Y": gp.YLinked(), "MT": gp.Mitochondrial()}[chromosome]
        ours, baseline = (
            afresh(lambda design=design: gp.power(design, freq, beta, 250_000))
            for design in (replace(autosomal, inheritance=inheritance), autosomal)
        )
        return ratio(ours, baseline)
