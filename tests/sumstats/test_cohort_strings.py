"""Cells like +-?+ are read, and their columns and those of populations' frequencies are found."""

import numpy as np
import polars as pl
import pytest

from gwaspower._kernels.text import cohort_symbols
from gwaspower.io.tables.frames import FrameTable
from gwaspower.io.tables.text_column import TextColumn
from gwaspower.sumstats.cohort_strings import read_cohort_strings
from gwaspower.sumstats.columns.populations import frequency_columns_of
from gwaspower.sumstats.variants import recognise_variants

from ..twins import cohort_symbols as twin


@pytest.mark.parametrize("cohorts", [1, 3, 6])
def test_the_kernel_agrees_with_its_twin(cohorts):
    rng = np.random.default_rng(cohorts)
    alphabet = [*"+-0?!" * 6, *"−–'\"= x"]
    cells = ["".join(rng.choice(alphabet, rng.integers(0, 9))) for _ in range(3000)]
    has_cohorts, lengths = cohort_symbols.read(*TextColumn.of(cells), cohorts)
    for cell, found, length in zip(cells, has_cohorts.tolist(), lengths, strict=True):
        expected = twin.read(cell)
        assert length == (-1 if expected is None else len(expected)), cell
        if length == cohorts:
            assert found == expected, cell
    assert (lengths == cohorts).sum() > 100


def test_each_cell_is_of_one_kind():
    cells = ["+?0", "'-!+", '="+−?"', "", "NA", "-", "#NAME?", "+x-", "++", "0"]
    found = read_cohort_strings(TextColumn.of(cells), 3)
    assert found.has_cohorts[:3].tolist() == [[True, False, True], [True, False, True], [True, True, False]]
    assert np.flatnonzero(found.missing).tolist() == [3, 4, 5]
    assert np.flatnonzero(found.unreadable).tolist() == [6, 7]
    assert np.flatnonzero(found.misfit).tolist() == [8, 9]


def choice_for(**columns):
    table = FrameTable.of(pl.DataFrame({"EAF": [0.1, 0.2, 0.3], **columns}))
    return recognise_variants(table, next(table.blocks())(), {}, None).choice


@pytest.mark.parametrize(
    ("name", "cells", "is_taken"),
    [
        ("Effects", ["+?-", "---", "?++"], True),  # as in MR-MEGA
        ("direction_by_study", ["#NAME?", "#NAME?", "?-!"], True),
        ("per_study", ["+?-", "---", "?++"], True),
        ("direction", ["+", "-", "+"], False),
        ("direction", ["up", "down", "up"], False),
        ("strand", ["+", "-", "+"], False),
        ("gene", ["--", "--", "--"], False),
        ("batch", ["00", "00", "00"], False),
    ],
)
def test_the_column_is_found_by_its_cells(name, cells, is_taken):
    assert ("cohorts" in choice_for(**{name: cells}).by_role) == is_taken


def test_two_such_columns_are_left_to_the_user():
    choice = choice_for(direction_a=["+-"] * 3, direction_b=["+-?"] * 3)
    assert "cohorts" not in choice.by_role
    assert "cohorts_column" in choice.doubts["cohorts"]


@pytest.mark.parametrize(
    ("names", "expected"),
    [
        (["AF", "AF_EUR", "EAF.AFR", "N_EUR"], {"EUR": "AF_EUR", "AFR": "EAF.AFR"}),
        (["eur_freq", "FreqAfr", "BETA_AFR"], {"EUR": "eur_freq", "AFR": "FreqAfr"}),
        (["AF_EUR_female", "AF_EUR", "AF_cases_AFR"], {"EUR": "AF_EUR"}),
        (["AF_NEUR", "MAF_AFR", "AF_AFRICA"], {}),
        (["AF_EUR_AFR"], {}),
    ],
)
def test_each_populations_column_is_found_by_its_mark(names, expected):
    assert frequency_columns_of(["EUR", "AFR"], names) == expected
