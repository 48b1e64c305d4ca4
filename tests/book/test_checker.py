"""The check can fail. Each test spoils a small book that otherwise passes."""

import json
import shutil

import nbformat
import pandas as pd
import pytest
import yaml
from support import ROOT

from survbook.book import checker, ledger, runner, snapshots
from survbook.book.runner import BookError
from survbook.cli import main

pytestmark = pytest.mark.book

CHAPTER = """
import pandas as pd
import survbook as sb
from survbook import book
from survbook.book import ledger

ledger.read.__defaults__ = ledger.compare.__defaults__ = (ledger.Path({published!r}),)
(times,) = book.settings(times=times)
curve = sb.{estimator}(sb.Sample.parse("2, 3+, 5, 6+, 9"))
book.published("demo", "table-1", pd.Series(curve.sf([2, 5]), pd.Index([2, 5], name="t")))
book.table(pd.DataFrame({{"t": times, "sf": curve.sf(times)}}), "curve")
"""


def small_book(root):
    """Write a one-chapter book, with its own published table and snapshot."""
    for folder in ("published/demo", "chapters/snapshots/01-small"):
        (root / folder).mkdir(parents=True)
    (root / "published/demo/table-1.csv").write_text("t,printed\n2,.8000\n5,.5333\n")
    (root / "chapters/snapshots/01-small/curve.csv").write_text("t,sf\n2,0.8\n")
    (root / "_toc.yml").write_text("format: jb-book\nroot: chapters/01-small\n")
    shutil.copy(ROOT / "_config.yml", root)
    shutil.copytree(ROOT / "_static", root / "_static")
    write_chapter(root)
    return root


@pytest.fixture
def small(tmp_path):
    return small_book(tmp_path)


def write_chapter(
    root, estimator="kaplan_meier", last='book.claim("80%", curve.sf(2))', prose="80%"
):
    new = nbformat.v4
    cells = [
        new.new_markdown_cell(f"# Small\n\n{prose} survive."),
        new.new_code_cell("times = [2]  # where to look", metadata={"tags": ["parameters"]}),
        new.new_code_cell(CHAPTER.format(estimator=estimator, published=str(root / "published"))),
        new.new_code_cell(last),
    ]
    kernel = {"name": "python3", "language": "python", "display_name": "Python 3"}
    notebook = new.new_notebook(cells=cells, metadata={"kernelspec": kernel})
    nbformat.write(notebook, root / "chapters" / "01-small.ipynb")


@pytest.fixture(scope="module")
def outputs(tmp_path_factory):
    """The code cells of the unspoilt chapter, executed."""
    root = small_book(tmp_path_factory.mktemp("unspoilt"))
    notebook = runner.execute(root / "chapters/01-small.ipynb", root)
    return [*notebook.cells[1:], nbformat.v4.new_code_cell("")]  # it has no checks of its own


@pytest.fixture
def no_kernel(outputs, monkeypatch):
    """Reuse those outputs, in a test that spoils something other than the chapter's code."""

    def execute(source, workspace, **options):
        notebook = runner.read(source)
        notebook.cells[1:] = outputs
        return notebook

    monkeypatch.setattr(runner, "execute", execute)


def check(root, **options):
    return checker.check(root, root / "_build", published=root / "published", **options)


def test_the_unspoilt_book_passes_with_its_own_kernel(small, monkeypatch):
    theirs = small / "home" / "kernels" / "python3"
    theirs.mkdir(parents=True)
    spec = {"argv": ["false"], "display_name": "another Python", "language": "python"}
    (theirs / "kernel.json").write_text(json.dumps(spec))
    monkeypatch.setenv("JUPYTER_DATA_DIR", str(small / "home"))
    check(small)
    rows = pd.read_csv(small / "_build" / "ledger.csv", dtype=str)
    assert list(rows) == [*ledger.COLUMNS, "chapter", "link"]
    assert set(rows.link) == {"chapters/01-small.html#published-demo-table-1"}
    assert rows[["cell", "printed", "verdict"]].values.tolist() == [
        ["t=2", ".8000", "agrees"],
        ["t=5", ".5333", "agrees"],
    ]


@pytest.mark.usefixtures("no_kernel")
def test_a_changed_published_digit_fails_even_with_update(small):
    table, spoilt = small / "published/demo/table-1.csv", "t,printed\n2,.8000\n5,.5383\n"
    table.write_text(spoilt)
    with pytest.raises(
        BookError, match="01-small: demo table-1, cell t=5: printed .5383, computed 0.5333"
    ):
        check(small, update=True)
    assert table.read_text() == spoilt


def test_a_wrong_estimator_fails_the_published_table_and_the_snapshot(small):
    write_chapter(small, "nelson_aalen", last="")
    with pytest.raises(BookError) as failure:
        check(small)
    assert "cell t=2: printed .8000, computed 0.818731" in str(failure.value)
    assert "table curve, row 1 (2), column sf: snapshot 0.8, computed 0.8187" in str(failure.value)


@pytest.mark.usefixtures("no_kernel")
def test_a_changed_copy_of_a_number_quoted_twice_fails(small):
    write_chapter(small, prose="80% survive, and yes, 80%")
    check(small, update=True)
    write_chapter(small, prose="80% survive, and yes, 90%")
    with pytest.raises(BookError, match="the prose has lost a 80"):
        check(small)


