"""What each program does with people who have one allele: males on X and Y, and everyone on the mitochondria.

`scanning/plan/male_coding.py` has the formulas that follow from it.
"""

from collections.abc import Mapping
from typing import NamedTuple

from ..chromosomes import MITOCHONDRIAL, X, Y

INFO_MEASURES = ("impute", "mach", "r2")
"""What an imputation quality can be: IMPUTE's or MaCH's formula for diploid people, or r² itself."""


class HaploidRules(NamedTuple):
    """How a program treats single alleles."""

    ignores_ploidy: bool = False
    """Whether it takes everyone as diploid, so that a male dose of 2 holds on Y and the mitochondria too."""
    codes_males_as_stored: bool = False
    """Whether the genotype file decides the male dose. The frequency is then half the mean dosage."""
    writes_all_as_23: bool = False
    """Whether its chromosome 23 holds the pseudoautosomal regions and any rows on Y, as well as X."""
    info_measures: Mapping[str, str] = {}
    """What its own column of imputation quality can be, with the genotype files that give each."""
    measured_on: tuple[int, ...] = (X, Y, MITOCHONDRIAL)
    """The chromosomes on which that holds."""

    @property
    def is_known(self) -> bool:
        """Whether anything is known of the program."""
        return self != HaploidRules()


# --glm codes Y as 0 or 1, but its MACH_R2 there is twice that of --freq. On X it writes none.
PLINK2_RULES = HaploidRules(info_measures={"mach": "any file"}, measured_on=(Y, MITOCHONDRIAL))

# From compute_aaf_info and chrStrToInt in its source.
REGENIE_RULES = HaploidRules(
    ignores_ploidy=True, writes_all_as_23=True, info_measures={"impute": "BGEN", "mach": "PGEN"}
)

# From Bolt.cpp and chrStrToInt in its source. It writes INFO only for genotype probabilities.
BOLT_RULES = HaploidRules(ignores_ploidy=True, writes_all_as_23=True, info_measures={"impute": "any file"})

# From BGEN.cpp and VCF.cpp in its source. It copies a VCF's R2.
SAIGE_RULES = HaploidRules(
    ignores_ploidy=True, codes_males_as_stored=True, info_measures={"r2": "a VCF", "impute": "BGEN"}
)
