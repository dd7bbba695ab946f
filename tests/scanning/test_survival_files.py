"""Scans of survival analyses."""

import json
from math import log

import numpy as np
import polars as pl
import pytest

import gwaspower as gp

from ..support import refusal, rows_of, write_table

COX = "--design", "time-to-event"
FREQ = np.linspace(0.1, 0.45, 8)
SE = (2 * FREQ * (1 - FREQ) * 5000) ** -0.5
SAIGE = (
    "CHR POS MarkerID Allele1 Allele2 AF_Allele2 BETA SE var Is.SPA AF_event AF_censor N_event N_censor",
    "1 {i} v{i} A G {freq} 0.11 {se} 1 false {freq} {freq} 5000 20000",
)
LAYOUTS = {
    "saige": SAIGE,
    "gate": (
        SAIGE[0].replace("AF_event AF_censor N_event N_censor", "AF.Events AF.Censored N.Events N.Censored"),
        SAIGE[1],
    ),
    "gwas-ssf": (
        "chromosome effect_allele other_allele odds_ratio hazard_ratio standard_error "
        "effect_allele_frequency n n_events",
        "1 A G NA {ratio} {se} {freq} 25000 5000",
    ),
    "regenie-htp": (
        "Name Chr Pos Ref Alt Model Effect AAF Num_Cases Num_Controls Info",
        "v{i} 1 {i} A G ADD-WGR-COX-FIRTH {ratio} {freq} 5000 20000 REGENIE_BETA=0.11;REGENIE_SE={se}",
    ),
    "generic": ("SNP EA EAF HR_death SE N events", "rs{i} A {freq} {ratio} {se} 25000 5000"),
    "logs": ("SNP EA EAF logHR SE_logHR N N_events", "rs{i} A {freq} 0.11 {se} 25000 5000"),
}
REGENIE = (
    "CHROM GENPOS ID ALLELE0 ALLELE1 A1FREQ N TEST BETA SE LOG10P",
    "1 {i} v{i} A G {freq} 25000 ADD 0.11 {se} 1",
)
TESTS = {"saige": "spa", "gate": "spa", "regenie-htp": "firth"}


def expected(test="score"):
    return gp.power(gp.TimeToEvent(event_rate=0.2, test=test), FREQ, 0.11, 25_000)


@pytest.fixture
def study(tmp_path):
    def write(header, row):
        rows = (row.format(i=i + 1, freq=FREQ[i], se=SE[i], ratio=np.exp(0.11)) for i in range(len(FREQ)))
        return write_table(tmp_path / "study", header, *rows)

    return write


def powers(result):
    return [row["power"] for row in rows_of(result)]


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize("design", [COX, ()], ids=["named", "from the file"])
def test_effects_and_events_come_from_the_file(cli, study, layout, design):
    result = cli("scan", study(*LAYOUTS[layout]), *design, "--effect-from-file", "--strict")
    test = TESTS.get(layout, "score")
    np.testing.assert_allclose(powers(result), expected(test), rtol=1e-6)
    assert f"test: {test}, " in result.err
    assert "pass; the layout shows a time-to-event trait" in result.err
    assert "are 1 times the expected ones" in result.err
    assert "proportion of events from" in result.err


def test_a_file_without_counts_needs_the_event_rate(cli, study):
    options = "scan", study(*REGENIE), *COX, "--hazard-ratio", np.exp(0.11), "--strict"
    assert "give --design time-to-event --event-rate" in refusal(cli(*options))
    result = cli(*options, "--event-rate", 0.2)
    np.testing.assert_allclose(powers(result), expected("firth"), rtol=1e-6)
    assert "warning" not in result.err
    result = cli(*options, "--event-rate", 0.6)
    assert (result.code, "give the true --n and --event-rate" in result.err) == (3, True)


def test_a_stated_test_is_kept(cli, study):
    result = cli("scan", study(*SAIGE), "--effect-from-file", "--test", "score")
    np.testing.assert_allclose(powers(result), expected("score"), rtol=1e-6)
    assert "test: score, as given" in result.err


def test_a_genotypic_scan_keeps_the_score_test(cli, study):
    result = cli("scan", study(*SAIGE), *COX, "--coding", "genotypic", "--hazard-ratio", 1.1)
    design = gp.TimeToEvent(event_rate=0.2, coding="genotypic")
    np.testing.assert_allclose(powers(result), gp.power(design, FREQ, log(1.1), 25_000), rtol=1e-6)


def test_regenies_minimum_count_is_heeded(cli, study):
    path = study(REGENIE[0], "1 {i} v{i} A G 0.00012 25000 ADD 0.11 0.9 1")
    found = powers(cli("scan", path, *COX, "--event-rate", 0.2, "--beta", 5))
    limited, free = (
        gp.power(gp.TimeToEvent(event_rate=0.2, test="firth", min_mac=limit), 0.00012, 5, 25_000)
        for limit in (5, 0)
    )
    assert found[0] == pytest.approx(limited, rel=1e-6)
    assert limited < free - 0.05


def test_each_row_has_its_own_events(tmp_path):
    table = pl.DataFrame(
        {"EAF": 0.3, "N_event": [500, 4000, 3000, 0, 9], "N_censor": [9500, 1000, 0, 900, -1]}
    )
    summary, design = tmp_path / "s.json", gp.TimeToEvent(event_rate=0.3)
    found = gp.scan(table, design, hazard_ratio=1.2, summary=summary)
    for row, (rate, n) in enumerate([(0.05, 10_000), (0.8, 5000), (1, 3000)]):
        assert found["power"][row] == pytest.approx(
            gp.power(gp.TimeToEvent(event_rate=rate), 0.3, log(1.2), n)
        )
    assert found["power_status"][3:].to_list() == ["impossible_n"] * 2
    data = json.loads(summary.read_text())
    assert data["assumptions"]["design"]["event_rate"] is None
    assert any("event_rate was not used" in each for each in data["messages"])
    planned = gp.scan(table, design, hazard_ratio=1.2, n=7000)["power"]
    np.testing.assert_allclose(planned, gp.power(design, 0.3, log(1.2), 7000))


def test_other_columns_can_be_named(cli, study):
    path = study("EAF risk SE N deaths", "{freq} {ratio} {se} 25000 5000")
    named = "--hazard-ratio-column", "risk", "--events-column", "deaths"
    result = cli("scan", path, *COX, *named, "--effect-from-file", "--strict")
    np.testing.assert_allclose(powers(result), expected(), rtol=1e-6)


def test_the_verdict_knows_the_type_of_trait(cli, study):
    result = cli("scan", study(*SAIGE), "--prevalence", 0.2, "--odds-ratio", 1.2, "--strict")
    assert result.code == 3
    assert "a time-to-event trait but is scanned as binary; give --design time-to-event" in result.err
    binary = study("SNP EA EAF OR SE N N_events", "rs{i} A {freq} {ratio} {se} 25000 5000")
    result = cli("scan", binary, *COX, "--event-rate", 0.2, "--strict")
    assert (result.code, "binary trait but is scanned as time-to-event" in result.err) == (3, True)


def test_a_count_of_events_alone_does_not_make_a_survival_analysis(cli, study):
    path = study("SNP EA EAF BETA SE N N_events", "rs{i} A {freq} 0.1 {se} 25000 5000")
    assert "trait_type: skipped" in cli("scan", path, "--case-fraction", 0.2, "--strict").err
