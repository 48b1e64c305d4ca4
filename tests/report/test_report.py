"""``survbook report``: its files, and what happens when it fails."""

import json
import os
from html.parser import HTMLParser

import nbformat
import pytest
from support import ROOT

from survbook.book import parameters, runner
from survbook.cli import main
from survbook.report import command, write_report
from survbook.report.folder import FOLDER
from survbook.report.page import render

LABELS = ["<script>alert(1)</script>", "$x^$ =1+1 `a` {b}"]
COLUMN = "\"'\\ + open('made', 'w').name + '  # <i>$t"
EARLIER = dict.fromkeys(command.OUTPUTS, "earlier")


class Page(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.tags, self.text = [], ""
        self.feed(html)

    def handle_starttag(self, tag, attrs):
        self.tags.append((tag, dict(attrs)))

    def handle_data(self, data):
        self.text += data


@pytest.fixture(scope="module")
def made(tmp_path_factory):
    """A report on hostile names, made with relative paths."""
    folder = tmp_path_factory.mktemp("report")
    quoted = COLUMN.replace('"', '""')
    rows = [f"{t},{1 + (t % 3 > 0)},{LABELS[t % 2]}" for t in range(1, 21)]
    name = "it's {a} $x$ `é` &amp;.csv"
    (folder / name).write_text("\n".join([f'"{quoted}",status,arm', *rows]), encoding="utf-8")
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(folder)
        assert main(["report", name, "-o", "out {b}", "--time", COLUMN, "--failure", "2"]) == 0
    assert sorted(path.name for path in folder.iterdir()) == [name, "out {b}"]
    return folder / "out {b}"


@pytest.mark.book
def test_the_summary_is_strict_json(made):
    assert {path.name for path in made.iterdir()} == {*command.OUTPUTS, FOLDER}
    summary = json.loads((made / "summary.json").read_text("utf-8"), parse_constant=pytest.fail)
    assert (summary["format_version"], summary["n"], summary["failures"]) == (1, 20, 14)
    assert {group["label"]: group["n"] for group in summary["groups"]} == dict.fromkeys(LABELS, 10)
    assert summary["source"]["columns"]["time"] == " ".join(COLUMN.split())


@pytest.mark.book
def test_the_page_is_one_inert_file_in_which_user_text_stays_text(made):
    page = Page((made / "report.html").read_text("utf-8"))
    assert not {tag for tag, _ in page.tags} & {"script", "link", "a", "i", "pre", "code"}
    images = [attributes for tag, attributes in page.tags if tag == "img"]
    assert len(images) == len(list((made / FOLDER).glob("*.svg"))) == 2
    assert all(image["src"].startswith("data:image/png") and image["alt"] for image in images)
    for text in (*LABELS, "it's {a} $x$ `é` &amp;.csv", "<i>$t", "(Chapter 9)"):
        assert text in page.text
    assert "6-MP" not in page.text and "report.section" not in page.text
    assert "Ageing. No sign of ageing is found" in page.text


@pytest.mark.book
def test_the_notebook_reruns_elsewhere_with_another_parameter(made, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    notebook = runner.execute(made / "report.ipynb", tmp_path, {"horizon": 5})
    again = json.loads(next(runner.records(notebook, "summary"))["json"])
    first = json.loads((made / "summary.json").read_text("utf-8"))
    assert (again["horizon"], again["source"]) == (5, first["source"])
    assert [group["fits"] for group in again["groups"]] == [g["fits"] for g in first["groups"]]
    assert list(tmp_path.iterdir()) == []


def test_any_option_comes_back_from_the_notebook_as_the_same_text():
    values = {"file": "a\udce9\n.csv", "time": COLUMN, "failure": ["\\1", 2], "group": "\u2028"}
    values["where"] = {COLUMN: ["}", "  # "]}
    notebook = command._for_file(
        runner.read(runner.shipped_book() / "chapters/report.ipynb"), values
    )
    declared = parameters.declared(nbformat.reads(nbformat.writes(notebook), 4))
    assert {name: declared[name][0] for name in values} == values


def test_a_section_without_a_result_becomes_one_line():
    def section(kind, caution):
        about = {"survbook": {"kind": kind}}
        data = {"text/html": "<p></p>", "text/plain": "1 < 2."}
        output = nbformat.v4.new_output("display_data", data, metadata=about)
        heading, caution = (nbformat.v4.new_markdown_cell(f"{m} {caution}") for m in ("##", ">"))
        return [heading, nbformat.v4.new_code_cell(outputs=[output]), caution]

    cells = section("omitted", "needless") + section("table", "needed")
    page = render(nbformat.v4.new_notebook(cells=cells), "title")
    assert page.count("needed") == 2 and page.count("needless") == 1
    assert "<strong>needless.</strong> 1 &lt; 2.</p>" in page


@pytest.fixture
def earlier(tmp_path):
    (tmp_path / "out").mkdir()
    for name in command.OUTPUTS:
        (tmp_path / "out" / name).write_text("earlier")
    (tmp_path / "data.csv").write_text("time,event\n4,1\n9,0\n")
    return tmp_path / "out"


def contents(folder):
    return {path.name: path.read_text() for path in folder.iterdir()}


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("time,status\n4,1\n9,2\n", "--failure"),
        ("time,event,group\n" + "".join(f"4,1,g{i}\n" for i in range(51)), "at most 50"),
    ],
    ids=["coding", "groups"],
)
def test_a_mistake_is_one_line_and_leaves_the_earlier_report(earlier, capsys, content, message):
    (data := earlier.parent / "data.csv").write_text(content)
    assert main(["report", str(data), "-o", str(earlier)]) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert message in line
    assert contents(earlier) == EARLIER


