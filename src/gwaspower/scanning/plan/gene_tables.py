"""Says what a scan can make of results that are of genes, or refuses them."""

import numpy as np

from ...arguments.messages import Message, message
from ...array_types import Mask
from ...exceptions import InputError
from ...io.tables.table import listed
from ...io.tables.text_column import TextColumn
from ...sumstats.gene_level import gene_level_columns
from ...sumstats.layouts.records import FREQUENCY_ROLES
from ...sumstats.variants import VariantTable
from ..options.request import Request

_OTHER_ALLELE_OF_MASK = "ref"  # what REGENIE writes for a mask, whose effect allele is the mask's name


def check_gene_level(request: Request, variants: VariantTable) -> list[str]:
    """Return a warning if the table is of genes. It is an error unless its rows can be taken as burdens."""
    signs = gene_level_columns(variants.table.names) if variants.choice.search.is_generic else []
    if not signs:
        return []
    fact = f"{variants.table.name} holds gene-level tests, and not single variants (it has {listed(signs)}); "
    # A standard error that the user has not vouched for may be of a weighted burden, on a scale of its own.
    has_errors = request.file.n_from_se and request.file.se_column
    if not (_has_summed_frequency(variants) or request.file.freq_files or has_errors):
        remedy = message(
            "a scan needs a row for each variant. For the power of an unweighted burden test, name a column "
            "of each set's summed frequency with {@freq_column}, or of its standard error with {@se_column} "
            "and {@n_from_se}"
        )
        raise InputError(Message(fact, remedy))
    consequence = (
        "each row is computed as one variant, which suits an unweighted burden test, but not a weighted one, "
        "SKAT or ACAT"
    )
    return [fact + consequence]


def _has_summed_frequency(variants: VariantTable) -> bool:
    """Return whether a frequency was named, or has a bare name. AVG_AF and MAF_cutoff are not a set's sum."""
    if not variants.choice.search.named.keys().isdisjoint(FREQUENCY_ROLES):
        return True
    columns = (variants.by_role[role] for role in variants.by_role.keys() & FREQUENCY_ROLES)
    return any(column.is_whole and column.label.isalpha() for column in columns)


def masks_in_first_rows(variants: VariantTable) -> Mask:
    """Return which of the first rows are REGENIE's masks, each of which merges the variants of a gene."""
    if "other_allele" not in variants.by_role:
        return np.zeros(variants.first_rows.size, bool)
    alleles = variants.cells(variants.first_rows, "other_allele").hashes()
    return np.asarray(alleles == TextColumn.of([_OTHER_ALLELE_OF_MASK]).hashes())


def mask_notes(variants: VariantTable) -> list[str]:
    """Return a note if the table has masks."""
    if not masks_in_first_rows(variants).any():
        return []
    return [
        "masks are gene-level burden tests, and each is computed as one variant with the mask's frequency"
    ]
