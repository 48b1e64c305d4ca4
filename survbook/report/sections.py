"""The sections of the report notebook: each shows a part of the summary, or why it is missing."""

from __future__ import annotations

import json
import os
import pickle
import warnings
from base64 import b64encode
from collections.abc import Iterable
from html import escape
from pathlib import Path
from typing import Any

import matplotlib.pyplot as plt

from survbook.book import show
from survbook.core.warnings import ThinStartWarning
from survbook.datasets import remission
from survbook.files.reader import Reading
from survbook.report import folder, source
from survbook.report.analysis import POOLED, analyse
from survbook.report.cautions import Cautions
from survbook.report.figures import Drawing, lacks_letters, laid_out
from survbook.report.findings import Findings
from survbook.report.methods import Methods
from survbook.report.models import WORTH_TESTING, having
from survbook.report.notes import Notes
from survbook.report.parts import Part, listening, reworded
from survbook.report.query import Query
from survbook.report.settings import NAMES, Settings
from survbook.report.sheets import Sheet
from survbook.report.studies import Causes, study_of
from survbook.report.studies.figures import StudyFigures
from survbook.report.tables import Tables
from survbook.report.wording import sentence


def _read(file: str | None, options: Part, settings: Settings) -> Reading[Any]:
    if folder.ALREADY_READ in os.environ:
        reading: Reading[Any] = pickle.loads(Path(os.environ[folder.ALREADY_READ]).read_bytes())
        return reading
    if file is not None:
        return source.read(str(file), options, settings)
    trial = remission().to_frame().set_axis(["weeks", "relapsed", "treatment"], axis=1)
    return source.read(trial.astype({"relapsed": int}), options, settings)


def _text(*paragraphs: str, **record: Any) -> None:
    if paragraphs := tuple(filter(None, paragraphs)):
        html = "".join(f"<p>{escape(text)}</p>" for text in paragraphs)
        show.emit(html, "\n".join(paragraphs), **record)


def _note(text: str) -> None:
    if text:
        show.emit(f"<blockquote><p>{escape(text)}</p></blockquote>", text)


def _checks(cautions: list[str]) -> None:
    for text in cautions:
        html = f'<p class="survbook-check"><strong>Check:</strong> {escape(text)}</p>'
        show.emit(html, f"Check: {text}", kind="check", caution=text)


def _tables(sheets: Iterable[Sheet]) -> bool:
    """Show and save the tables that have rows, and say whether any has."""
    filled = [sheet for sheet in sheets if sheet.rows]
    for sheet in filled:
        folder.save_table(sheet.numbers(), sheet.name)
        folded = sheet.folded or len(sheet.rows) > 16
        show.table(sheet.text(), sheet.name, sheet.caption, folded=folded)
    return bool(filled)


def _figure(name: str, figure: Any, caption: str, alt: str) -> None:
    if not lacks_letters(figure):
        with laid_out(figure):
            folder.save_figure(figure, name)
            return show.figure(figure, caption, alt)
    # An SVG leaves its letters to the browser, so Matplotlib's lack of them does no harm.
    with warnings.catch_warnings(action="ignore", category=UserWarning), laid_out(figure):
        folder.save_figure(figure, name)
        svg = b64encode(folder.as_svg(figure, name)).decode()
    plt.close(figure)
    image = f'<img alt="{escape(alt)}" src="data:image/svg+xml;base64,{svg}">'
    show.emit(f'<div class="survbook-figure">{image}</div>', alt)
    show.emit(show.caption_html(caption), caption, counts_as="Figure")


def _figures(drawings: Iterable[Drawing]) -> None:
    """Show and save the figures, and then any warning that came of drawing them."""
    heard: list[str] = []
    with listening(heard), reworded(ThinStartWarning):  # The findings have that check.
        for drawing in drawings:
            _figure(*drawing)
    _checks([sentence(f"in drawing the figure: {text}") for text in heard])


