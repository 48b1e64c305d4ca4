"""From a file of any format, or a data frame, to a `Table`."""

from survbook.files.load.layout import Request
from survbook.files.load.sources import load

__all__ = ["Request", "load"]
