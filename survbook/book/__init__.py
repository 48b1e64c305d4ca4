"""The book's machinery. A chapter needs only the names exported here."""

from survbook.book.parameters import settings
from survbook.book.show import checking, claim, figure, published, setup, table

__all__ = ["checking", "claim", "figure", "published", "settings", "setup", "table"]
