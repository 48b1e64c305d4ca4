import re
import zipfile
from datetime import date, datetime, timedelta

import pytest
from openpyxl import Workbook, load_workbook
from openpyxl.comments import Comment

from survbook.files import table
from survbook.files.reader import read_sample, read_with_account

DATA = [["Hours", "Failed", "Group"], [1.234, True, "01"], [30, False, 2], ["45", True, 2]]


@pytest.fixture
def save(tmp_path):
    def write(formats=None, **sheets):
        book = Workbook()
        book.remove(book.active)
        for title, rows in sheets.items():
            page = book.create_sheet(title)
            for row in rows:
                page.append(row)
            for cell, style in (formats or {}).items():
                page[cell].number_format = style
        book.save(tmp_path / "data.xlsx")
        return tmp_path / "data.xlsx"

    return write


def rewrite(path, pattern, replacement):
    """Edit the XML of the sheets, to give what openpyxl would not write."""
    with zipfile.ZipFile(path) as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, part in parts.items():
            archive.writestr(name, re.sub(pattern, replacement, part) if "sheet1" in name else part)
    return path


def test_the_one_sheet_with_data_is_found(save):
    shifted = [["Pump trial"], [], *([None, *row] for row in DATA)]
    reading = read_with_account(save(Notes=[["Read me"], ["Version", 2]], Data=shifted, Empty=[]))
    assert reading.sample.time.tolist() == [1.234, 30, 45]
    assert reading.sample.event.tolist() == [True, False, True]
    assert reading.sample.group.tolist() == ["01", "2", "2"]
    assert "Sheets not read: 'Notes'." in reading.notes


def test_several_sheets_need_a_choice(save):
    path = save(First=DATA, Second=DATA[:2])
    with pytest.raises(ValueError, match="several sheets.*'First', 'Second'.*--sheet"):
        read_sample(path)
    with pytest.raises(ValueError, match="no sheet 'Third'"):
        read_sample(path, sheet="Third")
    assert read_sample(path, sheet="second").n == 1


def test_rows_have_the_numbers_that_the_sheet_shows(save):
    with pytest.raises(ValueError, match=r"missing time in row 6 \('#DIV/0!'\)"):
        read_sample(save(Data=[*DATA, [], ["#DIV/0!", True, 2]]))


def test_dates(save):
    rows = [["start", "end"], [date(2024, 1, 2), datetime(2024, 3, 1, 12)]]
    assert read_sample(save(Data=rows)).time.tolist() == [59.5]
    with pytest.raises(ValueError, match="two ways of writing dates"):
        read_sample(save(Data=[*rows, ["13/01/2024", date(2024, 3, 1)]]))
    with pytest.raises(ValueError, match="has a date where a time should be in row 5"):
        read_sample(save(Data=[*DATA, [date(2024, 5, 1), True, 2]]))
    # The oldest openpyxl takes a duration for a date.
    with pytest.raises(ValueError, match="has a (clock reading|date).* in row 5"):
        read_sample(save(Data=[*DATA, [timedelta(hours=26), True, 2]]))


def test_a_mark_that_only_the_format_shows(save):
    path = save({"A3": '0"+"'}, Data=[["weeks"], [6], [7], ["9+"]])
    assert read_sample(path).event.tolist() == [True, False, False]


def test_formulas_give_their_saved_values_or_are_refused(save):
    path = save(Data=[["hours"], [4], ["=A2*2"]])
    with pytest.raises(ValueError, match="row 3.*formula with no saved value"):
        read_sample(path)
    rewrite(path, rb"</f><v ?/>|</f><v></v>", b"</f><v>8</v>")
    assert read_sample(path).time.tolist() == [4, 8]


def test_a_wrong_declared_size_loses_no_row(save):
    assert read_sample(rewrite(save(Data=DATA), rb'ref="A1:C4"', b'ref="A1:C2"')).n == 3


def test_an_archive_that_unpacks_past_the_limit(save, monkeypatch):
    path = rewrite(save(Data=DATA), b"<sheetData>", b"<sheetData>" + b" " * 1_000_000)
    monkeypatch.setattr(table, "MOST_BYTES", 500_000)
    assert path.stat().st_size < 20_000
    with pytest.raises(ValueError, match="more than the limit of 0.5 MB"):
        read_sample(path)


