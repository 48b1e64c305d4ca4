"""What `book.explore` refuses. The browser tests move its controls."""

import pytest

import survbook as sb
from survbook import book

TABLE = sb.grid(
    lambda n, method, a, b: None if a == b == 2 else n * a,
    n=[5, 10],
    method=["wald", "exact"],
    a=[1, 2],
    b=[1, 2],
).table()


@pytest.mark.parametrize(
    ("table", "roles", "message"),
    [
        (TABLE, ("n", "method", {"a": 1}), "give each axis one role"),
        (TABLE, ("method", "n", {"a": 1, "b": 1}), "must be numbers"),
        (TABLE, ("n", "method", {"a": 3, "b": 1}), "the axis a has no 3"),
        (TABLE, ("n", "method", {"a": 2, "b": 2}), "the axis b has no 2"),
        (TABLE.select(a=1, b=1), ("n", "method", {}), "no controls"),
    ],
)
def test_mistakes(table, roles, message):
    with pytest.raises(ValueError, match=message):
        book.explore(table, *roles, "A caption.", "Some lines.")
