"""The book's machinery. A chapter needs only the names exported here."""

from survbook.book.controls import explore
from survbook.book.parameters import ParameterError, settings, setup
from survbook.book.prose import checking, claim
from survbook.book.show import figure, printed, published, table

__all__ = [
    "ParameterError",
    "checking",
    "claim",
    "explore",
    "figure",
    "printed",
    "published",
    "settings",
    "setup",
    "table",
]
