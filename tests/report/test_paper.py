"""Four reports in Chromium: printed on A4, and at a phone's width."""

import re
import shutil
import subprocess
import xml.etree.ElementTree as ET
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

playwright = pytest.importorskip("playwright.sync_api", reason="needs the extra survbook[test]")
pytestmark = pytest.mark.book

STUDIES = Path(__file__).with_name("studies")
LONG = "Pembrolizumab 200 mg every three weeks with carboplatin and pemetrexed, and maintenance "
LABELS = ["Control", "Group 1 (10 mg daily)", LONG + "A", LONG + "B", "W" * 60]
TIMES, FAILED = np.arange(1, 21) ** 2, np.arange(20) % 7 > 0
REPORTS = {
    "five groups": ({"days": TIMES, "died": 1 * FAILED, "arm": LABELS * 4}, ""),
    "shape": (
        {"cycles": TIMES[:8] * 1_234_567, "failed": [1] * 2 + [0] * 6, "arm": LABELS[3:] * 4},
        "--shape 2 --at 2000000 4000000 6000000 8000000 10000000 12000000",
    ),
    "regression": (
        pd.read_csv(STUDIES / "adtte.csv"),
        "--where PARAMCD=OS --adjust AGE --strata SEX --words clinical",
    ),
    "accelerated": (
        pd.read_csv(STUDIES / "motorettes.csv"),
        "--stress temp:arrhenius --use temp=130",
    ),
}


def squeezed(text):
    return re.sub(r"\s", "", text)


@pytest.fixture(scope="module")
def browser():
    found = next(
        filter(None, map(shutil.which, ["chromium", "chromium-browser", "google-chrome"])), None
    )
    if not found or not shutil.which("pdftotext"):
        pytest.skip("needs Chromium and Poppler's pdftotext on PATH")
    with playwright.sync_playwright() as driver:
        yield driver.chromium.launch(executable_path=found)


# One test makes each report, since tests that shared it could be sent to different processes.
@pytest.mark.parametrize("name", REPORTS)
def test_nothing_is_lost_on_paper_or_on_a_phone(name, browser, report, tmp_path):
    columns, flags = REPORTS[name]
    pd.DataFrame(columns).to_csv(data := tmp_path / "data.csv", index=False)
    files = report(data, flags).files
    page = browser.new_page(viewport={"width": 375, "height": 700}, offline=True)
    page.goto(files.with_name("report.html").as_uri())
    assert page.evaluate("document.documentElement.scrollWidth") <= 375
    if name in ("regression", "accelerated"):  # Their labels are short, so no table need scroll.
        boxes = [table.bounding_box() for table in page.locator("table:visible").all()]
        assert max(box["width"] for box in boxes) <= page.locator("h1").bounding_box()["width"]

    page.pdf(path=(pdf := tmp_path / "report.pdf"), format="A4")
    printed = squeezed(subprocess.check_output(["pdftotext", "-raw", pdf, "-"], encoding="utf-8"))
    rows = page.locator("tr, summary, .survbook-caption").all_text_contents()
    assert len(rows) > 20 and [row for row in rows if squeezed(row) not in printed] == []
    # A figure that is cut in two is listed on both of its pages.
    images = subprocess.check_output(["pdfimages", "-list", pdf], encoding="utf-8")
    assert len(re.findall(r"(?m)^ *\d+ +\d+ image", images)) == page.locator("img").count()

    if name == "five groups":
        folded = page.locator("details + div table").first
        assert not folded.is_visible()
        page.locator("summary").first.click()
        assert folded.is_visible()
        figure = ET.parse(files / "survival.svg").getroot()
        for label in map(squeezed, LABELS):
            assert label in printed and label in squeezed("".join(figure.itertext()))