class Report:
    """The analysis of one file. `summary` holds the numbers; each method shows one section.

    The options are those of `read_sample` and `read_inspections`, and the fields of `Settings`.
    """

    def __init__(
        self, file: str | None, seed: int, level: float, horizon: float | None, **options: Any
    ) -> None:
        asked = {name: options.pop(name) for name in NAMES if name in options}
        settings = Settings.of(seed=seed, confidence_level=level, horizon=horizon, **asked)
        reading = _read(file, options, settings)
        query = Query.of(reading.sample, settings)
        self.summary = summary = analyse(query) | {"source": source.account(file, reading)}
        self._words, self._notes = Findings(summary), Notes(summary)
        self._tables, self._figures = Tables(summary), StudyFigures(summary, query)
        self._study, self._opened, self._omitted = study_of(summary), False, False

    def section(self, name: str) -> None:
        """A section and, unless it has nothing to show, a note on how to read it."""
        self._omitted, study = False, self._study if name != "reading" else None
        if study and not study.pools:
            return self._omit(f"This is left out: {POOLED}.")
        if self.summary["words"] == "clinical" and name in ("fits", "ageing"):
            return self._omit("A clinical report leaves this out. Its numbers are in summary.json.")
        getattr(self, name)()
        if not self._omitted:
            _note(" ".join(getattr(self._notes, name)()))

    def study(self) -> None:
        """The section of an adjusted trial, an accelerated test or several causes, if any."""
        if study := self._study:
            show.emit(f"<h2>{study.heading}</h2>", study.heading)
            _figures(getattr(self._figures, study.key)(study))
            _tables(study.tables())
            if isinstance(study, Causes):
                _figures(self._figures.modes(study))
            _text(*study.remarks())
            _note(study.note())
            _text(study.scope and f"Each section that follows is {study.scope}.")

    def _omit(self, why: str) -> None:
        self._omitted = True
        _text(why, kind="omitted")

    def opening(self) -> None:
        """How the file was read, and any doubts. This output carries the summary."""
        self._opened, record = True, json.dumps(self.summary, indent=2, allow_nan=False)
        _text(*self._words.opening(), kind="summary", json=record)
        _checks(self.summary["source"]["cautions"])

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
            return self._omit(f"There is no median or mean: {self._words.words.nobody}.")
        _text(self._notes.late("restricted mean"))

    def comparison(self) -> None:
        """The hazard ratio and the differences for a pair, and the log-rank test."""
        test, pair = self.summary["comparison"], self.summary["pair"]
        if not _tables(self._tables.comparison()):
            why = (pair["hazard_ratio"] if pair else test)["unavailable"]
            return self._omit(f"No comparison is made: {why}.")
        differences = self._notes.late("difference in survival or in mean time") if pair else ""
        _text(self._notes.logrank(), differences)

    def fits(self) -> None:
        """The four families, and bounds under an assumed shape."""
        lacking = self._notes.lacking("fits", "No shape is estimated")
        if not having(self.summary, "fits") and not having(self.summary, "known_shape"):
            return self._omit(" ".join(lacking))
        _text(*self._words.other_fits(), *lacking)
        _tables(self._tables.fits())
        _figures(self._figures.fits())

    def ageing(self) -> None:
        """The mean residual life test and plot."""
        lacking = self._notes.lacking("ageing", "Ageing is not tested")
        if not having(self.summary, "ageing"):
            weak = f"No sign of ageing is found, as is usual with under {WORTH_TESTING} failures."
            return self._omit(" ".join(lacking) or weak)
        _text(*lacking)
        _tables(self._tables.ageing())
        _figures(self._figures.ageing())

    def methods(self) -> None:
        """A paragraph for a paper, and its references."""
        methods = Methods(self.summary)
        _text(methods.paragraph())
        references = methods.references()
        items = "".join(f"<li>{escape(text)}</li>" for text in references)
        show.emit(f'<ul class="survbook-references">{items}</ul>', "\n".join(references))

    def reading(self) -> None:
        """How the file was read, in full. A notebook of version 0.1 opens with this."""
        if not self._opened:
            self.opening()
        _tables(self._tables.reading())
        _text(" ".join(self.summary["source"]["notes"]))
