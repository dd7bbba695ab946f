"""The layouts of variant tables, with one record for each program.

To add a layout:

1. Add a `Layout` to `LAYOUTS`, above any other whose signature its files also have. `records.py` explains the
   fields, and `formulas.py` holds the formulas for roles that must be computed.
2. Add a made-up row to `FILES` in tests/sumstats/test_formats.py, and a line to docs/formats.md.

Another name that a known program gives to a column goes into that layout's `columns`. `GENERIC_LAYOUT`, at
the end, serves a table of no known layout. Names that it lacks are guessed with `columns/vocabulary.py`.
"""

import numpy as np

from . import formulas
from .haploid_rules import BOLT_RULES, PLINK2_RULES, REGENIE_RULES, SAIGE_RULES
from .records import Derived, ExactTest, Layout


def _roles(**columns: str) -> dict[str, str]:
    """Return a layout's `columns`, which read more easily as keywords than as a dictionary."""
    return columns


# Columns that several layouts share.
_PLINK1 = _roles(id="SNP", chromosome="CHR", position="BP", effect_allele="A1", other_allele="A2")
_PLINK2 = _roles(id="ID", chromosome="CHROM", position="POS", ref="REF", alt="ALT ALT1")
_PLINK2_QUALITY = "MACH_R2 MINIMAC3_R2"
_REF_ALT = _roles(chromosome="CHROM", position="POS", effect_allele="ALT", other_allele="REF")
_ALLELE1 = _roles(effect_allele="ALLELE1", other_allele="ALLELE0")

# The `binary_tests` of programs that have only one.
_WALD = {"wald": ""}
_SADDLEPOINT = {"spa": ""}
_APPROXIMATE_FIRTH = {"firth-approx": ""}
_REGENIE_MIN_MAC = 5  # the default of --minMAC
_SCORE = {"score": ""}  # a linear model's test of a 0/1 trait, and the allelic χ², amount to it

# PLINK 2's cols= option chooses among many columns, so a role may have to come from any of several sets.
_PLINK2_BINARY = "OR LOG(OR)_SE Z_STAT Z_OR_F_STAT FIRTH? CASE_* A1_CASE_*"
_PLINK2_ALLELES = "CASE_ALLELE_CT CTRL_ALLELE_CT"
_PLINK2_GENOTYPES = (
    "CASE_NON_A1_CT CASE_HET_A1_CT CASE_HOM_A1_CT CTRL_NON_A1_CT CTRL_HET_A1_CT CTRL_HOM_A1_CT"
)
_PLINK2_DERIVED = (
    Derived("freq", "A1_CT ALLELE_CT", np.divide),
    Derived("freq", f"A1_CASE_CT A1_CTRL_CT {_PLINK2_ALLELES}", formulas.freq_from_group_alleles),
    Derived("freq", "A1_CT OBS_CT", formulas.freq_from_allele_count),
    Derived("freq", "A1_CASE_CT A1_CTRL_CT OBS_CT", formulas.freq_from_group_counts),
    Derived("freq", _PLINK2_GENOTYPES, formulas.freq_from_group_genotypes),
    Derived("cases", f"OBS_CT {_PLINK2_ALLELES}", formulas.cases_from_alleles),
    Derived("controls", f"OBS_CT {_PLINK2_ALLELES}", formulas.controls_from_alleles),
    Derived("cases", "CASE_ALLELE_CT", formulas.people_from_alleles),
    Derived("controls", "CTRL_ALLELE_CT", formulas.people_from_alleles),
    Derived("cases", f"OBS_CT {_PLINK2_GENOTYPES}", formulas.cases_from_genotypes),
    Derived("n", "ALLELE_CT", formulas.people_from_alleles),
    Derived("se", "L95 U95 OR", formulas.se_from_ratio_interval),
    Derived("se", "L95 U95 BETA", formulas.se_from_beta_interval),
)

