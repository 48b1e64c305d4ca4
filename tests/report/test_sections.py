"""What each section shows, and the files that it saves."""

import csv
import pickle
import warnings
import xml.etree.ElementTree as ET

import IPython.display
import numpy as np
import pandas as pd
import pytest

from survbook.files.reader import read_either
from survbook.report import figures, folder
from survbook.report.sections import Report

#: As a notebook of version 0.1 calls them.
RELEASED = ("reading", "findings", "curves", "averages", "comparison", "fits", "ageing")


@pytest.fixture
def run(tmp_path, monkeypatch, no_png):
    """Show every section for some columns, saving the files. Gives each section's outputs."""

    def show(columns, **asked):
        shown, sections = [], {}
        monkeypatch.setattr(
            IPython.display,
            "display",
            lambda output, **about: shown.append(
                output | about.get("metadata", {}).get("survbook", {})
            ),
        )
        pd.DataFrame(columns).to_csv(tmp_path / "data.csv", index=False)
        (tmp_path / "reading").write_bytes(pickle.dumps(read_either(tmp_path / "data.csv")))
        monkeypatch.setenv(folder.ALREADY_READ, str(tmp_path / "reading"))
        report = Report(tmp_path / "data.csv", 1, 0.95, None, **asked)
        for section in (*RELEASED, "methods"):
            getattr(report, section)()
            sections[section], shown[:] = shown[:], []
        assert all(
            folder.OURS.fullmatch(path.name) for path in (tmp_path / folder.FOLDER).iterdir()
        )
        return sections

    return show


AWKWARD = {
    "one row": ([5], [1], None, "it takes at least 2 failures, and there is 1"),
    "no failures": ([1000] * 22, [0] * 22, None, f"{0.025 ** (1 / 22):.0%} to 100%)"),
    "groups without failures": (
        [1, 2],
        [0, 0],
        ["a", "b"],
        "No comparison is made: nothing failed",
    ),
    "all at 0": ([0] * 4, [1] * 4, None, "No shape is estimated: "),
    "all tied": (
        [3] * 5,
        [1] * 5,
        None,
        "--shape",
    ),
    "failures at 0": ([0, 0, 2, 5, 9], [1] * 5, None, "Some distributions cannot be fitted"),
    "one family": ([0, 0, 2, 5, 9], [1] * 5, None, "No other distribution could be fitted"),
    "a group of one": (
        [1, 2, 4, 7, 3],
        [1] * 5,
        list("aaaab"),
        "No shape is estimated for “group\xa0=\xa0b”",
    ),
    "past the data": ([1, 2, 3, *[4] * 20], [1] * 3 + [0] * 20, None, "* lie outside the data"),
    "a caution": ([1, 2, 999], [1, 1, 0], None, "is 999 in row 4, beyond every"),
    "codes": ([1, 2, 4, 7], [1] * 4, ["$$"] * 3 + ["^"], "in “group\xa0=\xa0$$” is 2"),
    "many groups": (range(1, 10), [1] * 9, list("aaabcdefg"), "reached in 7 of the 7 groups"),
    "hazard": ([1, 2, 3, 4], [1] * 4, list("aabb"), "is infinite"),
    "labels": ([1, 2, 4, 7], [1] * 4, ["$x^$"] * 3 + ["治疗\u202e"], "data:image/svg+xml"),
}


@pytest.mark.filterwarnings("error::UserWarning")
@pytest.mark.parametrize("name", AWKWARD)
def test_every_section_appears_or_says_why_not(name, run):
    time, event, group, expected = AWKWARD[name]
    sections = run({"time": time, "event": event} | ({"group": group} if group else {}))
    assert all(sections.values())
    shown = sum(sections.values(), [])
    assert expected in "".join(output.get("text/html", "") for output in shown)
    text = " ".join(output["text/plain"] for output in shown)
    assert not {"nan", "NaN", "inf", "None", "–"} & set(text.replace(".", " ").split())


TIMES, FAILED = np.arange(5, 45), np.arange(40) % 5 > 0
KINDS = {
    "many failures": ({"time": TIMES, "event": FAILED}, {"comparison"}),
    "few": ({"time": [4, 7, 9, 10, 10], "event": [1, 1, 1, 0, 0]}, {"comparison", "ageing"}),
    "none": ({"time": [9] * 5, "event": [0] * 5}, {"comparison", "averages", "ageing"}),
    "late": (
        {"entry": TIMES % 4, "time": TIMES, "event": FAILED, "arm": ["new", "old"] * 20},
        {"ageing"},
    ),
    "inspected": (
        {
            "lower": TIMES // 9,
            "upper": np.where(FAILED, TIMES // 9 + 1, np.nan),
            "arm": ["new", "old"] * 20,
        },
        {"comparison", "ageing"},
    ),
}


@pytest.mark.filterwarnings("error::UserWarning")
@pytest.mark.parametrize("name", KINDS)
def test_what_does_not_apply_is_omitted_and_the_rest_is_saved(name, run, tmp_path):
    columns, omitted = KINDS[name]
    sections = run(columns)
    assert {key for key, shown in sections.items() if shown[0].get("kind") == "omitted"} == omitted
    shown, saved = sum(sections.values(), []), tmp_path / folder.FOLDER
    tables = {output["name"] for output in shown if output.get("kind") == "table"}
    assert {path.stem for path in saved.glob("*.csv")} == tables
    drawings = [ET.parse(path).getroot() for path in saved.glob("*.svg")]
    assert len(drawings) == sum("image/png" in output for output in shown) > 0


def test_a_saved_table_has_unrounded_numbers_and_labels_that_stay_text(run, tmp_path):
    labels = ["=1+1", "@SUM(A1)", "-2+3", "+é;=A1"]
    run({"time": np.arange(1, 13), "event": 1, "group": labels * 3}, at=6.5, groups=labels[:2])
    table = pd.read_csv(tmp_path / folder.FOLDER / "survival.csv").set_index("Group")
    assert set(table.index) == {f"'{label}" for label in labels}
    # One of three outlives 6.5, and Clopper and Pearson's lower limit has a closed form.
    row = table.loc["'=1+1", ["Surviving", "Surviving, low"]]
    assert row.tolist() == pytest.approx([1 / 3, 1 - 0.975 ** (1 / 3)], rel=1e-9)
    for path in (tmp_path / folder.FOLDER).glob("*.csv"):
        with path.open(encoding="utf-8-sig", newline="") as file:
            cells = [c for row in csv.reader(file, quoting=csv.QUOTE_NONNUMERIC) for c in row]
        assert not any(isinstance(c, str) and c.startswith(tuple("=+-@")) for c in cells)
    drawn = ET.parse(tmp_path / folder.FOLDER / "survival.svg").getroot()
    assert any(text.endswith("=1+1") for text in drawn.itertext())


def test_a_warning_in_drawing_becomes_a_check(run, monkeypatch):
    monkeypatch.setattr(figures, "_zoom", lambda *_: warnings.warn("no room", stacklevel=1))
    checks = [out["caution"] for out in run({"time": [3, 5]})["curves"] if "caution" in out]
    assert checks == ["In drawing the figure: no room."]
