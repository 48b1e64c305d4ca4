"""Figures. Each takes ``ax=`` and returns the axes."""

from typing import Any

from survbook.exports import find


def __getattr__(name: str) -> Any:
    return find(__name__, name)
