"""Stata, SAS and SPSS files all give the same table: rows, dates, labels and codes."""

from datetime import date

import pandas as pd
import pyreadstat
import pytest

from survbook.files.reader import read_sample, read_with_account

WRITERS = {
    "dta": pyreadstat.write_dta,
    "sav": pyreadstat.write_sav,
    "zsav": lambda *given, **options: pyreadstat.write_sav(*given, compress=True, **options),
    "xpt5": lambda *given, **options: pyreadstat.write_xport(
        *given, file_format_version=5, **options
    ),
    "xpt8": pyreadstat.write_xport,
}
TRIAL = {
    "arm": ["Placebo", "Drüg"] * 3,
    "time": [5, 8, 12, 20, 33, 41],
    "status": [1, 0, 1, 1, 0, 1],
}
each_format = pytest.mark.parametrize("kind", WRITERS)
with_labels = pytest.mark.parametrize("kind", ["dta", "sav"])


@pytest.fixture
def save(tmp_path, kind):
    def write(columns, **options):
        WRITERS[kind](pd.DataFrame(columns), str(tmp_path / "data"), **options)
        return tmp_path / "data"

    return write


@each_format
@pytest.mark.parametrize("n", [1, 5, 6])
def test_every_subject_is_read(save, n):
    sample = read_sample(save({name: cells[:n] for name, cells in TRIAL.items()}))
    found = [array.tolist() for array in (sample.group, sample.time, sample.event)]
    assert found == [cells[:n] for cells in TRIAL.values()]


@each_format
@pytest.mark.parametrize("lost", [20, 80, 160])
def test_a_file_that_is_cut_short_is_refused(save, lost):
    path = save({name: cells * 9 for name, cells in TRIAL.items()})
    path.write_bytes(path.read_bytes()[:-lost])
    with pytest.raises(ValueError, match="cannot read this"):
        read_sample(path)


@each_format
def test_dates(save):
    dates = {"start": [date(2020, 1, 1), date(2020, 1, 6)], "end": [date(2020, 3, 26), None]}
    assert read_sample(save(dates), cutoff="2020-07-04").time.tolist() == [85, 180]


@each_format
def test_a_variable_label_that_gives_the_opposite_key(save):
    path = save(TRIAL, column_labels={"status": "0=dead, 1=alive"})
    with pytest.raises(ValueError, match="also says 'status: 0=dead"):
        read_sample(path)
    assert read_sample(path, failure=0).failures == 2


@with_labels
def test_value_labels_and_their_codes(save):
    labels = {"status": {0: "Dead", 1: "Alive"}, "site": {1: "West", 2: "Other", 3: "Other"}}
    path = save(TRIAL | {"site": [3, 2, 1, 1, 1, 1]}, variable_value_labels=labels)
    for options in ({}, {"failure": 0}, {"failure": "dead"}, {"censored": 1}):
        assert read_sample(path, **options).failures == 2
    assert (
        read_sample(path, where={"site": 1}).n == read_sample(path, where={"site": "West"}).n == 4
    )
    site = read_sample(path, covariates=["site"]).to_frame().site
    assert site.cat.categories.tolist() == ["West", "Other (2)", "Other (3)"]


@with_labels
def test_a_measurement_with_a_label_for_one_code(save):
    labels = {"age": {999: "not asked"}}
    path = save(TRIAL | {"age": [61, 55, 999, 70, 48, 52]}, variable_value_labels=labels)
    with pytest.raises(ValueError, match=r"row 3 \('not asked'\)"):
        read_sample(path, covariates=["age"])


@pytest.mark.parametrize("kind", ["sav"])
def test_a_value_that_spss_declares_missing_is_missing(save):
    with pytest.raises(ValueError, match="missing time in row 6"):
        read_sample(save(TRIAL, missing_ranges={"time": [41]}))


def test_the_rows_that_stset_excludes_are_set_aside_and_counted(tmp_path):
    columns = {"_st": [1, 0, 1], "_d": [1, None, 0], "_t": [5, None, 20], "_t0": [0, None, 0]}
    pd.DataFrame(columns).to_stata(tmp_path / "a.dta", write_index=False)
    reading = read_with_account(tmp_path / "a.dta")
    assert (reading.sample.time.tolist(), reading.set_aside) == ([5, 20], 1)
    assert "where '_st' is '1'" in " ".join(reading.notes)
