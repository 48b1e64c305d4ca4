"""What a study must say."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import ClassVar

from survbook.report.parts import Part
from survbook.report.query import Query
from survbook.report.sheets import Sheet, Tabulating

#: By heading, some points, each in the pieces of its text.
Topics = dict[str, Iterable[Iterable[str]]]


class Study(Tabulating):
    """The words and tables for one part of a summary, which `analyse` makes."""

    key: ClassVar[str]
    heading: ClassVar[str]
    #: Whether the usual sections apply too, and what their findings' headings then gain.
    pools: ClassVar[bool] = True
    beside: ClassVar[str] = ""
    #: What each of those sections is, in the words "Each section that follows is ...".
    scope: ClassVar[str] = ""

    def __init__(self, summary: Part) -> None:
        super().__init__(summary)
        self.part = summary[self.key]

    @staticmethod
    def analyse(query: Query, times: list[float]) -> Part | None:
        """The study's numbers, or None if the query does not ask for it."""
        raise NotImplementedError

    def findings(self) -> Topics:
        """The topics that open the report."""
        raise NotImplementedError

    def cautions(self) -> Iterator[str]:
        """What a reader must know before quoting them."""
        raise NotImplementedError

    def tables(self) -> Iterator[Sheet]:
        """The tables of the study's section."""
        raise NotImplementedError

    def remarks(self) -> Iterator[str]:
        """The paragraphs under those tables: its tests, and the reason for any missing part."""
        raise NotImplementedError

    def note(self) -> str:
        """How to read the section."""
        raise NotImplementedError

    def methods(self) -> Iterator[str]:
        """Its share of the methods paragraph."""
        raise NotImplementedError
