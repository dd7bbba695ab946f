"""Corrects lead variants' z for the winner's curse, by empirical Bayes.

A variant's z is its true mean plus unit noise. The true means come from a mixture of normal distributions
about 0, called components, whose variances are fixed and whose weights are fitted to the leads, given that
each passed the threshold. See "The method" in docs/replication.md.
"""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..array_types import Floats, Values
from ..numerics.arrays import normal_quantile
from ..numerics.distributions.mixture import doubling_variances, log_densities, normalised

_SMALLEST_VARIANCE = 0.25  # but for the null component's 0
_ROUNDS = 500  # of the EM algorithm

# The weights have a Dirichlet prior that is worth two leads. A component has less of it if even this many
# variants could not have supplied the leads: a genome's worth with no effect, and the most loci with any one.
_PRIOR_LEADS = 2
_NULL_VARIANTS = 1e6
_VARIANTS_WITH_EFFECT = 2e4
_LEAST_PRIOR_SHARE = 1e-12

REGIONAL_CURSE = 1.5
"""A lead also beat its neighbours in LD, so its true mean is lower by this over |z|. It was tuned on
simulated studies."""


@dataclass(frozen=True)
class LeadPosterior:
    """What is known of some leads' true means, in units of their standard errors, signed as their z is."""

    size: Floats
    """Each lead's |z|, with any inflation taken out."""
    membership: Floats
    """The chance that each lead is of each component, as (leads, components)."""
    variances: Floats
    """The components' own."""
    weight_precision: Floats
    """The inverse covariance of the components' fitted log weights."""
    regional_curse: float
    inflation: float
    """The factor by which confounding has widened z, which is the root of the LD score intercept."""

    def take(self, leads: Any) -> "LeadPosterior":
        """Return the posterior of some of the leads. It still rests on the fit to them all."""
        return replace(self, size=self.size[leads], membership=self.membership[leads])

    @property
    def shrinkage(self) -> Floats:
        """For each component, the factor on z, which is also the posterior variance."""
        return self.variances / (1 + self.variances)

    def component_means(self, *, is_regional: bool = True) -> Floats:
        """Return the posterior means as (leads, components), with or without the regional curse."""
        curse = self.regional_curse / np.maximum(self.size, 1) if is_regional else np.zeros(len(self.size))
        return np.maximum(np.outer(self.size, self.shrinkage) - curse[:, None], 0)

    def corrected_z(self) -> Floats:
        """Return each lead's posterior mean, in its reported standard errors."""
        return self.inflation * (self.membership * self.component_means()).sum(axis=1)


def critical_z(alpha: Values) -> Values:
    """Return the |z| whose two-sided p-value is alpha."""
    return -normal_quantile(alpha / 2) + 0.0  # adding 0 turns −0 into 0


def fit_posterior(z: Floats, threshold: float, *, intercept: float, are_regional_best: bool) -> LeadPosterior:
    """Return the posterior of every lead whose p-value is at most `threshold`. There must be one at least.

    `intercept` is that of LD score regression, if z has not been corrected for it. Variants
    `are_regional_best` if each was picked for having the best z of its region in this same study.
    """
    from scipy.special import log_ndtr

    inflation = np.sqrt(intercept)
    size = np.abs(z) / inflation
    variances = doubling_variances(_SMALLEST_VARIANCE, size.max())
    log_passing = np.log(2) + log_ndtr(-critical_z(threshold) / inflation / np.sqrt(1 + variances))
    likelihood = normalised(log_densities(size, variances) - log_passing)

    supply = np.where(variances == 0, _NULL_VARIANTS, _VARIANTS_WITH_EFFECT) * np.exp(log_passing)
    prior = np.clip(supply / len(size), _LEAST_PRIOR_SHARE, 1)
    prior *= _PRIOR_LEADS / prior.sum()
    weights = prior
    for _ in range(_ROUNDS):
        totals = np.einsum("lc,c->l", likelihood, weights)
        weights = prior + weights * np.einsum("lc,l->c", likelihood, 1 / totals)

    membership = likelihood * weights
    membership /= membership.sum(axis=1, keepdims=True)
    return LeadPosterior(
        size=size,
        membership=membership,
        variances=variances,
        weight_precision=np.einsum("lc,lk->ck", membership, membership) + np.diag(prior),
        regional_curse=REGIONAL_CURSE if are_regional_best else 0.0,
        inflation=float(inflation),
    )
