"""What only data frames have: an index, and narrow types of number."""

import time
import warnings

import numpy as np
import pandas as pd
import polars as pl
import pytest

import gwaspower as gp

TRAIT = gp.QuantitativeTrait()
ALLELES = {"effect_allele": "G", "other_allele": "A"}
STUDY = pd.DataFrame(
    {"SNP": ["rs1", "rs2"], "CHR": ["X", "1"], "POS": [50_000_000, 7], "EAF": [0.3, 0.2], "N": 12_000} | ALLELES
)  # fmt: skip


def power(source, **options):
    return gp.scan(source, TRAIT, beta=0.07, **options)["power"].to_numpy().tolist()


@pytest.mark.parametrize("levels", [["CHR", "POS"], ["CHR"], ["EAF"], ["N", "SNP"], list(STUDY)])
def test_a_named_level_of_the_index_counts_as_a_column(monkeypatch, levels):
    monkeypatch.setattr("gwaspower.io.tables.frames._BLOCK_ROWS", 1)
    indexed = STUDY.set_index(levels)
    found = gp.scan(indexed, TRAIT, beta=0.07)
    assert found["power"].tolist() == power(STUDY)
    pd.testing.assert_frame_equal(found[list(indexed)], indexed, check_column_type=False)


def test_only_named_levels_that_are_not_columns_too_are_written(tmp_path):
    indexed = STUDY.set_index("CHR", append=True).set_index("SNP", append=True, drop=False)
    gp.scan(indexed, TRAIT, beta=0.07, output=tmp_path / "power.tsv")
    written = pd.read_csv(tmp_path / "power.tsv", sep="\t")
    assert list(written)[:4] == ["CHR", "SNP", "POS", "EAF"]
    assert written["CHR"].tolist() == ["X", "1"]
    assert written["power"].tolist() == pytest.approx(power(STUDY), abs=1e-5)


@pytest.mark.parametrize("keys", [["SNP"], ["CHR", "POS"]])
def test_frequencies_are_joined_by_levels_of_the_index(keys):
    panel = STUDY[[*keys, "EAF", *ALLELES]].set_index(keys)
    assert power(STUDY.drop(columns="EAF").set_index(keys), freq_file=panel) == power(STUDY)


def test_threads_that_read_nullable_columns_leave_the_warning_filters_as_they_were(monkeypatch):
    overlaps, inside = [], set()

    class Slow(warnings.catch_warnings):
        def __enter__(self):
            inside.add(self)
            time.sleep(0.002)
            overlaps.append(len(inside) > 1)
            return super().__enter__()

        def __exit__(self, *error):
            super().__exit__(*error)
            inside.remove(self)

    study = pd.concat([STUDY] * 4)
    nullable, expected = study.convert_dtypes(), power(study)
    monkeypatch.setattr("gwaspower.io.tables.frames._BLOCK_ROWS", 1)
    monkeypatch.setattr(warnings, "catch_warnings", Slow)
    assert power(nullable, threads=4) == expected
    assert not any(overlaps)


def as_parquet(frame, folder):
    in_polars(frame, pl.Float32).write_parquet(folder / "narrow.parquet")
    return folder / "narrow.parquet"


def in_polars(frame, dtype):
    return pl.DataFrame(frame.to_dict("list")).cast({"POS": dtype})


# Each way to hold positions, with the first whole number that its successor is rounded to.
NARROW = {
    "float32": (lambda frame, _: frame.astype({"POS": "float32"}), 2**24),
    "nullable": (lambda frame, _: frame.astype({"POS": "Float32"}), 2**24),
    "categories": (lambda frame, _: frame.astype({"POS": "float32"}).astype({"POS": "category"}), 2**24),
    "index": (lambda frame, _: frame.astype({"POS": "float32"}).set_index(["CHR", "POS"]), 2**24),
    "float16": (lambda frame, _: frame.astype({"POS": "float16"}), 2**11),
    "polars": (lambda frame, _: in_polars(frame, pl.Float32), 2**24),
    "polars float16": (lambda frame, _: in_polars(frame, pl.Float16), 2**11),
    "parquet": (as_parquet, 2**24),
}


@pytest.mark.parametrize("narrowed", ["source", "freq_file"])
@pytest.mark.parametrize(("narrow", "limit"), NARROW.values(), ids=NARROW)
def test_a_rounded_position_does_not_join_its_neighbour(tmp_path, narrow, limit, narrowed):
    def joined(dropped):
        tables = {}
        for name, unmatched in (("source", ["rs2", "rs3"]), ("freq_file", ["rs4", "rs5"])):
            last = limit + 1 if name == narrowed else limit
            columns = {"SNP": ["rs1", *unmatched], "CHR": "1", "POS": [2 * limit, limit - 1, last]}
            columns |= {"N": 20_000} if name == "source" else {"EAF": [0.1, 0.3, 0.01]}
            table = pd.DataFrame(columns | ALLELES).drop(columns=dropped)
            tables[name] = narrow(table, tmp_path) if name == narrowed else table
        return power(**tables)

    by_name, by_exact_position = gp.power(TRAIT, [0.1, 0.3], 0.07, 20_000)
    assert joined([]) == pytest.approx([by_name, by_exact_position, np.nan], nan_ok=True)
    with pytest.raises(gp.InputError, match=r"POS .* may have been rounded"):
        joined(["SNP"])


def test_rounded_positions_matter_only_where_they_place_a_variant():
    narrow = STUDY.astype({"POS": "float32"})
    assert power(narrow) == power(STUDY)
    with pytest.raises(gp.InputError, match=r"POS .* may have been rounded"):
        power(narrow, build=38)
    on_autosomes = {"CHR": "1"}
    assert power(narrow.assign(**on_autosomes), build=38) == power(STUDY.assign(**on_autosomes), build=38)
