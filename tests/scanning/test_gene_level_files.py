"""Results of genes are said to be so. The headers are the programs', and the rows are made up."""

import polars as pl
import pytest

import gwaspower as gp
from gwaspower.sumstats.gene_level import gene_level_columns

from ..sumstats.test_formats import FILES
from ..support import refusal, rows_of

OF_GENES = {
    "saige-gene": "Region Group max_MAF Pvalue Pvalue_Burden Pvalue_SKAT BETA_Burden SE_Burden MAC Number_rare",
    "genebass": "gene_id gene_symbol annotation Pvalue Pvalue_Burden Pvalue_SKAT BETA_Burden SE_Burden",
    "magma": "GENE CHR START STOP NSNPS NPARAM N ZSTAT P",
    "rvtests": "Gene RANGE N_INFORMATIVE NumVar NumPolyVar Q rho Pvalue",
    "rvtests-cmc": "Range N_INFORMATIVE NumVar NumPolyVar NonRefSite Beta SE Pvalue",
    "epacts": "#CHROM BEGIN END MARKER_ID NS FRAC_WITH_RARE NUM_ALL_VARS NUM_PASS_VARS NUM_SING_VARS PVALUE",
    "staar": "Gene_name Chr Category #SNV cMAC SKAT(1,25) Burden(1,1) ACAT-V(1,25) STAAR-O",
    "raremetal": "GROUPNAME NUM_VAR AVG_AF MIN_AF MAX_AF EFFECT_SIZE PVALUE",
    "skat": "SetID P.value N.Marker.All N.Marker.Test",
    "genesis": "chr start end n.site n.alt n.sample.alt Q pval",
}
OF_VARIANTS = [
    "GenomicLocus rsID chr pos p nSNPs nGWASSNPs gene",
    "gene_id num_var variant_id maf slope",
    "SNP EAF BETA_burden SE_burden",
    "CHR POS REF ALT AF gene n_variants",
    "CHR POS EAF gene N",
    *(header for header, *_ in FILES.values()),
]
QUANTITATIVE = "--design", "quantitative", "--beta", 0.15
REGENIE = "CHROM GENPOS ID ALLELE0 ALLELE1 A1FREQ N TEST BETA SE LOG10P"


@pytest.mark.parametrize("header", OF_GENES.values(), ids=OF_GENES)
def test_a_table_of_genes_is_refused_as_one(scan, header):
    row = " ".join("0.01" for _ in header.split())
    assert "holds gene-level tests" in refusal(scan([header, row, row], *QUANTITATIVE, "--n", 9000))
    with pytest.raises(gp.InputError, match="gene-level"):
        gp.scan(pl.DataFrame(dict.fromkeys(header.split(), 0.01)), gp.QuantitativeTrait(), n=9000)


def test_a_table_of_variants_is_not_taken_for_one_of_genes():
    assert [header for header in OF_VARIANTS if gene_level_columns(header.split())] == []


def test_genes_with_a_frequency_are_computed_as_burdens(scan):
    result = scan(["gene CAF N Pvalue_Burden", "A 0.01 100000 0.5"], *QUANTITATIVE)
    assert rows_of(result)[0]["power"] == pytest.approx(gp.power(gp.QuantitativeTrait(), 0.01, 0.15, 100_000))
    assert "suits an unweighted burden test" in result.err


def test_a_burdens_standard_error_is_used_only_if_it_is_named(scan):
    lines = ["Region BETA_Burden SE_Burden", "A 0.01 0.0223719"]
    assert "gene-level" in refusal(scan(lines, *QUANTITATIVE, "--n-from-se"))
    named = scan(lines, *QUANTITATIVE, "--n-from-se", "--se-column", "SE_Burden")
    assert rows_of(named)[0]["power"] == pytest.approx(0.895, abs=1e-3)


def test_regenies_tests_of_sets_are_named(scan):
    of_sets = [f"1 5 G.M1.0.01 ref M1.0.01 NA 100000 {test} NA NA 1" for test in ("ADD-SKAT", "GENE_P")]
    result = scan([REGENIE, "1 5 G.M1.0.01 ref M1.0.01 0.002 100000 ADD 0.1 0.05 1", *of_sets], *QUANTITATIVE)
    assert [row["power_status"] for row in rows_of(result)] == ["ok", "not_variant_test", "not_variant_test"]
    assert "ADD-SKAT, GENE_P are gene-level tests" in result.err
    assert ("masks are gene-level burden tests" in result.err, "warning" in result.err) == (True, False)
    assert "warning: rows of ADD-SKAT, GENE_P are gene-level" in scan([REGENIE, *of_sets], *QUANTITATIVE).err


def test_a_mask_that_sums_its_sites_is_noticed(scan):
    lines = [REGENIE, "1 5 G.M1.0.01 ref M1.0.01 0.001 100000 ADD -0.03 0.0223719 1"]  # of ten sites
    assert (
        "sum their sites do; if REGENIE built them so, their power is too low, so give --n-from-se"
        in scan(lines, *QUANTITATIVE).err
    )
    result = scan(lines, *QUANTITATIVE, "--n-from-se")
    assert (rows_of(result)[0]["power"], "warning" in result.err) == (pytest.approx(0.894, abs=1e-3), False)
