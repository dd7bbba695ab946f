"""What the time-to-event design tells scans and solvers about itself."""

import pytest

import gwaspower as gp


@pytest.mark.parametrize("model", ["additive", "dominant"])
@pytest.mark.parametrize("coding", ["additive", "genotypic"])
def test_an_effect_is_additive_by_its_model_and_estimated_by_its_coding_too(model, coding):
    tested = gp.TimeToEvent(event_rate=0.3, model=model, coding=coding).tested
    assert tested.effect_is_additive == (model == "additive")
    assert tested.estimates_beta == (model == coding == "additive")