# The first match wins, so a layout comes before any whose signature its files also have.
LAYOUTS = (
    Layout(
        key="gwas-catalog",
        title="older GWAS Catalog (harmonised)",
        signature="hm_effect_allele hm_beta|hm_odds_ratio",
        columns=_roles(
            id="hm_rsid hm_variant_id",
            chromosome="hm_chrom",
            position="hm_pos",
            effect_allele="hm_effect_allele",
            other_allele="hm_other_allele",
            freq="hm_effect_allele_frequency",
            beta="hm_beta",
            odds_ratio="hm_odds_ratio",
            se="standard_error",
            n="n",
            info="info",
        ),
        unread="effect_allele_frequency beta odds_ratio",
        numbering="ssf",
    ),
    Layout(
        key="gwas-ssf",
        title="GWAS-SSF",
        signature="effect_allele other_allele effect_allele_frequency "
        "beta|odds_ratio|hazard_ratio standard_error",
        columns=_roles(
            id="rsid rs_id variant_id",
            chromosome="chromosome",
            position="base_pair_location",
            effect_allele="effect_allele",
            other_allele="other_allele",
            freq="effect_allele_frequency",
            beta="beta",
            odds_ratio="odds_ratio",
            se="standard_error",
            n="n",
            cases="n_cases n_cas",
            controls="n_controls n_con",
            effective_n="neff n_eff",
            info="info",
        ),
        numbering="ssf",
    ),
    Layout(
        key="gwas-vcf",
        title="GWAS-VCF",
        signature="CHROM POS ID REF ALT INFO FORMAT",
        columns=_roles(
            id="ID",
            chromosome="CHROM",
            position="POS",
            effect_allele="ALT",
            other_allele="REF",
            freq="FORMAT:AF",
            beta="FORMAT:ES",
            se="FORMAT:SE",
            n="FORMAT:SS|NS",
            cases="FORMAT:NC",
            info="FORMAT:SI",
        ),
        unread="*",
    ),
    Layout(
        key="plink2-glm",
        title="PLINK 2 .glm.*",
        signature="ID A1 "
        "OBS_CT|A1_CT|LOG(OR)_SE|Z_STAT|T_STAT|Z_OR_F_STAT|T_OR_F_STAT|FIRTH?|ERRCODE|CASE_ALLELE_CT",
        columns=_PLINK2
        | _roles(
            effect_allele="A1",
            other_allele="AX OMITTED",
            freq="A1_FREQ",
            control_freq="A1_CTRL_FREQ",
            beta="BETA",
            odds_ratio="OR",
            se="LOG(OR)_SE SE",
            n="OBS_CT",
            info=_PLINK2_QUALITY,
            test="TEST",
        ),
        derived=_PLINK2_DERIVED,
        unread="*_CT",
        binary_if=_PLINK2_BINARY,
        linear_unless=_PLINK2_BINARY,
        quantitative_if="T_STAT T_OR_F_STAT",
        binary_tests=_WALD,
        numbering="plink",
        counts_males_on_y=True,
        haploid_rules=PLINK2_RULES,
    ),
    Layout(
        key="plink2-afreq",
        title="PLINK 2 .afreq",
        signature="ID ALT|ALT1 ALT_FREQS|ALT1_FREQ",
        columns=_PLINK2
        | _roles(
            effect_allele="ALT ALT1",
            other_allele="REF",
            freq="ALT_FREQS ALT1_FREQ",
            info=_PLINK2_QUALITY,
        ),
        unread="OBS_CT",  # a count of a panel's alleles, and not of the study's people
        numbering="plink",
    ),
    Layout(
        key="plink1-frq",
        title="PLINK 1.9 .frq",
        signature="SNP A1 MAF NCHROBS",
        columns=_PLINK1 | _roles(freq="MAF"),
        numbering="plink",
    ),
    Layout(
        key="plink1-assoc",
        title="PLINK 1.9 .assoc",
        signature="SNP A1 F_A F_U",
        columns=_PLINK1 | _roles(control_freq="F_U", odds_ratio="OR", se="SE"),
        binary_if="F_U",
        binary_tests=_SCORE,
        numbering="plink",
        male_dose=1,
    ),
    Layout(
        key="plink1-logistic",
        title="PLINK 1.9 .assoc.logistic",
        signature="SNP A1 TEST NMISS OR|BETA",
        columns=_PLINK1 | _roles(beta="BETA", odds_ratio="OR", se="SE", n="NMISS", test="TEST"),
        binary_if="OR",
        binary_tests=_WALD,
        numbering="plink",
        male_dose=1,
        counts_males_on_y=True,
    ),
    Layout(
        key="plink1-qassoc",
        title="PLINK 1.9 .qassoc",
        signature="SNP NMISS BETA SE R2 T",
        columns=_PLINK1 | _roles(beta="BETA", se="SE", n="NMISS"),
        unread="R2",  # the variance explained
        linear_unless="",
        binary_tests=_SCORE,
        numbering="plink",
        counts_males_on_y=True,
    ),
    Layout(
        key="regenie",
        title="REGENIE",
        signature="ID ALLELE0 ALLELE1 A1FREQ LOG10P|LOG10P.Y1",
        columns=_ALLELE1
        | _roles(
            id="ID",
            chromosome="CHROM",
            position="GENPOS",
            freq="A1FREQ",
            control_freq="A1FREQ_CONTROLS",
            beta="BETA",
            se="SE",
            n="N",
            cases="N_CASES",
            controls="N_CONTROLS",
            info="INFO",
            test="TEST",
        ),
        unread="N_RR N_RA N_AA",
        binary_if="N_CASES A1FREQ_CASES",
        binary_tests=_APPROXIMATE_FIRTH,
        min_mac=_REGENIE_MIN_MAC,
        numbering="plink",
        haploid_rules=REGENIE_RULES,
    ),
    Layout(
        key="regenie-htp",
        title="REGENIE --htp",
        signature="Name Ref Alt Model Effect AAF Num_Cases",
        columns=_roles(
            id="Name",
            chromosome="Chr",
            position="Pos",
            effect_allele="Alt",
            other_allele="Ref",
            freq="AAF",
            beta="Info=REGENIE_BETA",  # without --firth, Effect is the crude allelic odds ratio
            odds_ratio="Effect",
            se="Info=REGENIE_SE",
            cases="Num_Cases",
            controls="Num_Controls",
            info="Info=INFO",
            test="Model",
        ),
        derived=[Derived("se", "LCI_Effect UCI_Effect", formulas.se_from_ratio_interval)],
        # In a linear regression, Effect is a beta and Num_Cases counts everyone.
        columns_if={
            "-LR": _roles(odds_ratio="", beta="Effect", cases="", controls="", n="Num_Cases"),
            "-POISSON": _roles(cases="", controls="", n="Num_Cases"),
        },
        unread="*",
        quantitative_if="-LR",
        binary_tests=_APPROXIMATE_FIRTH,
        min_mac=_REGENIE_MIN_MAC,
        numbering="plink",
        haploid_rules=REGENIE_RULES,
    ),
    Layout(
        key="saige",
        title="SAIGE",
        signature="Allele1 Allele2 AF_Allele2|AF_ctrl BETA SE",
        columns=_roles(
            id="MarkerID rsid SNPID",
            chromosome="CHR",
            position="POS",
            effect_allele="Allele2",
            other_allele="Allele1",
            freq="AF_Allele2",
            control_freq="AF_ctrl AF.Controls",
            beta="BETA",
            se="SE",
            n="N",
            cases="N_case N.Cases",
            controls="N_ctrl N.Controls",
            info="imputationInfo",
        ),
        binary_if="Is.SPA Is.SPA.converge N_case AF_case",
        binary_tests=_SADDLEPOINT,
        # The default of --max_MAC_for_ER. Versions before 1, which write Is.SPA.converge, have no such test.
        exact_test=ExactTest(max_mac=4, columns="Is.SPA AF_case N_case"),
        null_se=Derived("se", "var", formulas.se_from_score_variance),
        sizes_count_missing_calls=True,
        haploid_rules=SAIGE_RULES,
    ),
    Layout(
        key="bolt-lmm",
        title="BOLT-LMM",
        signature="SNP ALLELE1 ALLELE0 A1FREQ P_BOLT_LMM_INF|P_BOLT_LMM|P_LINREG",
        columns=_PLINK1 | _ALLELE1 | _roles(freq="A1FREQ", beta="BETA", se="SE", info="INFO"),
        linear_unless="",
        binary_tests=_SCORE,
        numbering="plink",
        haploid_rules=BOLT_RULES,
    ),
    Layout(
        key="metal",
        title="METAL",
        signature="MarkerName Allele1 Allele2 Effect|Zscore",
        columns=_roles(
            id="MarkerName",
            chromosome="Chromosome",
            position="Position",
            effect_allele="Allele1",
            other_allele="Allele2",
            freq="Freq1",
            beta="Effect",
            se="StdErr",
            n="N TotalSampleSize",
            effective_n="Weight",
            cohorts="Direction",
        ),
        sample_size_weights_if="Zscore",
        # Beside a weight, N is that weight corrected for the studies' overlap.
        columns_if={"Weight": _roles(n="TotalSampleSize", effective_n="N Weight")},
    ),
    Layout(
        key="fastgwa",
        title="fastGWA",
        signature="SNP A1 A2 N AF1 BETA SE",
        columns=_PLINK1 | _roles(position="POS", freq="AF1", beta="BETA", se="SE", n="N", info="INFO"),
        binary_if="SE_T P_noSPA",
        linear_unless="SE_T P_noSPA",
        binary_tests={"spa": "SE_T P_noSPA"} | _SCORE,
        null_se=Derived("se", "SE_T", np.reciprocal),
        numbering="plink",
    ),
    Layout(
        key="daner",
        title="PGC daner",
        signature="A1 FRQ_A_{cases} FRQ_U_{controls}",
        columns=_PLINK1
        | _roles(
            control_freq="FRQ_U_{controls}",
            beta="BETA",
            odds_ratio="OR",
            se="SE",
            cases="Nca",
            controls="Nco",
            effective_n="Neff_half Neff",
            info="INFO",
        ),
        binary_if="OR",
        numbering="plink",
    ),
    Layout(
        key="pgc-vcf",
        title="PGC sumstats VCF",
        signature="CHROM ID POS A1 A2 FCON|NEFFDIV2",
        columns=_roles(
            id="ID",
            chromosome="CHROM",
            position="POS",
            effect_allele="A1",
            other_allele="A2",
            control_freq="FCON",
            beta="BETA",
            se="SE",
            cases="NCAS",
            controls="NCON",
            effective_n="NEFFDIV2 NEFF",
            info="IMPINFO",
        ),
        binary_if="FCON NCAS",
    ),
    Layout(
        key="finngen",
        title="FinnGen",
        signature="ref alt beta sebeta af_alt|maf_cases",
        columns=_roles(
            id="rsids",
            chromosome="chrom",
            position="pos",
            effect_allele="alt",
            other_allele="ref",
            freq="af_alt maf",  # until release 5 it was called maf, although it is the alternate allele's
            control_freq="af_alt_controls maf_controls",
            beta="beta",
            se="sebeta",
        ),
        derived=[
            Derived(group, f"n_hom_ref_{group} n_het_{group} n_hom_{group}", formulas.total)
            for group in ("cases", "controls")
        ],
        binary_if="af_alt_cases maf_cases",
        # SAIGE until release 6, then REGENIE.
        binary_tests={"spa": "n_hom_cases maf_cases"} | _APPROXIMATE_FIRTH,
        numbering="ssf",
    ),
    Layout(
        key="gemma",
        title="GEMMA",
        signature="rs allele1 allele0 af n_miss|n_mis",
        columns=_ALLELE1
        | _roles(id="rs", chromosome="chr", position="ps", freq="af", beta="beta", se="se", n="n_obs"),
        linear_unless="",
        binary_tests=_SCORE,
        numbering="plink",
    ),
    Layout(
        key="neale",
        title="Neale lab",
        signature="variant minor_allele minor_AF n_complete_samples",
        columns=_roles(
            id="variant",
            chromosome="variant:0",
            position="variant:1",
            other_allele="variant:2",
            effect_allele="variant:3",
            freq="minor_AF",
            freq_allele="minor_allele",
            beta="beta",
            se="se",
            n="n_complete_samples",
        ),
        binary_if="expected_case_minor_AC",
        linear_unless="",
        binary_tests=_SCORE,
    ),
    Layout(
        key="pan-ukb",
        title="Pan-UKB",
        signature="chr pos ref alt beta_{pop} se_{pop}",
        columns=_roles(
            chromosome="chr",
            position="pos",
            effect_allele="alt",
            other_allele="ref",
            freq="af_{pop}",
            control_freq="af_controls_{pop}",
            beta="beta_{pop}",
            se="se_{pop}",
        ),
        binary_if="af_cases_{pop}",
        unread="*",
        quantitative_if="af_{pop}",
        binary_tests=_SADDLEPOINT,
    ),
    Layout(
        key="snptest",
        title="SNPTEST",
        signature="alleleA|allele_A alleleB|allele_B all_total|all_maf|all_AA",
        columns=_roles(
            id="rsid",
            chromosome="chromosome",
            position="position pos",
            effect_allele="alleleB allele_B",
            other_allele="alleleA allele_A",
            minor_freq="all_maf",
            control_minor_freq="controls_maf",
            beta="*frequentist_add*beta_1* *frequentist_dom*beta_1* *frequentist_rec*beta_1*",
            se="*frequentist_add*se_1* *frequentist_dom*se_1* *frequentist_rec*se_1*",
            n="all_total",
            cases="cases_total",
            controls="controls_total",
            info="info all_info *frequentist_add*info",
        ),
        derived=[Derived("freq", "all_AA all_AB all_BB", formulas.freq_from_genotypes)],
        unread="missing_data_proportion *_OR *frequentist_gen* *frequentist_het*",
        binary_if="cases_total cases_maf",
        coding_marks={"dominant": "frequentist_dom", "recessive": "frequentist_rec"},
    ),
    Layout(
        key="rvtests",
        title="RVTESTS or RAREMETALWORKER",
        signature="REF ALT N_INFORMATIVE",
        columns=_REF_ALT
        | _roles(
            # For a binary trait, a cell holds everyone's value, the cases' and the controls'.
            freq="ALL_AF AF:0",
            beta="ALT_EFFSIZE EFFECT Beta",
            se="ALT_EFFSIZE_SE SE",
            n="N_INFORMATIVE:0",
            test="Test",
        ),
        derived=[
            Derived("se", "SQRT_V_STAT", np.reciprocal),
            Derived("cases", "N_REF:1 N_HET:1 N_ALT:1", formulas.total),
            Derived("controls", "N_REF:2 N_HET:2 N_ALT:2", formulas.total),
        ],
        binary_tests={"score": "U_STAT U DIRECTION"},
        coding_marks={"dominant": ".MetaDominant.", "recessive": ".MetaRecessive."},
    ),
    Layout(
        key="raremetal",
        title="RAREMETAL",
        signature="REF ALT POOLED_ALT_AF EFFECT_SIZE",
        columns=_REF_ALT | _roles(freq="POOLED_ALT_AF", beta="EFFECT_SIZE", se="EFFECT_SIZE_SD SE", n="N"),
        binary_tests=_SCORE,
    ),
    Layout(
        key="epacts",
        title="EPACTS",
        signature="MARKER_ID NS AC MAF",
        columns=_roles(
            id="MARKER_ID",
            chromosome="CHROM",
            position="BEG BEGIN",
            minor_freq="MAF",
            beta="BETA",
            se="SEBETA",
            n="NS",
            cases="N.CASE NS.CASE",
            controls="N.CTRL NS.CTRL",
        ),
        derived=[Derived("freq", "AC NS", formulas.freq_from_allele_count)],
        unread="R2 AF.*",
        binary_if="N.CASE NS.CASE",
        quantitative_if="TSTAT",
        binary_tests={
            "score": "SCORE",
            "wald": "ZSTAT",
            "firth": "CHISQ",
            "lrt": "FULL_DEVIANCE",
            "spa": "PVAL.NA",
        },
    ),
    Layout(
        key="gwama",
        title="GWAMA",
        signature="rs_number reference_allele other_allele n_studies",
        columns=_roles(
            id="rs_number",
            chromosome="chromosome",
            position="position",
            effect_allele="reference_allele",
            other_allele="other_allele",
            freq="eaf",
            beta="beta",
            odds_ratio="OR",
            se="se",
            n="n_samples",
            cohorts="effects",
        ),
        # OR_se is on the ratio's own scale.
        derived=[Derived("se", "OR_95L OR_95U", formulas.se_from_ratio_interval)],
        missing_number=-9,
        binary_if="OR",
    ),
    Layout(
        key="tensorqtl",
        title="tensorQTL",
        signature="variant_id phenotype_id|ma_samples af|maf",
        columns=_roles(
            id="variant_id", freq="af", minor_freq="maf", beta="slope b b_g", se="slope_se b_se b_g_se"
        ),
        derived=[
            Derived("n", f"ma_count {freq}", formulas.people_from_minor_count) for freq in ("af", "maf")
        ],
        unread="r2 ma_samples num_var",
        quantitative_if="variant_id",
    ),
    Layout(
        key="hail",
        title="Hail",
        signature="locus alleles beta standard_error t_stat|z_stat",
        columns=_roles(
            id="rsid locus",
            chromosome="locus:0",
            position="locus:1",
            beta="beta",
            se="standard_error",
            n="n",
        ),
        linear_unless="z_stat",
        binary_tests={"wald": "z_stat"} | _SCORE,
    ),
    Layout(
        key="gcta-ma",
        title="GCTA .ma",
        signature="SNP A1 A2 freq b se N",
        columns=_PLINK1 | _roles(freq="freq", beta="b", se="se", n="N"),
    ),
)