@pytest.mark.usefixtures("no_kernel")
def test_a_released_snapshot_since_corrected_is_excused_until_edited(small, monkeypatch, capsys):
    snapshot = small / "chapters/snapshots/01-small/curve.csv"
    snapshot.write_text("t,sf\n2,0.7\n")
    monkeypatch.setitem(snapshots.SUPERSEDED, snapshots.digest(snapshot.parent), "a release")
    check(small)
    assert "01-small: its own tables were not checked" in capsys.readouterr().err
    snapshot.write_text("t,sf\n2,0.6\n")
    with pytest.raises(BookError, match="snapshot 0.6, computed 0.8"):
        check(small)


def test_a_released_chapter_since_corrected_is_excused_its_claims(small, monkeypatch, capsys):
    (small / "chapters/checks").mkdir()
    (small / "chapters/checks/01-small.py").write_text('claim("80%", 0.7)\nassert curve.sf(2) < 0')
    write_chapter(small, last="claim = book.claim")
    digest = snapshots.digest(small / "chapters/snapshots/01-small")
    monkeypatch.setitem(snapshots.SUPERSEDED, digest, "a release")
    check(small)
    assert "01-small: its own tables were not checked, and nor was" in capsys.readouterr().err


def test_none_of_this_books_snapshots_is_excused():
    digests = set(map(snapshots.digest, (ROOT / "chapters/snapshots").iterdir()))
    assert len(digests) > 12 and not digests & snapshots.SUPERSEDED.keys()


@pytest.mark.usefixtures("no_kernel")
def test_a_table_that_no_chapter_shows_and_prose_that_drifts_fail(small):
    (small / "published/demo/table-2.csv").write_text("t,printed\n1,.5\n")
    write_chapter(small, prose="180%")
    with pytest.raises(BookError) as failure:
        check(small)
    assert "no chapter shows the published table demo/table-2" in str(failure.value)
    assert "01-small: the prose no longer holds the claimed number 80%" in str(failure.value)


def test_checks_beside_the_notebook_all_run_and_stay_out_of_it(small):
    write_chapter(small, last="")
    (small / "chapters/checks").mkdir()
    lines = ['book.claim("80%", curve.sf(2))', "assert curve.sf(5) > 0.6", 'book.claim("0.6", 0.7)']
    lines += ['book.claim("53%", curve.sf(5))']
    (small / "chapters/checks/01-small.py").write_text("\n".join(lines))
    with pytest.raises(BookError) as failure:
        check(small)
    assert str(failure.value).splitlines() == [
        "01-small: checks/01-small.py, line 2: assert curve.sf(5) > 0.6",
        "01-small: checks/01-small.py, line 3: the prose says 0.6, but the value is 0.7",
        "01-small: the prose no longer holds the claimed number 53%",
    ]
    assert "claim" not in (small / "_build/executed/01-small.ipynb").read_text("utf-8")


WARNS = """from scipy import stats
sb.simulate(sb.Design(3, stats.expon()), lambda s: {"V": s.exposure}, 10, progress=True)
curve.confidence_interval(2)
"""


def test_a_warning_fails_a_book_that_asks_for_it_and_a_progress_bar_does_not(small, monkeypatch):
    write_chapter(small, last=WARNS)
    notebook = runner.execute(small / "chapters/01-small.ipynb", small)
    notebook.cells.append(nbformat.v4.new_code_cell(""))
    assert "samples/s" in str(notebook.cells[3].outputs)
    monkeypatch.setattr(runner, "execute", lambda *_, **__: notebook)
    with pytest.raises(BookError) as failure:
        check(small)
    [line] = str(failure.value).splitlines()
    assert line.startswith("01-small: code cell 3 (from scipy import stats) shows a warning: ")
    assert "DefaultMethodWarning: " in line

    # A copy of a released book has no such setting.
    config = yaml.safe_load((small / "_config.yml").read_text("utf-8"))
    del config["survbook"]
    (small / "_config.yml").write_text(yaml.safe_dump(config))
    check(small)


def test_a_cell_that_raises_fails_the_command(small, monkeypatch, capsys):
    write_chapter(small, last="1 / 0")
    monkeypatch.chdir(small)
    assert main(["check", "small"]) == 1
    assert "01-small: code cell 3 (1 / 0) raised ZeroDivisionError" in capsys.readouterr().err


def test_run_writes_the_notebook_its_page_and_its_tables(small, monkeypatch):
    monkeypatch.chdir(small)
    assert main(["run", "1", "-p", "times", "[1, 9]", "-o", "my {run}"]) == 0
    out = small / "my {run}"
    assert sorted(path.name for path in out.iterdir() if path.is_file()) == [
        "01-small-curve.csv",
        "01-small.html",
        "01-small.ipynb",
    ]
    assert (out / "01-small-curve.csv").read_text() == "t,sf\n1,1\n9,0\n"
    assert "This run has its own parameters" in (out / "01-small.html").read_text("utf-8")


def test_a_kernel_that_dies_fails(small):
    write_chapter(small, last="import os; os._exit(1)")
    with pytest.raises(BookError, match="01-small: Python stopped before it had finished"):
        check(small)
