"""The guide's check fails when the book measures something that the guide has not said."""

import shutil

import pandas as pd
from support import ROOT

from survbook.book import prose


def edit(path, change):
    change(pd.read_csv(path, dtype=str)).to_csv(path, index=False)


def test_each_kind_of_new_evidence_fails_the_check(tmp_path, monkeypatch):
    shutil.copytree(ROOT / "chapters", tmp_path, dirs_exist_ok=True)
    nine = tmp_path / "snapshots" / "09-small-samples"
    harder = pd.DataFrame([{"n": "5", "method": "beta-product", "lowest coverage": "0.8"}])
    edit(nine / "median.csv", lambda table: pd.concat([table, harder]))
    edit(nine / "own-interval.csv", lambda table: table.assign(**{"beta-product": "0.5"}))
    (nine / "simulated.csv").write_text("n,x,x (mcse)\n5,0.5,0.01\n")
    (nine / "summed.csv").write_text("n,coverage\n5,0.5\n")
    (nine / "worked-example.csv").write_text("t,estimate\n5,0.5\n")
    page = (tmp_path / "guide.ipynb").read_text("utf-8")
    page = page.replace("The price is a wider", "The price is a 12.5% wider")
    page = page.replace("(02-ph-characterisation.ipynb#size)", "")
    (tmp_path / "guide.ipynb").write_text(page, "utf-8")

    problems = []
    monkeypatch.setattr(prose, "emit", lambda *_, cause="", **__: problems.append(cause))
    prose.run_checks(str(tmp_path / "checks" / "guide.py"), {})
    coverage, sizes, rows, tables = filter(None, problems)
    assert "median lifetime?" in coverage and coverage.endswith("but the value is 80")
    assert "median lifetime?" in sizes and sizes.endswith("but the value is 5")
    assert "nothing checks 12.5% in" in rows and "has no link to chapter 2" in rows
    assert (
        "taken account of 3 cells of 9/own-interval for ['beta-product'], "
        "the table 9/simulated, the table 9/summed. "
    ) in tables
