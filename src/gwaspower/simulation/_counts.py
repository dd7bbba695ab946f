"""Simulators that need only counts: trios by family type, two stages by allele."""

import numpy as np

from .._errors import InputError
from .._types import Floats
from ..association._transmission import FAMILIES, transmission_test
from ..designs.trios import Trios
from ..designs.two_stage import TwoStage
from ._study import Simulator, Study, rejections

_BATCH = 50_000


def _relative_risks(model: str, beta: float) -> Floats:
    rr = np.exp(beta)
    by_model = {
        "additive": (rr, rr * rr),
        "dominant": (rr, rr),
        "recessive": (1, rr),
        "additive-risk": (rr, 2 * rr - 1),
    }
    return np.array([1, *by_model[model]])


def trios(design: Trios, study: Study) -> Simulator:
    risks, chances = _relative_risks(design.model, study.beta), np.zeros(len(FAMILIES) + 1)
    for alleles in np.ndindex(2, 2, 2, 2):  # each parent's first allele is the one passed on
        child = alleles[0] + alleles[2]
        family = (*sorted((sum(alleles[:2]), sum(alleles[2:]))), child)
        chance = study.freq ** sum(alleles) * (1 - study.freq) ** (4 - sum(alleles))
        chances[FAMILIES.index(family) if family in FAMILIES else -1] += chance * risks[child]

    def run(rng: np.random.Generator, count: int) -> Floats:
        counts = rng.multinomial(study.n, chances / chances.sum(), count)[:, :-1]
        z = transmission_test(counts, design._tested_coding, design.test).z
        return rejections(z * z, study.chi2_threshold(1))

    return Simulator(run, _BATCH)


def two_stage(design: TwoStage, study: Study) -> Simulator:
    p = study.freq
    genotypes = np.array([(1 - p) ** 2, 2 * p * (1 - p), p * p])
    affected = genotypes * _relative_risks(design.model, study.beta)
    affected *= design.prevalence / affected.sum()
    freq = [[(group[2] + group[1] / 2) / group.sum()] for group in (affected, genotypes - affected)]

    people = np.array([[study.cases()], [study.n - study.cases()]])
    shares = np.array([[design.stage1_case_share], [design.stage1_control_share]])
    first = np.round(people * shares).astype(np.int64)
    one_stage = design.stage1_case_share == 1
    if not first.all() or not (one_stage or (people - first).all()):
        raise InputError(f"{study.n} people leave a stage without cases or controls; raise n")
    plan = design._stages(study.rows, np.array([study.beta]))

    def allelic_z(rng: np.random.Generator, sizes: np.ndarray, count: int) -> Floats:
        seen = rng.binomial(2 * sizes, freq, (2, count)) / (2 * sizes)
        variance = (seen * (1 - seen) / (2 * sizes)).sum(axis=0)
        return np.where(variance > 0, (seen[0] - seen[1]) / np.sqrt(variance), 0)

    def run(rng: np.random.Generator, count: int) -> Floats:
        z1 = allelic_z(rng, first, count)
        z2 = 0 if one_stage else allelic_z(rng, people - first, count)
        last = np.abs(plan.weight1 * z1 + plan.weight2 * z2) if plan.joint else np.sign(z1) * z2
        return np.where((np.abs(z1) >= plan.threshold1) & (last > plan.threshold2), 1.0, 0.0)

    return Simulator(run, _BATCH)
