"""The studies that an option adds to a report: each has its numbers, its words and its tables."""

from __future__ import annotations

from survbook.report.parts import Part
from survbook.report.studies.accelerated import Accelerated
from survbook.report.studies.adjusted import Adjusted
from survbook.report.studies.causes import Causes
from survbook.report.studies.study import Study

#: By their keys in the summary, which are None for a study that was not asked for.
STUDIES = {study.key: study for study in (Adjusted, Accelerated, Causes)}


def study_of(summary: Part) -> Study | None:
    """The study of a report, which has at most one."""
    return next((study(summary) for key, study in STUDIES.items() if summary.get(key)), None)
