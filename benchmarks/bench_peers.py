"""qtl-power (PyPI), which ignores covariates, beside our exact power."""

import gwaspower as gp

from . import data
from .measure import afresh, ratio, unit


class QtlPower:
    def setup(self):
        try:
            from qtl_power.gwas import GwasBinary
        except ImportError:
            raise NotImplementedError("qtl-power is not installed") from None  # asv's way to skip
        self.theirs = GwasBinary().binary_trait_power
        self.freq, self.beta, *_ = data.variants(10_000_000)
        self.design = gp.BinaryTrait(prevalence=0.05, case_fraction=0.2, covariates=data.COVARIATES)

    @unit("times as fast per variant")
    def track_power(self):
        """It takes one variant at a time, so it is timed on a thousand."""
        variants = list(zip(self.freq[:1000].tolist(), self.beta[:1000].tolist(), strict=True))
        return 10_000 / ratio(
            afresh(lambda: gp.power(self.design, self.freq, self.beta, 20_000)),
            lambda: [self.theirs(n=20_000, p=p, beta=beta, prop_cases=0.2) for p, beta in variants],
        )
