"""The names of columns that fill no role, but imply a frequency, a size or a standard error."""

import pytest

from gwaspower.sumstats.columns.vocabulary import NAME_RULES
from gwaspower.sumstats.columns.words import suggests, words_of

NAMES = {
    "copies": "AC MAC sum_x AC_Allele2 allele_count MinorAlleleCount ALT_CTS ma_count",
    "control_copies": "AC_controls MAC_ctrl",
    "allele_number": "AN allele_number total_alleles",
    "missing_calls": "n_miss n_mis MissingRate F_MISS missingness MISSING_CT pct_missing",
    "call_rate": "call_rate CALLRATE CallRate SNP_call_rate",
    "lower_limit": "ci_lower L95 OR_95L conf.low CI_low LCI lower95 beta_lower CI_L L90 95%_CI_lower",
    "upper_limit": "ci_upper U95 OR_95U conf.high CI_high UCI UpperCI CI_U U99",
    "interval": "ci 95%CI OR_(95%_CI) 95%_CI_(TEXT) confidence_interval CI95 90%_CI",
    "statistic": "Z Zscore z_score t_stat T STAT statistic CHISQ chi2 Chi-square z.value",
    "p": "P p_value P-value pval LOG10P -log10(P) neg_log_10_p_value mlog10p minus_log10_pval LP p_wald Pr(>|t|)",
    "n": "NMISS",
    None: "q_pval P_HWE HetPVal AC_max",
}


@pytest.mark.parametrize(("rule", "names"), NAMES.items(), ids=map(str, NAMES))
def test_a_name_follows_its_rule_alone(rule, names):
    for name in names.split():
        assert [each for each in NAME_RULES if suggests(name, each)] == [rule] * bool(rule), name
        assert not rule or not words_of(name).affixes, name


@pytest.mark.parametrize(("name", "role", "affix"), [("BETA_AN", "beta", "an"), ("N_high", "n", "high")])
def test_a_weak_word_stays_an_affix_in_the_name_of_a_role(name, role, affix):
    assert (suggests(name, role), words_of(name).affixes) == (True, {affix})
