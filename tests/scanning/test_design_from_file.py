"""The options of a design are taken if the file chooses that design. The rows are made up."""

from math import log

import pytest

import gwaspower as gp

from ..support import refusal, rows_of

SURVIVAL = [
    "MarkerID Allele1 Allele2 AF_Allele2 BETA SE N_event N_censor",
    "v A G 0.3 0.01 0.0244 4000 16000",
]


@pytest.mark.parametrize(
    "further", [(), ("--censoring", "uniform"), ("--cases", 4000, "--controls", 16_000)], ids=str
)
def test_a_survival_file_takes_a_hazard_ratio(scan, further):
    (row,) = rows_of(scan(SURVIVAL, "--hazard-ratio", 1.15, *further))
    design = gp.TimeToEvent(event_rate=0.2, test="spa")
    assert row["power"] == pytest.approx(gp.power(design, 0.3, log(1.15), 20_000))


@pytest.mark.parametrize("header", ["EAF N_case N_ctrl OR", "EAF N one two"])
def test_any_other_file_refuses_it(scan, header):
    assert "use --design time-to-event" in refusal(
        scan([header, "0.3 4000 16000 1.1"], "--hazard-ratio", 1.15)
    )
