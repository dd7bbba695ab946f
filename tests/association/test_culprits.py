"""A fault in a file of people is reported with its column, level, person and file. The data are simulated."""

import pandas as pd
import pytest

from ..support import refusal, rows_of


@pytest.fixture
def people(study):
    _, _, status, (age, site) = study
    return pd.DataFrame({"age": age, "site": site, "status": status + 1}, dtype=object)


@pytest.fixture
def saved(tmp_path):
    def save(frame):
        frame.set_axis([f"p{row}" for row in frame.index]).to_csv(
            tmp_path / "people", sep="\t", index_label="IID"
        )
        return tmp_path / "people"

    return save


AS_COVARIATES = "--covar-name", "age,site", "--covar"
AS_STRATA = "--strata-name", "site", "--strata"
AS_STATUS = "--pheno-name", "status", "--pheno"


@pytest.mark.parametrize(
    ("role", "column", "cell", "expected"),
    [
        (AS_COVARIATES, "age", "inf", "age is 'inf' for p7 in {file}"),
        (AS_COVARIATES, "age", "-1e999", "age is '-1e999' for p7 in {file}"),
        (AS_COVARIATES, "age", "5O", "age mixes numbers with '5O' for p7 in {file}"),
        (AS_COVARIATES, "site", "3", "site mixes words with '3' for p7 in {file}"),
        (AS_COVARIATES, "site", "WEST", "site of {file}, the level WEST has no {other}, only 1 person (p7)"),
        (AS_COVARIATES, "site", "wset", "site of {file}, the level wset has no {other}, only 1 person (p7)"),
        (AS_STRATA, "site", "wset", "site of {file}, stratum wset has no {other}, only 1 person (p7)"),
        (AS_STATUS, "status", "3", "status has the value '3' for p7 in {file}"),
    ],
)
def test_one_wrong_cell(assoc, people, saved, role, column, cell, expected):
    other = "controls" if people.status[7] == 2 else "cases"
    people.loc[7, column] = cell
    path = saved(people[::-1])
    assert expected.format(file=path, other=other) in refusal(assoc(*role, path))


@pytest.mark.parametrize("role", [AS_COVARIATES, AS_STRATA])
@pytest.mark.parametrize(
    ("spelling", "warns"), [("West", True), ("we_st", True), ("ｗest", True), ("west-", False)]
)
def test_two_spellings_of_a_level_get_a_warning(assoc, people, saved, role, spelling, warns):
    people.loc[people.index[people.site == "west"][::2], "site"] = spelling
    result = assoc(*role, saved(people))
    assert rows_of(result)
    assert (f"'{spelling}' for {(people.site == spelling).sum()} people" in result.err) == warns
    assert ("spell them alike" in result.err) == warns


@pytest.mark.parametrize(("group", "codes"), [("people", [1, 2]), ("cases", [2]), ("controls", [1])])
@pytest.mark.parametrize(("role", "option"), [(AS_COVARIATES, "--covar-name"), (AS_STRATA, "--strata-name")])
def test_an_empty_column(assoc, people, saved, group, codes, role, option):
    people.loc[people.status.isin(codes), "site"] = None
    path = saved(people)
    error = refusal(assoc(*role, path))
    assert f"the column site of {path} is empty or missing for all {group}" in error
    assert option in error


def test_missing_covariates_are_counted_by_column(assoc, people, saved):
    people.loc[:1, "age"] = None
    people.loc[1:4, "site"] = None
    assert "5 with a missing covariate (site for 4, age for 2)" in assoc(*AS_COVARIATES, saved(people)).err
    people.loc[::2, "age"] = None
    people.loc[1::2, "site"] = None
    error = refusal(assoc(*AS_COVARIATES, saved(people)))
    assert (
        "no people are left to test (left out: 600 with a missing covariate (site for 302, age for 301))"
        in error
    )


def test_a_file_of_only_the_cases(assoc, people, saved):
    path = saved(people[people.status == 2])
    left_out = f"(left out: {(people.status == 1).sum()} not in {path})"
    assert f"no controls are left to test {left_out}" in refusal(assoc(*AS_COVARIATES, path))
    assert f"status of {path} gives no controls {left_out}" in refusal(assoc(*AS_STATUS, path))


def test_an_empty_status(assoc, people, saved):
    path = saved(people.assign(status=-9))
    assert f"the status status of {path} is missing for everyone" in refusal(assoc(*AS_STATUS, path))


def test_a_code_for_a_missing_value_gets_a_warning(assoc, people, saved):
    people.loc[[3, 8], "age"] = -999
    assert "is -999 for 2 people (p3, p8)" in assoc(*AS_COVARIATES, saved(people)).err
