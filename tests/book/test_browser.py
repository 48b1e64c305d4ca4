"""The built book and a report in Chromium, from file:// with the network blocked."""

import re
import shutil
import subprocess
from functools import cache
from pathlib import Path
from unicodedata import normalize
from urllib.parse import unquote, urlparse
from urllib.request import url2pathname

import pandas as pd
import pytest
import yaml
from support import ROOT, execute_here

import survbook as sb
from survbook import book
from survbook.book import runner
from survbook.cli import main

playwright = pytest.importorskip("playwright.sync_api", reason="needs the extra survbook[test]")
pytestmark = pytest.mark.book

HTML = ROOT / "_build" / "html"
TOC = (ROOT / "_toc.yml").read_text(encoding="utf-8")
PAGES = [yaml.safe_load(TOC)["root"], *re.findall(r"file: (\S+)", TOC)]
WITH_CONTROLS = [
    path.relative_to(ROOT).with_suffix("").as_posix()
    for path in runner.notebooks(ROOT)
    if "book.explore(" in path.read_text(encoding="utf-8")
]
PHONE = {"viewport": {"width": 375, "height": 700}, "has_touch": True, "offline": True}
RAW_TEX = re.compile(r"\\[a-zA-Z]{2,}|\\[(\[]|\$[^$\s][^$\n]*\$|\$\$|:::|\{prf:")
SURVEY = """() => {
  document.querySelectorAll("details").forEach(fold => fold.open = true);
  const prose = document.body.cloneNode(true);
  prose.querySelectorAll("pre, code, script, style, mjx-container").forEach(node => node.remove());
  return {
    prose: prose.textContent,
    maths: document.querySelectorAll("mjx-merror, mjx-mtext[style*=red]").length,
    images: [...document.images].map(image => [image.alt, image.naturalWidth]),
    links: [...document.querySelectorAll("a[href]")].map(link => link.href),
    overflow: document.documentElement.scrollWidth - innerWidth,
  };
}"""


@pytest.fixture(scope="module")
def browser():
    found = next(
        filter(None, map(shutil.which, ["chromium", "chromium-browser", "google-chrome"])), None
    )
    if not found:
        pytest.skip("no Chromium on PATH")
    with playwright.sync_playwright() as driver:
        yield driver.chromium.launch(executable_path=found)


@pytest.fixture
def html():
    if not (HTML / "index.html").exists():
        pytest.skip("the book is not built: run `make book` first, as `make test` does")
    return HTML


@pytest.fixture(scope="module")
def tab(browser):
    """One tab for every test, since a new one must compile the theme's scripts and MathJax anew."""
    page = browser.new_page(**PHONE)
    page.faults = faults = []

    def note_request(request):
        if not request.url.startswith(("file:", "data:", "blob:")):
            faults.append(f"request: {request.url}")

    page.on("request", note_request)
    page.on("console", lambda m: faults.append(f"console: {m.text}") if m.type == "error" else None)
    page.on("pageerror", lambda error: faults.append(f"script: {error}"))
    return page


@pytest.fixture
def page(tab):
    """A phone's screen, on which any console error or attempt to use the network is noted."""
    tab.goto("about:blank")
    tab.faults.clear()
    return tab


@cache
def ids_in(path):
    return set(re.findall(r'\bid="([^"]*)"', path.read_text("utf-8")))


def is_broken(link):
    url = urlparse(link)
    if url.scheme != "file":
        return False
    target = Path(url2pathname(url.path))
    if not target.exists():
        return True
    return bool(url.fragment) and unquote(url.fragment) not in ids_in(target)


def faults_of(page, path):
    page.goto(path.as_uri())
    page.evaluate("async () => { await window.MathJax?.startup?.promise }")
    seen = page.evaluate(SURVEY)
    faults = page.faults + [f"raw TeX: {text}" for text in RAW_TEX.findall(seen["prose"])]
    faults += [f"link: {link}" for link in set(seen["links"]) if is_broken(link)]
    faults += [f"image: {alt}" for alt, width in seen["images"] if not width]
    faults += [f"alt: {alt!r}" for alt, _ in seen["images"] if " " not in alt]
    return faults + [f"{name}: {seen[name]}" for name in ("maths", "overflow") if seen[name] > 0]


@pytest.mark.parametrize("name", [*PAGES, "genindex"])
def test_every_page(page, html, name):
    assert faults_of(page, html / f"{name}.html") == []
    if name.startswith("chapters/"):
        assert page.locator(f'a[href$="_sources/{name}.ipynb"]').count(), "a download link"
    if re.match(r"chapters/(\d|report)", name):
        assert page.locator(".cell_output img").count()
    if chapter := re.match(r"chapters/0?(\d+)", name):
        assert_numbered(page, chapter[1])
    else:
        assert not page.locator(".survbook-number").count()
    if name in WITH_CONTROLS:
        assert_every_control_works(page)


