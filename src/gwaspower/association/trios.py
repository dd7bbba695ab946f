"""Counts the types of family among trios' genotypes, and runs the transmission tests on them."""

from dataclasses import dataclass
from itertools import product
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..arguments.checks import check_choice
from ..array_types import Calls
from ..exceptions import InputError
from ..numerics.threads import ordered_map
from .calls import genotype_matrix, hard_calls, variant_blocks
from .pvalues import log10_p, negated, positive_p
from .results import join_blocks
from .transmission import CODINGS, FAMILIES, transmission_test

# A trio's code has two bits each for the father, the mother and the child, with 3 for a missing call.
_TRIO_CODES = 4**3

# What a trio adds to: first a count for each of FAMILIES, and then these.
_USABLE_TRIOS, _PARENTS_ALLELES, _MENDEL_ERRORS = range(len(FAMILIES), len(FAMILIES) + 3)


@dataclass(frozen=True)
class TransmissionTest:
    """The result of `tdt`.

    Each attribute has an entry for each variant. For one vector of genotypes, it is that entry.

    Attributes
    ----------
    beta, se : ndarray or float
        The log relative risk and its standard error, which are NaN if the estimate is infinite.
    z, p : ndarray or float
        The chosen test's statistic and two-sided p-value. The score test may have them where `beta` is NaN.
    neg_log10_p : ndarray or float
        −log10(p), which stays exact where `p` stops at the smallest double.
    freq : ndarray or float
        The effect allele's frequency in the parents.
    n : ndarray or int
        The number of complete trios without a Mendel error.
    transmitted, untransmitted : ndarray or int
        The numbers of informative outcomes that did and did not raise the child's coded genotype.
    mendel_errors : ndarray or int
        The number of trios that were left out because the child's genotype cannot come from the parents'.
    status : ndarray or str
        "ok", "uninformative", or "separated" if all outcomes went one way.
    """

    beta: Any
    se: Any
    z: Any
    p: Any
    neg_log10_p: Any
    freq: Any
    n: Any
    transmitted: Any
    untransmitted: Any
    mendel_errors: Any
    status: Any


def tdt(
    child: ArrayLike,
    father: ArrayLike,
    mother: ArrayLike,
    *,
    coding: str = "additive",
    test: str = "wald",
    threads: int | None = None,
) -> TransmissionTest:
    """Test autosomal variants of affected children by the genotypic TDT or its score test.

    Parameters
    ----------
    child, father, mother : array_like, shape (trios, variants) or (trios,)
        0, 1 or 2 copies of the effect allele. NaN, -1 and -9 leave a trio out of that variant,
        as does a missing value in a pandas or Polars column or frame.
    coding : {"additive", "dominant", "recessive"}
        How the test codes the allele.
    test : {"wald", "score"}
        The genotypic TDT, or its score test, which with additive coding is the allelic TDT.
    threads : int, optional
        The number of threads; by default, one for each core that this process may use.

    Returns
    -------
    TransmissionTest
        Each variant's log relative risk, standard error and p-value, with the counts behind them.

    Examples
    --------
    >>> import gwaspower as gp
    >>> result = gp.tdt([1, 1, 1, 0, 2], [1, 1, 1, 1, 0], [0, 0, 0, 0, 0], test="score")
    >>> result.transmitted, result.untransmitted, result.mendel_errors, result.z
    (3, 1, 1, 1.0)
    """
    check_test(coding, test)
    children, is_vector = genotype_matrix("child", child, people=None)
    fathers, _ = genotype_matrix("father", father, people=None)
    mothers, _ = genotype_matrix("mother", mother, people=None)
    if not children.shape == fathers.shape == mothers.shape:
        raise InputError(
            f"the shapes differ: child {children.shape}, father {fathers.shape}, mother {mothers.shape}; "
            "each must be trios by variants"
        )

    def test_block(variants: slice) -> TransmissionTest:
        return trio_tests(
            child=hard_calls("child", children, variants),
            father=hard_calls("father", fathers, variants),
            mother=hard_calls("mother", mothers, variants),
            coding=coding,
            test=test,
        )

    blocks = [vars(block) for block in ordered_map(test_block, variant_blocks(children), threads)]
    return TransmissionTest(**join_blocks(blocks, is_vector))


def check_test(coding: str, test: str) -> None:
    """Refuse a coding or a test that `trio_tests` does not have."""
    check_choice("coding", coding, CODINGS)
    check_choice("test", test, ("wald", "score"))


def trio_tests(child: Calls, father: Calls, mother: Calls, coding: str, test: str) -> TransmissionTest:
    """Test a block of calls, each as variants by trios with -1 or -9 where missing."""
    counts = _count_trio_codes(child, father, mother) @ _CONTRIBUTIONS
    trios = counts[:, _USABLE_TRIOS]
    found = transmission_test(counts[:, : len(FAMILIES)], coding, test)
    with np.errstate(invalid="ignore"):
        log_p = log10_p(found.z)
        freq = counts[:, _PARENTS_ALLELES] / (4 * trios)
    is_uninformative = found.yes + found.no == 0
    return TransmissionTest(
        beta=found.beta,
        se=found.se,
        z=found.z,
        p=positive_p(log_p),
        neg_log10_p=negated(log_p),
        freq=freq,
        n=trios,
        transmitted=found.yes.astype(np.int64),
        untransmitted=found.no.astype(np.int64),
        mendel_errors=counts[:, _MENDEL_ERRORS],
        status=np.select([is_uninformative, np.isnan(found.beta)], ["uninformative", "separated"], "ok"),
    )


def _count_trio_codes(child: Calls, father: Calls, mother: Calls) -> np.ndarray:
    """Return how many trios have each code, as (variants, codes)."""
    # The last two bits of both -1 and -9 are 3.
    codes = (father & 3) * np.int8(16) + (mother & 3) * np.int8(4) + (child & 3)
    variants = len(codes)
    bins = codes + _TRIO_CODES * np.arange(variants)[:, None]
    return np.bincount(bins.ravel(), minlength=_TRIO_CODES * variants).reshape(-1, _TRIO_CODES)


def _tabulate_contributions() -> np.ndarray:
    """Return what a trio adds to each count, by its code. One with a missing call adds nothing."""
    table = np.zeros((4, 4, 4, _MENDEL_ERRORS + 1), np.int64)
    for father, mother, child in product(range(3), repeat=3):
        row = table[father, mother, child]
        fewest_copies = (father == 2) + (mother == 2)
        most_copies = (father > 0) + (mother > 0)
        if not fewest_copies <= child <= most_copies:
            row[_MENDEL_ERRORS] = 1
            continue
        row[_USABLE_TRIOS] = 1
        row[_PARENTS_ALLELES] = father + mother
        family = (min(father, mother), max(father, mother), child)
        if family in FAMILIES:
            row[FAMILIES.index(family)] = 1
    return table.reshape(_TRIO_CODES, -1)


_CONTRIBUTIONS = _tabulate_contributions()
