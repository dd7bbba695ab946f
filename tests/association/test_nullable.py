"""Columns and frames that mark missing values in their own way count as the same values in floats."""

import dataclasses

import numpy as np
import pandas as pd
import polars as pl
import pytest

import gwaspower as gp

from ..genotype_files import CHILD, FATHER, MOTHER

RNG = np.random.default_rng(1)
STUDY = {
    "status": np.repeat([0.0, 1.0], 100),
    "genotypes": RNG.binomial(1, 0.3, (200, 2)).astype(float),  # 0 and 1, so that booleans can hold them
    "covariates": RNG.binomial(1, 0.5, (200, 2)).astype(float),
    "strata": np.tile([0.0, 1.0], 100),
}


def in_pandas(dtype):
    return lambda values: (pd.Series if values.ndim == 1 else pd.DataFrame)(values).astype(dtype)


def in_polars(dtype):
    def convert(values):
        columns = [
            pl.Series(f"x{j}", column, nan_to_null=True) for j, column in enumerate(np.atleast_2d(values.T))
        ]
        return (columns[0] if values.ndim == 1 else pl.DataFrame(columns)).cast(dtype)

    return convert


KINDS = {
    **{dtype: in_pandas(dtype) for dtype in ("Int64", "UInt8", "Float64", "boolean")},
    **{f"polars {dtype}": in_polars(dtype) for dtype in (pl.Int8, pl.Float64, pl.Boolean)},
    "objects": lambda values: in_pandas("Int64")(values).astype(object),
    "array of objects": lambda values: in_pandas("Int64")(values).to_numpy(object),
    "lists": lambda values: in_pandas("Int64")(values).to_numpy(object).tolist(),
}
pytestmark = pytest.mark.parametrize("convert", KINDS.values(), ids=KINDS)


def with_gap(values):
    values = values.astype(float)
    values.flat[2] = np.nan
    return values


def assert_same(found, expected):
    for field in dataclasses.fields(expected):
        if field.name != "terms":
            np.testing.assert_array_equal(getattr(found, field.name), getattr(expected, field.name))


@pytest.mark.parametrize("variants", [slice(None), 0], ids=["frame", "column"])
def test_mpmle_leaves_out_a_missing_call(convert, variants):
    study = STUDY | {"genotypes": with_gap(STUDY["genotypes"][:, variants])}
    found = gp.mpmle(**{name: convert(values) for name, values in study.items()}, prevalence=0.01)
    assert_same(found, gp.mpmle(**study, prevalence=0.01))
    assert np.ravel(found.n)[0] == 199


@pytest.mark.parametrize("name", ["status", "covariates", "strata"])
def test_other_gaps_are_refused_as_nan_is(convert, name):
    messages = []
    for values in (with_gap(STUDY[name]), convert(with_gap(STUDY[name]))):
        with pytest.raises(gp.InputError) as caught:
            gp.mpmle(**STUDY | {name: values}, prevalence=0.01)
        messages.append(str(caught.value))
    assert messages[0] == messages[1]


def test_tdt_leaves_out_a_trio_with_a_missing_call(convert):
    trios = [with_gap(np.minimum(genotypes, 1)) for genotypes in (CHILD, FATHER, MOTHER)]
    assert_same(gp.tdt(*map(convert, trios)), gp.tdt(*trios))
