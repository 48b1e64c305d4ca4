import numpy as np
import pandas as pd
import pytest

from survbook import book
from survbook.book import ledger, snapshots
from survbook.book.parameters import ParameterError

KNOWN = {"status": "known-difference", "pinned": ".60653", "note": "One digit."}
WITHHELD = {"status": "not-reproducible", "note": "No data."}


@pytest.mark.parametrize(
    ("cell", "computed", "error", "verdict"),
    [
        ({"printed": ".6065"}, 0.60659, 0, "agrees"),
        ({"printed": ".6065"}, 0.60661, 0, "differs"),
        ({"printed": ".6065"}, np.nan, 0, "differs"),
        ({"printed": "12"}, 11, 0, "differs"),
        ({"printed": "NA"}, np.nan, 0, "agrees"),
        ({"printed": "NA"}, 13, 0, "differs"),
        ({"printed": "Inf"}, np.inf, 0, "agrees"),
        ({"printed": ".41?"}, np.nan, 0, "differs"),
        ({"printed": "0.950"}, 0.9904, 0.01, "within-noise"),
        ({"printed": "0.950"}, 0.9906, 0.01, "differs"),
        ({"printed": "0.950"}, 5, np.inf, "differs"),
        ({"printed": ".6005"} | KNOWN, 0.606531, 0, "known-difference"),
        ({"printed": ".6005"} | KNOWN, 0.6070, 0, "differs"),
        ({"printed": ".6065"} | KNOWN, 0.606531, 0, "differs"),
        ({"printed": ".6005"} | KNOWN | {"pinned": ""}, np.nan, 0, "differs"),
        ({"printed": ".6005"} | KNOWN | {"note": ""}, 0.606531, 0, "differs"),
        ({"printed": ".6005"} | WITHHELD, np.nan, 0, "not-reproducible"),
        ({"printed": ".6005"} | WITHHELD | {"status": "fine"}, 0.6005, 0, "differs"),
    ],
)
def test_verdicts(tmp_path, cell, computed, error, verdict):
    (tmp_path / "source").mkdir()
    pd.DataFrame([{"n": "10.0"} | cell]).to_csv(tmp_path / "source" / "t.csv", index=False)
    rows = ledger.compare("source", "t", {"n=10": (computed, error)}, tmp_path)
    assert rows.verdict.tolist() == [verdict]
    assert ledger.compare("source", "t", {}, tmp_path).verdict.tolist() == ["differs"]


@pytest.mark.parametrize(
    ("printed", "beside", "computed", "verdict"),
    [
        ("0.5", "0.123", 0.474, "differs"),
        ("0.5", "0.123", 0.5009, "agrees"),
        ("-.5", "0.123", -0.502, "differs"),
        ("1", "0.123", 0.9995, "agrees"),
        ("1", "0.123", 0.998, "differs"),
        ("13", "12", 13.0001, "differs"),
        ("NA", "0.123", np.nan, "agrees"),
        ("0.5", "NA", 0.474, "agrees"),
        # This column keeps its zeros, so it really does mix precisions.
        (".416", ".6480", 0.4166, "agrees"),
    ],
)
def test_a_cell_is_judged_at_its_columns_precision(tmp_path, printed, beside, computed, verdict):
    (tmp_path / "source").mkdir()
    text = f"n,test,printed\n1,a,{printed}\n2,a,{beside}\n1,b,0.123456\n"
    (tmp_path / "source" / "t.csv").write_text(text)
    row = ledger.compare("source", "t", {"n=1, test=a": (computed, 0)}, tmp_path).iloc[0]
    assert (row.printed, row.verdict) == (printed, verdict)


def test_only_roy_dropped_zeros():
    for source, table in ledger.tables():
        printed = ledger.read(source, table).printed
        full = ledger.in_full(printed)
        assert full.str.fullmatch(r"\d\.\d{3}").all() if source == "roy" else full.equals(printed)


@pytest.mark.parametrize(
    ("shown", "problem"),
    [
        ("n,a,b,b (mcse)\n10,0.5000001,0.309,0.011\n", None),
        ("n,a,b,b (mcse)\n10,0.50001,0.3,0.01\n", "column a: snapshot 0.5, computed 0.50001"),
        ("n,a,b,b (mcse)\n10,0.5,0.32,0.01\n", "column b: snapshot 0.3, computed 0.32"),
        ("n,a,b,b (mcse)\n10,,0.3,0.01\n", "column a"),
        ("n,a\n10,0.5\n", "now has"),
    ],
)
def test_snapshots(tmp_path, shown, problem):
    snapshots.update(tmp_path, {"t": "n,a,b,b (mcse)\n10,0.5,0.3,0.01\n"})
    found = snapshots.compare(tmp_path, {"t": shown})
    assert [problem in line for line in found] == ([True] if problem else [])
    snapshots.update(tmp_path, {"t": shown})
    assert snapshots.compare(tmp_path, {"t": shown}) == []


def test_new_and_vanished_tables_are_problems(tmp_path):
    snapshots.update(tmp_path, {"old": "a\n1\n"})
    new, old = snapshots.compare(tmp_path, {"new": "a\n1\n"})
    assert "new has no snapshot" in new
    assert "old is no longer shown" in old


def test_claims():
    book.claim("37.5%", 0.3754)
    book.claim("1,000", 1000.4)
    for quoted, value in [("37.5%", 0.3756), ("12", 12.6), ("0.5", np.nan)]:
        with pytest.raises(AssertionError, match="the prose says"):
            book.claim(quoted, value)


@pytest.mark.parametrize("value", [[12, 7], "[7, 12]", "7,12", "12 7 7", (7.0, "12")])
def test_a_list_may_be_written_many_ways(value):
    assert book.settings(sample_sizes=value, replicates="1e4") == ([7, 12], 10_000)


@pytest.mark.parametrize(
    "given",
    [
        {"sample_sizes": [10, -1]},
        {"sample_sizes": "ten"},
        {"sample_sizes": []},
        {"sample_sizes": 7.5},
        {"seed": None},
        {"seed": True},
        {"times": float("nan")},
        {"censored_shares": 1},
        {"confidence_level": 95},
    ],
)
def test_impossible_values_are_refused_by_name(given):
    with pytest.raises(ParameterError, match=next(iter(given))):
        book.settings(**given)
