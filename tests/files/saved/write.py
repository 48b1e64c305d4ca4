"""Writes the workbooks and adtte.xpt in this folder. It needs xlwt and odfpy; the tests do not."""

from datetime import date
from pathlib import Path

if __name__ == "__main__":
    import pandas as pd
    import pyreadstat
    import xlwt

    here = Path(__file__).parent
    rows = [["start", "end", "dead"], [date(2024, 1, 2), date(2024, 1, 14), 1]]
    rows += [[date(2024, 2, 1), date(2024, 3, 2), 0]]
    pd.DataFrame(rows[1:], columns=rows[0]).to_excel(here / "dates.ods", index=False)
    for name, table, style in [("dates", rows, "D-MMM-YY"), ("marked", [["days"], [6]], '0"+"')]:
        book = xlwt.Workbook()
        page = book.add_sheet("Data")
        for i, row in enumerate(table):
            for j, cell in enumerate(row):
                page.write(i, j, cell, xlwt.easyxf(num_format_str=style if j < 2 else "0"))
        book.save(here / f"{name}.xls")
    trial = pd.DataFrame({"AVAL": [12.0, 30.0], "CNSR": [0.0, 1.0], "TRTP": ["Drug", "Placebo"]})
    trial["PARAM"] = "Overall survival, in days from randomisation to death from any cause"
    pyreadstat.write_xport(trial, str(here / "adtte.xpt"), file_format_version=5)
