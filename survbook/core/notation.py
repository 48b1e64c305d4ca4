"""Times as a textbook lists them: 6, 6+, 7."""

from __future__ import annotations

import re


def parse_times(text: str) -> tuple[list[float], list[bool]]:
    """The times in `text`, and whether each is a failure."""
    if not isinstance(text, str):
        raise ValueError(f"parse takes text such as '6, 6+, 7', not {type(text).__name__}")
    time: list[float] = []
    event: list[bool] = []
    for token in re.split(r"\s*[,;]\s*|\s+", text.strip().rstrip(",;")) if text.strip() else []:
        match = re.fullmatch(r"(-?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)([+*⁺]?)", token)
        if not match:
            raise ValueError(
                f"entry {len(time) + 1} is {repr(token) if token else 'missing'}: "
                "write a time as 6, or as 6+ if it is censored"
            )
        time.append(float(match[1]))
        event.append(not match[2])
    return time, event
