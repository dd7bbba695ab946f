"""The 64-bit keys by which the variants of two tables are matched: one of the name, and one of the locus.

A variant's locus is its chromosome and position.
"""

from typing import NamedTuple

import numpy as np

from ..array_types import Hashes
from ..io.tables.table import Block
from ..io.tables.text_column import is_missing
from .chromosomes import join_keys
from .variants import VariantTable

NO_KEY = np.uint64(0)
"""The key of a row that has no name or no locus. A `KeyIndex` matches it with nothing."""

# Large odd multipliers, which spread a change in any bit over the higher ones. The first is 2⁶⁴ over the
# golden ratio.
_FIRST_MULTIPLIER = np.uint64(0x9E3779B97F4A7C15)
_SECOND_MULTIPLIER = np.uint64(0xD6E8FEB86659FD93)


class VariantKeys(NamedTuple):
    """The two keys of each of a block's rows."""

    names: Hashes
    loci: Hashes


def variant_keys(variants: VariantTable, block: Block) -> VariantKeys:
    """Return the keys of these rows. A malformed row has none."""
    return VariantKeys(names=_name_keys(variants, block), loci=_locus_keys(variants, block))


def has_names(variants: VariantTable) -> bool:
    """Return whether the table's variants can be matched by name."""
    return "id" in variants.by_role


def has_loci(variants: VariantTable) -> bool:
    """Return whether the table has chromosomes and positions, in columns or in its first rows' names."""
    if {"chromosome", "position"} <= variants.by_role.keys():
        return True
    return bool((_locus_keys(variants, variants.first_rows) != NO_KEY).any())


def _name_keys(variants: VariantTable, block: Block) -> Hashes:
    if not has_names(variants):
        return np.full(block.size, NO_KEY)
    hashes = variants.cells(block, "id").hashes()
    return np.where(is_missing(hashes) | block.malformed, NO_KEY, hashes)


def _locus_keys(variants: VariantTable, block: Block) -> Hashes:
    chromosome = variants.chromosome(block)
    if chromosome is None:
        return np.full(block.size, NO_KEY)
    position = variants.position(block)
    is_rounded = variants.position_may_be_rounded(block, position)
    if not has_names(variants) and is_rounded.any():
        raise variants.rounded_positions_error("freq_file")
    chromosome_keys = join_keys(chromosome, has_pseudoautosomal=variants.layout.numbers_pseudoautosomal)
    keys = _combine(chromosome_keys, position.view(np.uint64))
    return np.where((position > 0) & ~is_rounded & ~block.malformed, keys, NO_KEY)


def _combine(first: Hashes, second: Hashes) -> Hashes:
    """Return a hash of each pair, whose low half depends on the high bits too."""
    mixed = (first * _FIRST_MULTIPLIER + second) * _SECOND_MULTIPLIER
    return mixed ^ (mixed >> np.uint64(32))
