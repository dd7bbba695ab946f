"""Binary-trait power from a full grid of cells and textbook formulas."""

from dataclasses import replace

import numpy as np
from scipy.optimize import brentq
from scipy.special import expit
from scipy.stats import ncx2, norm

import gwaspower as gp

CODES = {"additive": [0, 1, 2], "dominant": [0, 1, 1], "recessive": [0, 0, 1]}


def _intercept(mass, eta, share):
    return brentq(lambda a: mass @ expit(a + eta) - share, -80, 80, xtol=1e-14)


def classes(inheritance, freq):
    """Each class's mass, whether it is male, and its codes by model."""
    diploid, haploid = np.array([(1 - freq) ** 2, 2 * freq * (1 - freq), freq**2]), np.array([1 - freq, freq])
    if inheritance is None:
        return diploid, np.zeros(3), CODES
    if not isinstance(inheritance, gp.XLinked):
        return haploid, np.zeros(2), dict.fromkeys(CODES, (0, 1))
    males = inheritance.male_share
    codes = {
        model: [*CODES[model], 0, inheritance.male_dose if model == "additive" else 1] for model in CODES
    }
    return np.r_[(1 - males) * diploid, males * haploid], np.array([0, 0, 0, 1, 1]), codes


def population(covariates, model, freq, nodes=24, inheritance=None):
    """Each cell's mass, genotype class, covariate columns, and the summed effect of those and of sex."""
    mass, is_male, codes = classes(inheritance, freq)
    g, columns = np.arange(len(mass)), np.empty((len(mass), 0))
    offset = is_male * getattr(inheritance, "male_effect", 0.0)
    for c in covariates:
        if isinstance(c, gp.ObservedCovariates):
            chance = np.full((len(mass), len(c.matrix)), 1 / len(c.matrix))
            values, effects = np.tile(c.matrix, (len(mass), 1)), c.effects
        else:
            mean = c.gamma * np.array(codes[model])[g] + columns[:, : len(c.on)] @ np.array(c.on)
            mean, effects = mean - mass @ mean, [c.effect]
            if isinstance(c, gp.NormalCovariate):
                z, w = np.polynomial.hermite_e.hermegauss(nodes)
                values = c.mean + mean[:, None] + np.sqrt(c.sd**2 - mass @ mean**2) * z
                chance = np.tile(w / w.sum(), (len(mass), 1))
            else:
                p = expit(_intercept(mass, mean, c.frequency) + mean)
                values, chance = np.tile([0.0, 1.0], (len(mass), 1)), np.column_stack([1 - p, p])
            values = values.reshape(-1, 1)
        k = chance.shape[1]
        mass, g = (mass[:, None] * chance).ravel(), g.repeat(k)
        columns, offset = np.hstack([columns.repeat(k, axis=0), values]), offset.repeat(k) + values @ effects
    return mass, g, columns, offset


def sample(design, freq, beta, nodes=24):
    mass, g, columns, offset = population(design.covariates, design.model, freq, nodes, design.inheritance)
    k = design.prevalence
    wrong = np.array(
        [[1 - design.false_cases, design.false_cases], [design.false_controls, 1 - design.false_controls]]
    )
    share = design.case_fraction or np.linalg.solve(wrong.T, [k, 1 - k])[0]
    eta = beta * np.array(classes(design.inheritance, freq)[2][design.model])[g] + offset
    eta = eta + _intercept(mass, eta, k)
    case, control = wrong @ [mass * expit(eta) / k, mass * expit(-eta) / (1 - k)]
    return case * share, control * (1 - share), g, columns


def _fit(x, case, control):
    coef = np.zeros(x.shape[1])
    for _ in range(200):
        mu = expit(x @ coef)
        information = x.T @ (x * ((case + control) * mu * (1 - mu))[:, None])
        step = np.linalg.solve(information, x.T @ (case * (1 - mu) - control * mu))
        coef += step / max(1, np.abs(step).max())
        if np.abs(step).max() < 1e-12:
            break
    return coef, mu, information