def test_a_damaged_workbook(save):
    with pytest.raises(ValueError, match="damaged"):
        read_sample(rewrite(save(Data=DATA), rb"(?s)<row r=.4.*", b""))
    with pytest.raises(ValueError, match="no rows of data"):
        read_sample(save(Empty=[]))


CODED = [["id", "months", "status"], [1, 12, 0], [2, 19, 1], [3, 25, 0]]


@pytest.mark.parametrize(
    "key",
    [
        [["status: 0 = dead, 1 = alive"]],
        [["Variable", "Code", "Meaning"], ["status", 0, "Died of disease"], [None, 1, "Alive"]],
        [["id: number in the register"], ["Outcome: 0 = dead"]],
        [["status"], ["Dead", 0], ["Alive", 1]],
        [["Field", "Choices"], ["months", "from surgery"], ["status", "0, Dead | 1, Alive"]],
    ],
)
def test_a_key_on_another_sheet(save, key):
    path = save(Data=CODED, Key=key)
    with pytest.raises(ValueError, match="the file also says.*--failure"):
        read_sample(path)
    assert read_sample(path, failure=0).event.tolist() == [True, False, True]


def test_a_key_in_a_comment(save):
    book = load_workbook(path := save(Data=CODED))
    book.active["C1"].comment = Comment("0 = dead", "")
    book.save(path)
    with pytest.raises(ValueError, match="also says '0 = dead'"):
        read_sample(path)


def test_sheets_that_agree_or_only_add_facts_draw_no_word(save):
    facts = [["id", "height"], [1, 160], [2, 172], [3, 181]]
    path = save(Data=CODED, Key=[["status", "0 = alive, 1 = dead"]], Facts=facts)
    assert read_with_account(path).cautions == []


@pytest.mark.parametrize(
    "other", [[["in Betrieb"], [50]], [["id", "Zustand"], ["a", "kaputt"], ["b", "heil"]]]
)
def test_a_sheet_of_more_times_or_of_statuses_is_named_with_the_guess(save, other):
    path = save(A=[["id", "hours"], ["a", 12], ["b", 19]], B=other)
    assert "did not read the sheet 'B'" in read_with_account(path).guessed
    assert read_with_account(path, sheet="A").guessed is None


def test_a_hidden_sheet_is_never_preferred(save):
    book = load_workbook(path := save(Results=[["Laufleistung"], [120], [340]], old=CODED))
    book["old"].sheet_state = "hidden"
    book.save(path)
    reading = read_with_account(path)
    assert reading.sample.time.tolist() == [120, 340]
    assert "not 'old', which also holds times" in reading.cautions[0]


def test_a_formula_with_no_saved_value_is_no_label(save):
    with pytest.raises(ValueError, match="'group' cannot be read in rows 2, 3.*formula"):
        read_sample(save(Data=[["time", "event", "group"], [5, 1, "=1+1"], [9, 0, "=2+2"]]))


def test_a_stray_cell_far_from_the_table(save):
    book = load_workbook(path := save(Data=DATA))
    book.active["XFD20000"] = "x"
    book.save(path)
    with pytest.raises(ValueError, match="a stray cell.*limit"):
        read_sample(path)


@pytest.mark.parametrize(
    "code", ["0+", '0" +"', r"0\ \+", '0"+"_)', '0"+";@', '">"0', 'General"*"', '[Red][>6]0.0"+";0']
)
def test_every_spelling_of_a_format_with_a_mark(save, code):
    path = save({"A3": code, "A4": "0.0E+00", "A5": "+0;-0"}, Data=[["weeks"], [6], [7], [9], [30]])
    assert read_sample(path).event.tolist() == [True, False, True, True]


def test_formulas_that_were_saved_as_0_and_never_computed(save):
    # As XlsxWriter saves them. Like it, openpyxl asks for a full calculation on loading.
    path = save(Data=[["hours", "failed"], [4, "=IF(A2<5,1,0)"], [9, "=IF(A3<5,1,0)"]])
    rewrite(path, rb"</f><v ?/>|</f><v></v>", b"</f><v>0</v>")
    with pytest.raises(ValueError, match="'failed' cannot be read in rows 2, 3"):
        read_sample(path)
    rewrite(path, rb"(A2&lt;5,1,0\)</f><v>)0", rb"\g<1>1")
    assert read_sample(path).event.tolist() == [True, False]


