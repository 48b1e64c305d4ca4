"""Finite-sample theory."""

from typing import Any

from survbook.exports import find


def __getattr__(name: str) -> Any:
    return find(__name__, name)