def assert_numbered(page, chapter):
    numbers = page.locator(".survbook-number").all_text_contents()
    figures = page.locator(".cell_output img, .survbook-explore").count()
    assert [text for text in numbers if text.startswith("Figure")] == [
        f"Figure {chapter}.{i + 1}" for i in range(figures)
    ]
    tables = [text for text in numbers if text.startswith("Table")]
    assert tables and tables == [f"Table {chapter}.{i + 1}" for i in range(len(tables))]


def drawn(page):
    return page.locator(".survbook-explore path").evaluate_all(
        "paths => paths.map(path => path.getAttribute('d'))"
    )


def assert_every_control_works(page):
    address, controls = page.url, page.locator(".survbook-explore :is(input, select)").all()
    assert controls
    for control in controls:
        control.press("Home")
        before = drawn(page)
        control.press("ArrowRight" if control.get_attribute("type") else "ArrowDown")
        assert all(drawn(page)) and drawn(page) != before
        control.press("Home")
        assert drawn(page) == before
    assert (page.url, page.faults) == (address, [])


def test_a_slider_follows_a_finger(page, html):
    page.goto((html / "index.html").as_uri())
    before, slider = drawn(page), page.get_by_role("slider", name="Subjects")
    slider.tap(position={"x": slider.bounding_box()["width"] - 3, "y": 15})
    assert drawn(page) != before
    assert "Subjects: 80" in page.inner_text(".survbook-explore")


@pytest.mark.parametrize("name", WITH_CONTROLS)
def test_without_scripts_there_is_a_still_picture(browser, html, name):
    with browser.new_context(**PHONE, java_script_enabled=False) as context:
        page = context.new_page()
        page.goto((html / f"{name}.html").as_uri())
        still = page.locator(".survbook > img")
        assert still.is_visible() and still.evaluate("image => image.naturalWidth") > 500
        assert len(still.get_attribute("alt").split()) > 8
        assert not page.locator(".survbook :is(input, select, svg)").count()


def test_each_view_shows_its_own_values_and_labels_stay_text(page, tmp_path, monkeypatch):
    odd = "</script><b>$x$ & _y"
    heights = sb.grid(
        lambda x, line, a, b: None if (a, b) == (3, "two") else (a + 4 * (b == "two") + x) / 10,
        x=[0, 1],
        line=[odd],
        a=[1, 2, 3],
        b=[odd, "two"],
    )
    shown = []
    monkeypatch.setattr("IPython.display.display", lambda bundle, raw: shown.append(bundle))
    look = {"xlim": (0, 1), "ylim": (0, 1), "dot": lambda line, a, b: a / 2}
    book.explore(heights.table(), "x", "line", {"a": 2, "b": odd}, odd, odd, **look)
    (path := tmp_path / "figure.html").write_text(shown[0]["text/html"], encoding="utf-8")
    page.goto(path.as_uri())
    assert drawn(page) == ["M0,800L1000,700"]  # 0.2 and 0.3, from the top
    page.get_by_role("slider").fill("0")
    page.get_by_role("combobox").select_option(label="two")
    assert drawn(page) == ["M0,500L1000,400"]
    assert page.locator('circle[cx="50%"][cy="45%"]').count() == 1
    page.get_by_role("slider").fill("2")
    assert drawn(page) == [""] and "No values" in page.inner_text("body")
    assert page.inner_text("body").count(odd) == 3  # the legend, the menu and the caption
    assert (page.locator("b").count(), page.faults) == (0, [])


# For each row of the guide: its question, its height, and whether any of its text is cut off.
ROWS = """rows => rows.map(row => {
  const text = document.createRange();
  text.selectNodeContents(row);
  const {left, right} = text.getBoundingClientRect();
  let cut = left < 0 || right > innerWidth || [...row.cells].some(cell => !cell.offsetHeight);
  for (let box = row; box; box = box.parentElement) {
    const frame = box.getBoundingClientRect();
    const clips = getComputedStyle(box).overflowX != "visible";
    cut ||= clips && (left < frame.left || right > frame.right + 1);
  }
  return {question: row.cells[0].textContent.trim(), height: row.offsetHeight, cut};
})"""


@pytest.mark.parametrize(
    ("media", "width", "height"), [("screen", 1280, 720), ("screen", 375, 667), ("print", 680, 980)]
)
def test_the_guide_shows_a_question_its_call_and_its_error_together(
    browser, html, media, width, height
):
    with browser.new_page(viewport={"width": width, "height": height}) as page:
        page.emulate_media(media=media)
        page.goto((html / "chapters" / "guide.html").as_uri())
        rows = page.locator("article tbody tr").evaluate_all(ROWS)
    header = 60  # the bar that stays at the top of the screen
    assert len(rows) > 30
    assert [row for row in rows if row["cut"] or row["height"] > height - header] == []