@pytest.mark.parametrize("formats", [{}, {"A4": '0"+"'}])
def test_a_merged_cell_gives_its_value_to_each_row(save, formats):
    rows = [
        ["Trial"],
        ["weeks", "group", "qty"],
        [6, "A", 1],
        [7, None, 1],
        [9, "B", 2],
        [],
        [12, "B", 1],
    ]
    book = load_workbook(path := save(formats, Data=rows))
    for cells in ("A1:C1", "B3:B4", "A5:A6", "B5:B6", "C5:C6"):
        book.active.merge_cells(cells)
    book.save(path)
    assert read_sample(path).group.tolist() == list("AABBB")
    book.active.merge_cells("C3:C4")
    book.save(path)
    with pytest.raises(ValueError, match="'qty' has merged cells"):
        read_sample(path)


def test_durations_and_merged_cells_in_an_open_document(tmp_path):
    def text(words, more=""):
        content = f"<text:p>{words}</text:p>"
        return f'<table:table-cell office:value-type="string" {more}>{content}</table:table-cell>'

    def span(hours):
        return f'<table:table-cell office:value-type="time" office:time-value="PT{hours}H30M00S"/>'

    rows = [text("Time") + text("Group"), span(130) + text("A", 'table:number-rows-spanned="2"')]
    rows += [span("05") + "<table:covered-table-cell/>", span(48) + text("B")]
    body = "".join(f"<table:table-row>{row}</table:table-row>" for row in rows)
    spaces = (
        f'xmlns:{n}="urn:oasis:names:tc:opendocument:xmlns:{n}:1.0"'
        for n in ("office", "table", "text")
    )
    with zipfile.ZipFile(tmp_path / "a.ods", "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest/>")
        archive.writestr(
            "content.xml",
            f"<office:document-content {' '.join(spaces)}><office:body><office:spreadsheet>"
            f'<table:table table:name="S">{body}</table:table>'
            "</office:spreadsheet></office:body></office:document-content>",
        )
    sample = read_sample(tmp_path / "a.ods")
    assert (sample.time.tolist(), sample.group.tolist()) == ([130.5, 5.5, 48.5], list("AAB"))


def test_a_plan_names_its_sheet_only_if_there_are_several(save):
    plan = read_with_account(save(January=DATA)).plan
    assert read_sample(save(February=DATA), plan=plan).n == 3
    assert read_sample(save(February=DATA, Blank=[[" "]]), plan=plan).n == 3
    with pytest.raises(ValueError, match="several sheets"):
        read_sample(save(Notes=[["Read me"]], February=DATA), plan=plan)
    assert read_with_account(save(Notes=[["Read me"]], Data=DATA)).plan["sheet"] == "Data"


@pytest.mark.parametrize("code", ['0"c"', '0" (cens.)"', '0"†"', r"\(0\)", '"["0"]"'])
def test_a_format_with_a_mark_that_cannot_be_read(save, code):
    with pytest.raises(ValueError, match="not a number in row 3"):
        read_sample(save({"A3": code}, Data=[["weeks"], [6], [7], [9]]))


@pytest.mark.parametrize("names", [["id", "hours"], ["lower", "upper"]])
def test_times_that_are_all_formulas_with_no_value(save, names):
    with pytest.raises(ValueError, match=f"'{names[1]}' cannot be read in rows 2, 3.*formula"):
        read_sample(save(Data=[names, [1, "=A2*2"], [2, "=A3*2"]]))


@pytest.mark.parametrize("style", ['"{1}";;"{0}"', '[=1]"{1}";[=0]"{0}";General'])
def test_a_format_that_shows_words_for_1_and_0_is_a_key(save, style):
    def shown(*words):
        formats = dict.fromkeys(["B2", "B3"], style.format(*words))
        return save(formats, Data=[["time", "status"], [5, 1], [8, 0]])

    assert read_sample(shown("alive", "dead")).event.tolist() == [True, False]
    with pytest.raises(ValueError, match="also says '1=alive, 0=dead'"):
        read_sample(shown("dead", "alive"))


@pytest.mark.parametrize("cells", ["A3:B3", "B2:B3"])
def test_a_merged_cell_in_two_lists_adds_no_subject(save, cells):
    book = load_workbook(path := save(Data=[["Failures", "Suspensions"], [5, 90], [18]]))
    book.active.merge_cells(cells)
    book.save(path)
    with pytest.raises(ValueError, match="'Suspensions' has merged cells"):
        read_sample(path)
