"""The grammar of the names in a column of tests."""

from itertools import product

import pytest

from gwaspower.sumstats.row_tests import any_test_has, row_test

MODELS = ["", "-LR", "-LOG", "-FIRTH", "-SPA", "-POISSON", "-COX", "-COX-FIRTH"]


@pytest.mark.parametrize(
    ("start", "coding"), [("ADD", "additive"), ("dom", "dominant"), ("REC", "recessive")]
)
def test_regenies_names_are_made_of_parts(start, coding):
    for whole_genome, model in product(("", "-WGR"), MODELS):
        name = start + whole_genome + model
        for own in (name, f"{name}-CONDTL", f"{start}-CONDTL{whole_genome}{model}"):
            assert row_test(own)[:3] == ("variant", coding, "")
            assert any_test_has([own], ["-COX"]) == ("COX" in model)
        assert row_test(f"{name}-INT_SNPxage-COX")[:3] == ("interaction", coding, "age-COX")
        assert any_test_has([f"{name}-INT_SNPxage-COX"], ["-COX"]) == ("COX" in model)
        assert (row_test(f"{name}-INT_3DF").term, row_test(f"{name}-INT_3DF").degrees) == ("joint", 3)
        assert row_test(f"{name}-INT_SNP").term == row_test(f"{name}-INT_age").term == ""


@pytest.mark.parametrize(
    ("term", "names"),
    [
        ("", "age SEX PC1 ADDRESS ADD-ON DOMAIN RECRUITED INTERCEPT USER_3DF skating tumour_burden age-LR"),
        ("gene", "ADD-SKAT ADD-WGR-SKATO-ACAT ADD-ACATO-FULL ADD-BURDEN-SBAT_POS GENE_P GENE_P_M1 SKAT-O"),
        ("genotype", "HET HOM HOMxage"),
        ("genotypic", "GENO_2DF GENO"),
        ("place", "1:1000 chrX:5"),
        ("interaction", "ADDxage DOMx1:1000 RECxSITE=north"),
    ],
)
def test_kinds_of_terms(term, names):
    assert {row_test(name).term for name in names.split()} == {term}


def test_only_plinks_further_terms_change_the_variants_own_row():
    changing = ["ADDxE", "DOMxE", "RECxE", "DOMDEV", "HOMxE"]
    names = [*changing, "ADD", "HET", "ADD-INT_SNPxE", "DOM-INT_2DF"]
    assert [name for name in names if row_test(name).changes_main_effect] == changing