@pytest.mark.skipif(not shutil.which("pdftotext"), reason="needs pdftotext, from Poppler")
def test_each_row_of_the_guide_is_printed_whole_on_one_sheet(page, html, tmp_path):
    page.goto((html / "chapters" / "guide.html").as_uri())
    rows = page.locator("article tbody tr").all_text_contents()
    page.pdf(path=tmp_path / "guide.pdf", format="A4")
    printed = subprocess.check_output(["pdftotext", "-raw", tmp_path / "guide.pdf", "-"]).decode()
    sheets = ["".join(sheet.split()) for sheet in normalize("NFKC", printed).split("\f")]
    whole = {row: any("".join(row.split()) in sheet for sheet in sheets) for row in rows}
    assert rows and [row for row in rows if not whole[row]] == []


def test_search_finds_greenwood(page, html):
    page.goto(f"{(html / 'search.html').as_uri()}?q=Greenwood")
    page.wait_for_selector('#search-results a[href*="01-preliminaries"]')
    assert page.faults == []


def test_a_report_with_hostile_labels(page, tmp_path, monkeypatch):
    monkeypatch.setattr(runner, "execute", execute_here)
    labels = ["<script>alert(1)</script>", "<img src=missing.png>" + "x" * 60]
    rows = [f"{t},{int(t % 3 > 0)},{labels[t % 2]}" for t in range(1, 21)]
    (data := tmp_path / "data.csv").write_text("\n".join(["time,event,group", *rows]))
    assert main(["report", str(data), "-o", str(tmp_path / "out")]) == 0
    assert faults_of(page, tmp_path / "out" / "report.html") == []
    assert labels[0] in page.inner_text("body")


def test_the_page_of_a_parameterised_run(page, tmp_path):
    assert main(["run", "3", "-p", "replicates", "50", "-o", str(tmp_path)]) == 0
    assert faults_of(page, tmp_path / "03-exact-moments.html") == []
    assert_numbered(page, 3)
    assert_every_control_works(page)
    # The menu lists the chapter's sections, as there is no other page to go to.
    page.locator("button.primary-toggle:visible").click()
    page.locator("dialog[open], .bd-sidebar-primary").get_by_role("link", name="The bias").click()
    playwright.expect(page.locator("#the-bias h2")).to_be_in_viewport()
    playwright.expect(page.locator("dialog[open]")).to_have_count(0)


@pytest.mark.parametrize("source", ["chapters/03-exact-moments.ipynb", "docs/notation.md"])
def test_a_book_on_disk_saves_a_pages_source(page, html, source):
    page.goto((html / source).with_suffix(".html").as_uri())
    page.get_by_role("button", name="Download this page").click()
    with page.expect_download() as saving:
        page.locator(".btn-download-source-button").click()
    assert saving.value.suggested_filename == Path(source).name
    assert saving.value.path().read_bytes() == (html / "_sources" / source).read_bytes()
    assert (len(page.context.pages), page.faults) == (1, [])


def test_every_differing_cell_links_to_the_table_that_recomputes_it(page, html):
    rows = pd.read_csv(html.parent / "ledger.csv")
    assert not [link for link in set(rows.link) if is_broken(f"{html.as_uri()}/{link}")]
    page.goto((html / "docs" / "corrections.html").as_uri())
    listed = page.locator("details tbody tr").evaluate_all(
        "rows => rows.map(row => [row.cells[0].textContent, row.querySelector('a').href])"
    )
    rows = rows[rows.verdict.isin(["known-difference", "not-reproducible"])]
    expected = [[row.cell, f"{html.as_uri()}/{row.link}"] for row in rows.itertuples()]
    assert listed and sorted(listed) == sorted(expected)


def test_each_kind_of_fault_is_seen(page, tmp_path):
    (path := tmp_path / "bad.html").write_text(
        '<p style="width: 900px">$x^2$ <a href="#nowhere">a</a> <img src="gone.png">'
        "<script>undefined_name</script>"
    )
    kinds = {fault.split(":")[0] for fault in faults_of(page, path)}
    assert kinds == {"console", "script", "raw TeX", "link", "image", "alt", "overflow"}


def test_the_api_reference_has_every_public_name(html):
    text = (html / "docs" / "api.html").read_text(encoding="utf-8")
    for package in (sb, sb.exact, sb.plots, book):
        names = set(package.__all__) - {"book", "datasets", "exact", "plots"}
        # A constant has no docstring, so the page names it in prose.
        marks = [f".{n}<" if n.isupper() else f'id="{package.__name__}.{n}"' for n in names]
        assert [mark for mark in marks if mark not in text] == []