GENERIC_LAYOUT = Layout(
    key="generic",
    title="a table with the usual column names",
    signature="",
    columns=_roles(
        id="SNP rsid ID variant_id MarkerName SNPID marker rs_id",
        chromosome="CHR chromosome CHROM",
        position="BP POS position base_pair_location",
        effect_allele="effect_allele EA A1 tested_allele ALT",
        other_allele="other_allele NEA OA non_effect_allele A2 A0",
        ref="REF",
        alt="ALT",
        freq="EAF effect_allele_frequency A1FREQ A1_FREQ FREQ1 FREQ_A1 AF1 FRQ FREQ frequency "
        "AF ALT_FREQ ALT_AF AF_ALT",
        control_freq="FCON FRQ_U EAF_controls AF_controls",
        minor_freq="MAF minor_AF minor_allele_frequency",
        beta="BETA B effect LOGOR LOG_OR log_odds",
        odds_ratio="OR odds_ratio",
        se="SE standard_error StdErr sebeta",
        n="N N_total total_N sample_size samplesize NMISS",
        cases="N_cases N_case NCASE NCASES NCAS N_CAS Nca cases",
        controls="N_controls N_control NCONTROL NCONTROLS NCON N_CON Nco N_ctrl controls",
        effective_n="Neff N_eff Neff_half NEFFDIV2 effective_N N_effective",
        info="INFO IMPINFO imputation_quality",
    ),
    binary_if="OR odds_ratio",
    # These are SAIGE's and GENESIS's own names, which outlast a pipeline's renaming of the other columns.
    binary_tests={
        "spa": "varTstar p.value.NA Is.SPA Is.SPA.converge SPA.pval",
        "score": "Score.Stat Score.pval",
    },
    null_se=Derived("se", "varT", formulas.se_from_score_variance),
    coding_columns={"dominant": "n.any.eff", "recessive": "n.hom.eff"},
    unread="n.any.eff n.hom.eff",  # counts of carriers, and not an effective N
)
"""The layout of a table that no other layout fits."""
