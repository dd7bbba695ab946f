"""Sets the forecast for rare leads of a binary trait against simulated tests, for `replication.py`.

Independent rare variants are found by the Wald test, and the hits are tested again in studies of half the
size. Without covariates or homozygotes, logistic regression depends only on how many cases and controls are
carriers, so those counts are what is drawn.
"""

import numpy as np
from scipy.special import expit, logit, ndtri, xlogy

import gwaspower as gp
from gwaspower.replication.forecast import forecast
from gwaspower.replication.new_study import NewStudy
from gwaspower.replication.posterior import fit_posterior

SEED = 1
STUDIES = 40
REPLICATES = 200  # of each hit's new study
PEOPLE = 100_000
NEW_PEOPLE = PEOPLE // 2
PREVALENCE = 0.02  # which is also the proportion of cases in both studies
CAUSAL_VARIANTS = 500
NULL_VARIANTS = 200_000
FREQS = 0.0002, 0.005  # log-uniform between these
EFFECT_SD = 0.8  # of the log odds ratios
LEAD_THRESHOLD = 1e-5
SIGNIFICANT = 5e-8


def draw_counts(freq: np.ndarray, effect: np.ndarray, people: int, rng: np.random.Generator) -> np.ndarray:
    """Return the numbers of people, as (cases or controls, carriers or others, *variants)."""
    cases = round(people * PREVALENCE)
    risk = expit(logit(PREVALENCE) + effect)
    in_cases = rng.binomial(cases, 2 * freq * risk / PREVALENCE)
    in_controls = rng.binomial(people - cases, 2 * freq * (1 - risk) / (1 - PREVALENCE))
    return np.array([[in_cases, cases - in_cases], [in_controls, people - cases - in_controls]])


def estimates(counts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the log odds ratios and their standard errors, which are infinite if a count is 0."""
    with np.errstate(divide="ignore", invalid="ignore"):
        log_odds = np.log(counts[:, 0] / counts[:, 1])
        return log_odds[0] - log_odds[1], np.sqrt((1 / counts).sum(axis=(0, 1)))


def wald_z(counts: np.ndarray) -> np.ndarray:
    beta, se = estimates(counts)
    with np.errstate(invalid="ignore"):
        return beta / se


def likelihood_ratio_z(counts: np.ndarray) -> np.ndarray:
    expected = counts.sum(axis=0) * counts.sum(axis=1, keepdims=True) / counts.sum(axis=(0, 1))
    deviance = 2 * (xlogy(counts, counts) - xlogy(counts, expected)).sum(axis=(0, 1))
    return np.sign(counts[0, 0] - expected[0, 0]) * np.sqrt(np.maximum(deviance, 0))


TESTS = {"wald": wald_z, "lrt": likelihood_ratio_z}


def discovery(rng: np.random.Generator) -> tuple[np.ndarray, ...]:
    """Return the frequency, true effect, estimate and standard error of each lead of a simulated study."""
    effect = np.r_[rng.normal(0, EFFECT_SD, CAUSAL_VARIANTS), np.zeros(NULL_VARIANTS)]
    freq = np.exp(rng.uniform(*np.log(FREQS), len(effect)))
    counts = draw_counts(freq, effect, PEOPLE, rng)
    is_lead = np.abs(wald_z(counts)) >= -ndtri(LEAD_THRESHOLD / 2)
    return freq[is_lead], effect[is_lead], *estimates(counts[..., is_lead])


def follow_up(test: str, leads: tuple[np.ndarray, ...], rng: np.random.Generator) -> tuple[float, ...]:
    """Return the hits, and their replications: simulated, through the test and by the normal formula.

    The formula gets the new study's standard errors at no effect, and then the old study's, scaled by size.
    """
    _, _, beta, se = leads
    posterior = fit_posterior(beta / se, LEAD_THRESHOLD, intercept=1, are_regional_best=False)
    is_hit = np.abs(beta / se) >= -ndtri(SIGNIFICANT / 2)
    freq, effect, hit_beta, hit_se = (each[is_hit] for each in leads)
    alpha = 0.05 / len(freq)
    design = gp.BinaryTrait(prevalence=PREVALENCE, case_fraction=PREVALENCE, test=test)
    study = NewStudy(
        design=design, freq=freq, beta=hit_beta, se=hit_se, posterior=posterior.take(is_hit), alpha=alpha
    )
    new_se = np.full((2, len(beta)), np.nan)
    new_se[:, is_hit] = study.standard_errors(NEW_PEOPLE), hit_se * np.sqrt(PEOPLE / NEW_PEOPLE)
    by_formula = [
        gp.replication_power(beta, se, each, LEAD_THRESHOLD, regional_best=False).expected for each in new_se
    ]
    by_test = forecast(study.posterior, study.power_at(NEW_PEOPLE))
    new_counts = draw_counts(np.tile(freq, (REPLICATES, 1)), effect, NEW_PEOPLE, rng)
    replicates = np.sign(hit_beta) * TESTS[test](new_counts) >= -ndtri(alpha / 2)
    return len(freq), replicates.sum() / REPLICATES, by_test.expected, *by_formula


def print_table() -> None:
    rng = np.random.default_rng(SEED)
    studies = [discovery(rng) for _ in range(STUDIES)]
    print("| new study's test | hits | replicate | through the test | normal, null SE | normal, scaled SE |")
    print("|---" * 6 + "|")
    for test in TESTS:
        counts = np.array([follow_up(test, leads, rng) for leads in studies])
        hits, observed = counts[:, :2].mean(axis=0)
        errors = 100 * (counts[:, 2:] - counts[:, 1:2]) / hits
        cells = " | ".join(f"{each.mean():+.1f} ± {each.std(ddof=1) / STUDIES**0.5:.1f}" for each in errors.T)
        print(f"| {test} | {hits:.0f} | {observed / hits:.0%} | {cells} |".replace(" -", " −"), flush=True)