def test_a_notebook_that_fails_leaves_the_earlier_report(earlier, monkeypatch):
    def fail(*_, **__):
        raise runner.BookError("the kernel died")

    monkeypatch.setattr(runner, "execute", fail)
    assert main(["report", str(earlier.parent / "data.csv"), "-o", str(earlier)]) == 1
    assert contents(earlier) == EARLIER


def test_a_file_that_will_not_be_replaced_leaves_all_three(earlier, tmp_path, monkeypatch):
    for name in command.OUTPUTS:
        (tmp_path / name).write_text("new")

    def replace(origin, target):
        if origin == tmp_path / "report.html":
            raise PermissionError("in use")
        os.rename(origin, target)

    monkeypatch.setattr(os, "replace", replace)
    with pytest.raises(PermissionError):
        command._publish(tmp_path, earlier)
    assert contents(earlier) == EARLIER


def test_the_report_overwrites_neither_its_data_nor_its_chapter(earlier):
    with pytest.raises(ValueError, match="would overwrite"):
        write_report(earlier / "summary.json", earlier)
    with pytest.raises(ValueError, match="would overwrite"):
        write_report(earlier / "missing.csv", runner.find_book() / "chapters")


def test_a_new_report_replaces_the_old_ones_files_and_leaves_the_users(earlier, tmp_path):
    for folder, names in {earlier: ["two-groups.csv", "mine.csv"], tmp_path: ["fits.svg"]}.items():
        (folder / FOLDER).mkdir()
        for name in [*command.OUTPUTS, *(f"{FOLDER}/{name}" for name in names)]:
            (folder / name).write_text(folder.name)
    with pytest.raises(ValueError, match="would overwrite"):
        write_report(earlier / FOLDER / "two-groups.csv", earlier)
    command._publish(tmp_path, earlier)
    assert contents(earlier / FOLDER) == {"mine.csv": "out", "fits.svg": tmp_path.name}


@pytest.mark.book
def test_the_flags_reach_the_notebook_and_the_terminal_has_findings_and_warnings(tmp_path, capsys):
    rows = [f"{t},1,surgery,{t % 3}" for t in (1, 2, 3, 4, 5, 30, 31, 32, 33, 34)]
    rows += [f"{t},1,drug,{t % 3}" for t in range(10, 20)]
    (data := tmp_path / "data.csv").write_text("\n".join(["days,died,arm,site", *rows]))
    flags = "--at 12 6 --horizon 15.5 --confidence-level 0.9 --shape 1.5 --groups surgery drug"
    flags += " --strata site"
    assert main(["report", str(data), "-o", str(tmp_path), *flags.split(), "--gr", "arm"]) == 0
    out, err = capsys.readouterr()
    assert "The hazard ratio of “surgery” to “drug”" in out and "90% interval" in out
    assert "stratified by “site”" in out
    assert out.splitlines()[-1] == f"wrote {tmp_path / 'report.html'}"
    assert "survbook: check: The curves cross" in err
    asked = {"at": [6, 12], "horizon": 15.5, "confidence_level": 0.9, "shape": 1.5}
    assert json.loads((tmp_path / "summary.json").read_text("utf-8")).items() >= asked.items()
    declared = parameters.declared(runner.read(tmp_path / "report.ipynb"))
    assert {name: declared[name][0] for name in asked} == asked


def test_the_terminal_gets_every_check_and_every_warning_that_the_notebook_printed(capsys):
    about = {"survbook": {"kind": "check", "caution": "It is −2."}}
    outputs = [
        nbformat.v4.new_output("display_data", {"text/plain": ""}, metadata=about),
        nbformat.v4.new_output("stream", name="stderr", text="a.py:3: UserWarning: odd\n  f()\n"),
    ]
    notebook = nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(outputs=outputs)])
    command._warn(list(command._cautions(notebook)))
    assert capsys.readouterr().err.splitlines() == [
        "survbook: check: It is -2.",
        "survbook: check: a.py:3: UserWarning: odd f()",
    ]


@pytest.mark.book
def test_a_report_saved_by_version_0_1_reruns(tmp_path):
    (data := tmp_path / "data.csv").write_text("time,event\n4,1\n6,1\n7,1\n9,0\n")
    saved = ROOT / "tests/report/report-version-0.1.ipynb"
    notebook = runner.execute(saved, tmp_path, {"file": str(data), "horizon": 5})
    summary = json.loads(next(runner.records(notebook, "summary"))["json"])
    assert summary["groups"][0]["restricted_mean"]["value"] == 4 + 3 / 4


def test_an_old_copy_of_the_book_does_not_swallow_a_new_option(tmp_path, monkeypatch, capsys):
    (tmp_path / "chapters").mkdir()
    (tmp_path / "_toc.yml").touch()
    own = tmp_path / "chapters/report.ipynb"
    own.write_bytes((ROOT / "tests/report/report-version-0.1.ipynb").read_bytes())
    monkeypatch.chdir(tmp_path)
    assert command._notebook_for({"time", "horizon"}) == own
    assert command._notebook_for({"time", "at"}) == ROOT / "chapters/report.ipynb"
    assert "has no at," in capsys.readouterr().err
