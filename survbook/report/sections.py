"""The sections of the report notebook: each shows a part of the summary, or why it is missing."""

from __future__ import annotations

import json
import os
import pickle
from collections.abc import Iterable
from html import escape
from pathlib import Path
from typing import Any

from survbook.book import show
from survbook.datasets import remission
from survbook.files.inspections import read_either
from survbook.files.reader import Reading
from survbook.report import folder
from survbook.report.analysis import analyse
from survbook.report.cautions import Cautions
from survbook.report.figures import Drawing, Figures
from survbook.report.findings import Findings
from survbook.report.methods import Methods
from survbook.report.models import WORTH_TESTING, having
from survbook.report.notes import Notes
from survbook.report.parts import Part, available
from survbook.report.query import CENSORED, INSPECTED, Query
from survbook.report.settings import NAMES, Settings
from survbook.report.tables import Sheet, Tables
from survbook.report.wording import logrank_pvalue, number, plural, visible


def _read(file: str | None, options: Part) -> Reading[Any]:
    if folder.ALREADY_READ in os.environ:
        reading: Reading[Any] = pickle.loads(Path(os.environ[folder.ALREADY_READ]).read_bytes())
        return reading
    if file is not None:
        return read_either(str(file), **options)
    trial = remission().to_frame().set_axis(["weeks", "relapsed", "treatment"], axis=1)
    return read_either(trial.astype({"relapsed": int}), **options)


def _text(*paragraphs: str, **record: Any) -> None:
    if paragraphs := tuple(filter(None, paragraphs)):
        html = "".join(f"<p>{escape(text)}</p>" for text in paragraphs)
        show.emit(html, "\n".join(paragraphs), **record)


def _checks(cautions: list[str]) -> None:
    for text in cautions:
        html = f'<p class="survbook-check"><strong>Check:</strong> {escape(text)}</p>'
        show.emit(html, f"Check: {text}")


def _tables(sheets: Iterable[Sheet]) -> bool:
    """Show and save the tables that have rows, and say whether any has."""
    filled = [sheet for sheet in sheets if sheet.rows]
    for sheet in filled:
        folder.save_table(sheet.numbers(), sheet.name)
        folded = sheet.folded or len(sheet.rows) > 16
        show.table(sheet.text(), sheet.name, sheet.caption, folded=folded)
    return bool(filled)


def _figures(drawings: Iterable[Drawing]) -> None:
    for name, figure, caption, alt in drawings:
        folder.save_figure(figure, name)
        show.figure(figure, caption, alt)


