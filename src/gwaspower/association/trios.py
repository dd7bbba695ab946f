"""Transmission tests on trios' genotypes."""

from dataclasses import dataclass, fields
from itertools import product
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..arguments.checks import check_choice
from ..array_types import Calls
from ..exceptions import InputError
from ..numerics.threads import ordered_map, slices
from .calls import block_variants, genotype_matrix, hard_calls
from .pvalues import log10_p, positive_p
from .transmission import CODINGS, FAMILIES, transmission_test


@dataclass(frozen=True)
class TransmissionTest:
    """One entry per variant, or plain numbers for one vector of genotypes.

    Attributes
    ----------
    beta, se : The log relative risk and its standard error; NaN if it is infinite.
    z, p, neg_log10_p : The chosen test. Under the score test these may exist where beta does not.
    freq : The effect allele's frequency in the parents.
    n : The complete trios without a Mendel error.
    transmitted, untransmitted : Informative outcomes that did and did not raise the child's code.
    mendel_errors : Trios left out because the child cannot be the parents'.
    status : "ok", "uninformative", or "separated" if all outcomes went one way.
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


def _family_table() -> np.ndarray:
    """For each (father, mother, child), with 3 for missing: its family type as indicators, then
    whether it is usable, its parents' alleles, and whether it is a Mendel error."""
    table = np.zeros((4, 4, 4, len(FAMILIES) + 3), np.int64)
    for father, mother, child in product(range(3), repeat=3):
        row = table[father, mother, child]
        if not father // 2 + mother // 2 <= child <= (father + 1) // 2 + (mother + 1) // 2:
            row[-1] = 1
            continue
        row[-3:-1] = 1, father + mother
        if (family := (*sorted((father, mother)), child)) in FAMILIES:
            row[FAMILIES.index(family)] = 1
    return table.reshape(64, -1)


_TABLE = _family_table()


def check_test(coding: str, test: str) -> None:
    check_choice("coding", coding, CODINGS)
    check_choice("test", test, ("wald", "score"))


def trio_tests(child: Calls, father: Calls, mother: Calls, coding: str, test: str) -> TransmissionTest:
    """Each array is variants by trios. The two missing codes, -1 and -9, both end in binary 11."""
    codes = (father & 3) * np.int8(16) + (mother & 3) * np.int8(4) + (child & 3)
    places = codes + 64 * np.arange(len(codes))[:, None]
    counts = np.bincount(places.ravel(), minlength=64 * len(codes)).reshape(-1, 64) @ _TABLE
    trios, alleles, errors = counts[:, -3:].T
    beta, se, z, yes, no = transmission_test(counts[:, : len(FAMILIES)], coding, test)
    status = np.select([yes + no == 0, np.isnan(beta)], ["uninformative", "separated"], "ok")
    with np.errstate(invalid="ignore"):
        log_p, freq = log10_p(z), alleles / (4 * trios)
    outcomes = yes.astype(np.int64), no.astype(np.int64)
    return TransmissionTest(beta, se, z, positive_p(log_p), 0 - log_p, freq, trios, *outcomes, errors, status)


def tdt(
    child: ArrayLike,
    father: ArrayLike,
    mother: ArrayLike,
    *,
    coding: str = "additive",
    test: str = "wald",
    threads: int | None = None,
) -> TransmissionTest:
    """The genotypic TDT or its score test, on autosomal variants of affected children.

    Parameters
    ----------
    child, father, mother : array_like, shape (trios, variants) or (trios,)
        0, 1 or 2 copies of the effect allele. NaN, -1 and -9 leave a trio out of that variant.
    coding : {"additive", "dominant", "recessive"}
        How the test codes the allele.
    test : {"wald", "score"}
        The score test with additive coding is the allelic TDT.

    Examples
    --------
    >>> import gwaspower as gp
    >>> result = gp.tdt([1, 1, 1, 0, 2], [1, 1, 1, 1, 0], [0, 0, 0, 0, 0], test="score")
    >>> result.transmitted, result.untransmitted, result.mendel_errors, result.z
    (3, 1, 1, 1.0)
    """
    check_test(coding, test)
    given = {"child": child, "father": father, "mother": mother}
    matrices = {name: genotype_matrix(name, values, None) for name, values in given.items()}
    first, is_vector = matrices["child"]
    if any(matrix.shape != first.shape for matrix, _ in matrices.values()):
        shapes = ", ".join(f"{name} {matrix.shape}" for name, (matrix, _) in matrices.items())
        raise InputError(f"the shapes differ: {shapes}; each must be trios by variants")

    def run(variants: slice) -> TransmissionTest:
        calls = [hard_calls(name, matrix, variants) for name, (matrix, _) in matrices.items()]
        return trio_tests(calls[0], calls[1], calls[2], coding, test)

    blocks = list(ordered_map(run, slices(max(first.shape[1], 1), block_variants(len(first))), threads))
    columns = [np.concatenate([getattr(b, f.name) for b in blocks]) for f in fields(TransmissionTest)]
    return TransmissionTest(*(column.item() if is_vector else column for column in columns))
