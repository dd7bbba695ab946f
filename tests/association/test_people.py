"""People, dosages and PLINK's conventions. The data are simulated."""

import sys
import tracemalloc

import numpy as np
import pgenlib
import pytest
import statsmodels.api as sm

import gwaspower as gp
from gwaspower.population import independent

from ..support import refusal, rows_of, write_table
from .test_assoc import assert_same


def people_file(path, **columns):
    rows = (
        f"p{i} " + " ".join(map(str, cells)) for i, cells in enumerate(zip(*columns.values(), strict=True))
    )
    return write_table(path, "IID " + " ".join(columns), *rows)


def test_none_is_a_category_among_words_and_missing_among_numbers(assoc, study, tmp_path):
    _, calls, status, (age, _) = study
    smoking = np.array(["none", "past", "current"])[np.arange(600) % 3]
    covar = people_file(tmp_path / "c", smoking=["NONE", *smoking[1:]], age=[age[0], "None", *age[2:]])
    result = assoc("--covar", covar)
    x = np.column_stack([smoking == "none", smoking == "past", age])
    assert_same(rows_of(result), gp.mpmle(status[2:], calls[2:], x[2:], prevalence=0.05))
    assert "2 with a missing covariate" in result.err


@pytest.mark.parametrize("words", [("control", "Case"), ("FALSE", "TRUE")])
def test_statuses_in_words(assoc, study, tmp_path, words):
    worded = np.array(words, object)[study[2]]
    assert assoc("--pheno", people_file(tmp_path / "p", status=worded)).out == assoc().out
    worded[7] = "maybe"
    assert "the value 'maybe'" in refusal(assoc("--pheno", people_file(tmp_path / "p", status=worded)))


def test_the_covariate_that_makes_a_fit_fail_is_named(assoc, study, tmp_path):
    _, calls, status, (age, site) = study
    only_cases = np.where((status == 1) & (np.arange(600) < 40), "clinic", site)
    for name, values in (("site", only_cases), ("drug", status * (age > 55))):
        assert f"the covariate {name}" in refusal(
            assoc("--covar", people_file(tmp_path / "c", age=age, **{name: values}))
        )
    result = assoc(
        "--method", "logistic", "--covar", people_file(tmp_path / "c", age=age, lead=calls[:, 4].clip(0))
    )
    assert "the fit fails for 1 variants because the covariate lead repeats" in result.err


@pytest.fixture
def dosed(tmp_path):
    rng = np.random.default_rng(3)
    status, age = rng.integers(2, size=400), rng.normal(size=400)
    dosages = (
        np.round((rng.binomial(2, 0.3, (4, 400)) + rng.normal(0, 0.15, (4, 400))).clip(0, 2) * 16384) / 16384
    )
    dosages[0, :9], dosages[2], dosages[3] = -9, 0.25, np.where(status, dosages[3], 0)
    with pgenlib.PgenWriter(bytes(tmp_path / "d.pgen"), 400, 4, False, dosage_present=True) as writer:
        writer.append_dosages_batch(dosages)
    write_table(tmp_path / "d.pvar", "#CHROM POS ID REF ALT", *(f"1 {j + 1} v{j} G A" for j in range(4)))
    people_file(tmp_path / "d.psam", status=status + 1)
    return (
        ("assoc", "--pfile", tmp_path / "d", "--covar", people_file(tmp_path / "c", age=age)),
        status,
        age,
        dosages,
    )


def test_logistic_and_liability_tests_use_dosages(cli, dosed):
    command, status, age, dosages = dosed
    result = cli(*command, "--method", "logistic")
    rows = rows_of(result)
    assert [row["status"] for row in rows] == ["ok", "ok", "monomorphic", "separated"]
    for row, dosage in zip(rows[:2], dosages, strict=False):
        known = dosage >= 0
        fit = sm.Logit(status[known], sm.add_constant(np.column_stack([age, dosage])[known])).fit(disp=0)
        expected = fit.params[-1], fit.bse[-1], known.sum(), dosage[known].mean() / 2
        assert [
            row[name] for name in ("beta", "standard_error", "n", "effect_allele_frequency")
        ] == pytest.approx(expected, rel=2e-6)
    assert "warning" not in result.err
    assert_same(rows, gp.mpmle(status, dosages.T, age, method="logistic"))
    liability = rows_of(cli(*command, "--method", "liability-unadjusted", "--prevalence", 0.5))[1]
    assert liability["beta"] == pytest.approx(
        np.polyfit(dosages[1], status, 1)[0] * 4 / np.sqrt(2 * np.pi), rel=1e-6
    )


def test_the_mpmle_counts_the_dosages_that_it_cannot_use(cli, dosed):
    result = cli(*dosed[0], "--prevalence", 0.05)
    lost = (dosed[3] >= 0).sum() - sum(row["n"] for row in rows_of(result))
    assert lost > 400
    assert (
        f"so {lost:,.0f} uncertain dosages of 4 variants were taken as missing, up to 400 people"
        in result.err
    )