class Report:
    """The analysis of one file. `summary` holds the numbers; each method shows one section.

    The options are those of `read_sample` and `read_inspections`, and the fields of `Settings`.
    """

    def __init__(
        self, file: str | None, seed: int, level: float, horizon: float | None, **options: Any
    ) -> None:
        asked = {name: options.pop(name) for name in NAMES if name in options}
        settings = Settings.of(seed=seed, confidence_level=level, horizon=horizon, **asked)
        reading = _read(file, options)
        query = Query.of(reading.sample, settings)
        self.summary = summary = analyse(query)
        summary["source"] = {
            "file": None if file is None else visible(Path(str(file)).name, 255),
            **{name: getattr(reading, name) for name in ("rows", "columns", "unit")},
            "coding": [
                {"status": status, "failure": failure, "n": n}
                for status, (failure, n) in reading.coding.items()
            ],
            "notes": reading.notes,
            "cautions": reading.cautions,
        }
        self._words, self._methods = Findings(summary), Methods(summary)
        self._tables, self._figures = Tables(summary), Figures(summary, query)
        self._opened = self._omitted = False

    def section(self, name: str) -> None:
        """A section and, unless it has nothing to show, a note on how to read it."""
        self._omitted = False
        getattr(self, name)()
        if not self._omitted:
            note = " ".join(getattr(Notes(self.summary), name)())
            show.emit(f"<blockquote><p>{escape(note)}</p></blockquote>", note)

    def _omit(self, why: str) -> None:
        self._omitted = True
        _text(why, kind="omitted")

    def opening(self) -> None:
        """One line on how the file was read, and any doubts. This output carries the summary."""
        summary, source, self._opened = self.summary, self.summary["source"], True
        name = f"“{source['file']}”" if source["file"] else "The 6-MP trial"
        groups = f" in {len(summary['groups'])} groups" * (len(summary["groups"]) > 1)
        how = {CENSORED: "", INSPECTED: ", seen at inspections"}.get(
            summary["kind"], ", with late entry"
        )
        if summary["given"]:
            how = f" who outlived {self._words.time(summary['given'])}"
        counts = []
        for failure, n in (
            (True, summary["failures"]),
            (False, summary["n"] - summary["failures"]),
        ):
            codes = [
                f"“{visible(c['status'], 20)}”" for c in source["coding"] if c["failure"] == failure
            ]
            shown = (
                "event" in source["columns"] and summary["kind"] != INSPECTED and 0 < len(codes) < 4
            )
            status = (
                f" ({visible(source['columns']['event'])}: {', '.join(codes)})" if shown else ""
            )
            state = "failed" if failure else "had not failed when last seen"
            counts.append(f"{n:,} {state}{status}")
        unit = source["unit"] or "the file's own unit"
        _text(
            f"{name} gives {plural(summary['n'], 'subject')}{groups}{how}, timed in {unit}: "
            f"{counts[0]}, and {counts[1]}.",
            kind="summary",
            json=json.dumps(summary, indent=2, allow_nan=False),
        )
        _checks(source["cautions"])

    def findings(self) -> None:
        """The results in plain words, and the warnings that go with them."""
        html = text = ""
        for heading, points in self._words.topics().items():
            items = "".join(f"<li>{escape(point)}</li>" for point in points)
            body = f"</p><ul>{items}</ul>" if len(points) > 1 else f" {escape(points[0])}</p>"
            html += f"<p><strong>{heading}.</strong>{body}"
            text += f"{heading}. {' '.join(points)}\n"
        show.emit(html, text)
        _checks(Cautions(self.summary).all())

    def curves(self) -> None:
        """The survival curves, and their heights at the chosen times."""
        _figures(self._figures.curves())
        _tables(self._tables.curves())

    def averages(self) -> None:
        """Medians and restricted means."""
        if not _tables(self._tables.averages()):
            self._omit("There is no median or mean: nothing failed.")

    def comparison(self) -> None:
        """The hazard ratio and the differences for a pair, and the log-rank test for more."""
        test, pair = self.summary["comparison"], self.summary["pair"]
        if not _tables(self._tables.comparison()):
            why = (pair["hazard_ratio"] if pair else test)["unavailable"]
            return self._omit(f"No comparison is made: {why}.")
        if len(self.summary["groups"]) > 2 and available(test):
            if test["method"] == "permutation":
                how = "As a group is small, that comes from shuffling the labels, which assumes "
                how += "that the groups are censored alike."
            else:
                doubt = ", which can be too small when a group is as small as here" * test["small"]
                how = f"That is the usual large-sample p-value{doubt}."
            _text(
                f"The log-rank statistic is {number(test['statistic'])} on "
                f"{plural(test['df'], 'degree')} of freedom, and {logrank_pvalue(test)}. {how}"
            )

    def _lacking(self, part: str, what: str) -> list[str]:
        """Why some groups have no such part."""
        reasons: dict[str, list[str]] = {}
        for group in self.summary["groups"]:
            if why := group[part].get("unavailable"):
                reasons.setdefault(why, []).append(self._words.quoted(group["label"]))
        n = len(self.summary["groups"])
        whom = {
            why: f" for {', '.join(names)}" * (len(names) < n) for why, names in reasons.items()
        }
        return [f"{what}{names}: {why}." for why, names in whom.items()]

    def fits(self) -> None:
        """The four families, and bounds under an assumed shape."""
        lacking, done = self._lacking("fits", "No shape is estimated"), having(self.summary, "fits")
        if not done and not having(self.summary, "known_shape"):
            return self._omit(" ".join(lacking))
        refused = [one.get("unavailable") for group in done for one in group["fits"]["ranked"]]
        lacking += [
            f"Some distributions cannot be fitted: {why}."
            for why in sorted(set(filter(None, refused)))
        ]
        said = (
            done
            if self._words.few and (len(self.summary["groups"]) > 1 or self.summary["shape"])
            else []
        )
        _text(*(" ".join(self._words.fit(group)) for group in said), *lacking)
        _tables(self._tables.fits())
        _figures(self._figures.fits())

    def ageing(self) -> None:
        """The mean residual life test and plot."""
        lacking = self._lacking("ageing", "Ageing is not tested")
        if not having(self.summary, "ageing"):
            weak = f"No sign of ageing is found, as is usual with under {WORTH_TESTING} failures."
            return self._omit(" ".join(lacking) or weak)
        _text(*lacking)
        _tables(self._tables.ageing())
        _figures(self._figures.ageing())

    def methods(self) -> None:
        """A paragraph for a paper, and its references."""
        _text(self._methods.paragraph())
        references = self._methods.references()
        items = "".join(f"<li>{escape(text)}</li>" for text in references)
        show.emit(f'<ul class="survbook-references">{items}</ul>', "\n".join(references))

    def reading(self) -> None:
        """How the file was read, in full. A notebook of version 0.1 opens with this."""
        if not self._opened:
            self.opening()
        _tables(self._tables.reading())
        _text(" ".join(self.summary["source"]["notes"]))