def statistic(design, freq, beta, nodes=24):
    """m and s; for two degrees of freedom, the noncentrality per person and None."""
    case, control, g, columns = sample(design, freq, beta, nodes)
    _, is_male, codes = classes(design.inheritance, freq)
    coding, total = design.coding or design.model, case + control
    if coding == "genotypic":
        tested = np.eye(3)[np.add(codes["dominant"], codes["recessive"])[g], 1:]
    else:
        tested = np.array(codes[coding], float)[g, None]
    null = np.column_stack([np.ones(len(g)), columns if design.analysis == "adjusted" else columns[:, :0]])
    null = np.column_stack([null, is_male[g]]) if np.ptp(is_male[g]) else null
    full, df = np.hstack([null, tested]), tested.shape[1]
    coef, mu, information = _fit(full, case, control)
    _, mu0, information0 = _fit(null, case, control)

    def studentised(x, mu, information, u, v, half):
        w = mu * (1 - mu)
        d = x @ np.linalg.solve(information, x.T @ (total * w * (1 - 2 * mu) * u**2))
        return [u * (y - mu) / np.sqrt(v) + half / v * (w * u**2 + d * (y - mu)) for y in (1, 0)]

    if design.test == "wald":
        inverse = np.linalg.inv(information)
        if df == 2:
            return coef[-2:] @ np.linalg.solve(inverse[-2:, -2:], coef[-2:]), None
        m = coef[-1] / np.sqrt(inverse[-1, -1])
        psi = studentised(full, mu, information, full @ inverse[-1], inverse[-1, -1], m / 2)
    elif design.test == "lrt":
        gains = np.log(mu / mu0), np.log((1 - mu) / (1 - mu0))
        squared = 2 * (case @ gains[0] + control @ gains[1])
        if df == 2:
            return squared, None
        m = np.sign(coef[-1]) * np.sqrt(squared)
        psi = [gain / m for gain in gains]
    else:
        w = (total * mu0 * (1 - mu0))[:, None]
        u = tested - null @ np.linalg.solve(information0, null.T @ (w * tested))
        score, v = u.T @ (case * (1 - mu0) - control * mu0), u.T @ (w * u)
        if df == 2:
            return score @ np.linalg.solve(v, score), None
        m = score[0] / np.sqrt(v[0, 0])
        psi = studentised(null, mu0, information0, u[:, 0], v[0, 0], -m / 2)
    sums = np.array([case @ psi[0], control @ psi[1]])
    means = sums @ (sums / [case.sum(), control.sum()]) if design.case_fraction else sums.sum() ** 2
    return m, np.sqrt(case @ psi[0] ** 2 + control @ psi[1] ** 2 - means)


def males_alone(design, n):
    """A study of Y as one of its males, and their number."""
    share, k = np.array([1 - design.inheritance.male_share, design.inheritance.male_share]), design.prevalence
    effect = np.array([0, design.inheritance.male_effect])
    risk, fraction = expit(_intercept(share, effect, k) + effect)[1], design.case_fraction or k
    cases, controls = n * share[1] * fraction * risk / k, n * share[1] * (1 - fraction) * (1 - risk) / (1 - k)
    facts = {"prevalence": risk, "case_fraction": design.case_fraction and cases / (cases + controls)}
    return replace(design, **facts, inheritance=gp.Mitochondrial()), cases + controls


def power(design, freq, beta, n, alpha=5e-8, nodes=24):
    if isinstance(design.inheritance, gp.YLinked):
        design, n = males_alone(design, n)
    m, s = statistic(design, freq, beta, nodes)
    if s is None:
        return ncx2.sf(-2 * np.log(alpha), 2, n * m)
    s, z = s if design.calibrated else 1, norm.isf(alpha / 2)
    return norm.cdf((m * np.sqrt(n) - z) / s) + norm.cdf((-m * np.sqrt(n) - z) / s)