def test_plinks_conventions_for_variants(assoc, cli, study, tmp_path):
    prefix, clean = study[0], rows_of(assoc())
    lines = prefix.with_suffix(".bim").read_text().splitlines()
    lines[0], lines[2], lines[3] = (
        lines[0].replace("1\t", "0X\t", 1),
        lines[2].replace("1\t", "0M\t", 1),
        lines[3].replace("\t4\t", "\t-4\t"),
    )
    lines[5] += "\tfurther\tcolumns"
    write_table(prefix.with_suffix(".bim"), "#a comment", *lines)
    prefix.with_suffix(".fam").write_text("# people\n" + prefix.with_suffix(".fam").read_text())
    rows = rows_of(assoc())
    assert [row["status"] for row in rows[:4]] == [
        "not_autosomal",
        "monomorphic",
        "not_autosomal",
        "negative_position",
    ]
    assert rows[4:] == clean[4:]
    write_table(prefix.with_suffix(".bim"), *(f"1 rs{j} 0 {j + 1} A G extra" for j in range(30)))
    assert rows_of(assoc()) == clean
    write_table(prefix.with_suffix(".bim"), *(f"Y rs{j} 0 {j + 1} A G" for j in range(30)))
    assert "no variant was tested, mostly as not_autosomal" in assoc().err

    prefix.with_suffix(".bed").rename(tmp_path / "cow.pgen")
    prefix.with_suffix(".fam").rename(tmp_path / "cow.psam")
    variants = (f"{j + 3} {j + 1} rs{j} G A" for j in range(30))
    write_table(
        tmp_path / "cow.pvar", "##chrSet=<ID=1,autosomePairCt=29,X,Y,M>", "#CHROM POS ID REF ALT", *variants
    )
    rows = rows_of(cli("assoc", "--pfile", tmp_path / "cow", "--prevalence", 0.05))
    assert [row["chromosome"] for row in rows if row["status"] == "not_autosomal"] == [30, 31]


def test_samples_that_differ_only_in_their_sid(assoc, study, tmp_path):
    prefix, calls, status, (age, _) = study
    write_table(
        prefix.with_suffix(".fam"),
        "#IID SID PHENO1",
        *(f"p{i // 2} s{i % 2} {s + 1}" for i, s in enumerate(status)),
    )
    by_sample = write_table(
        tmp_path / "c", "#IID SID age", *(f"p{i // 2} s{i % 2} {age[i]}" for i in range(599, -1, -1))
    )
    assert_same(rows_of(assoc("--covar", by_sample)), gp.mpmle(status, calls, age, prevalence=0.05))
    by_person = people_file(tmp_path / "c", age=age[:300])
    assert_same(
        rows_of(assoc("--covar", by_person)), gp.mpmle(status, calls, age[:300].repeat(2), prevalence=0.05)
    )


def test_without_pgenlib_only_the_plink_commands_are_lost(assoc, monkeypatch):
    monkeypatch.setitem(sys.modules, "pgenlib", None)
    assert "needs pgenlib" in refusal(assoc())


def test_a_covariate_file_has_only_people_in_it(cli, tmp_path):
    def power(ages, *more, options=()):
        path = write_table(tmp_path / "c", "id age", *(f"p{i} {age}" for i, age in enumerate(ages)), *more)
        study = (
            "--prevalence 0.1 --n 9000 --freq 0.3 --beta 0.25 --covariate-effects age=0.1 --covariate-file"
        )
        return cli("power", *study.split(), path, *options)

    ages = np.arange(40, 70)
    clean = rows_of(power(ages))[0]["power"]
    for last in ("Total 1635", "Mean 54.5", "x 1635"):
        result = power(ages, last)
        assert (rows_of(result)[0]["power"], "not people" in result.err) == (clean, True)
    assert "age is -9 in 1 rows" in refusal(power(ages, "q -9"))
    assert "was taken as a real one" in power(ages - 55).err
    assert rows_of(power([f"{age},000" for age in ages], options=("--decimal", "comma")))[0]["power"] == clean


def test_a_large_sample_of_covariates_is_summarised_by_blocks(monkeypatch):
    matrix = np.random.default_rng(1).gamma(3, 1, (200_000, 3))

    def power():
        tracemalloc.start()
        points = independent.independent_points([gp.ObservedCovariates(matrix, [0.5, -0.3, 0.1])])
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return points.weight @ np.tanh(points.offset + points.columns[0] ** 2), peak

    blocked, peak = power()
    assert peak < 6 * matrix.nbytes
    monkeypatch.setattr(independent, "BLOCK_PEOPLE", len(matrix))
    assert blocked == pytest.approx(power()[0], abs=1e-7)
