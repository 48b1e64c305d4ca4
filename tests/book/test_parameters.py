"""Parameters arrive as they were meant, and a reader can add one."""

import nbformat
import numpy as np
import pytest
from matplotlib import rc_context

from survbook import book
from survbook.book import parameters

CELL = "sample_sizes = [5]  # sizes\nmine = 1  # a reader's own"
NOTEBOOK = nbformat.v4.new_notebook(
    cells=[nbformat.v4.new_code_cell(CELL, metadata={"tags": ["parameters"]})]
)


@pytest.fixture(autouse=True)
def restore_the_look():
    with rc_context(), np.printoptions():
        yield


@pytest.mark.parametrize(
    ("name", "text", "value"),
    [
        ("sample_sizes", "[010, 12]", [10, 12]),
        ("sample_sizes", "[08, 1_000, 1e2]", [8, 100, 1000]),
        ("mine", "[010, 09, 1e3, 0.5, -007]", [10, 9, 1000.0, 0.5, -7]),
        ("mine", "1:30", "1:30"),
        ("mine", "'010'", "010"),
    ],
)
def test_numbers_are_decimal(name, text, value):
    assert parameters.from_command_line(NOTEBOOK, [(name, text)]) == {name: value}


@pytest.mark.parametrize("text", ["1:30", "0x10", "[0b11]"])
def test_other_bases_are_refused(text):
    with pytest.raises(book.ParameterError, match="whole number"):
        parameters.from_command_line(NOTEBOOK, [("sample_sizes", text)])


def test_setup_checks_the_books_parameters_and_a_readers_own():
    given = {"sample_sizes": "[12, 7]", "doses": "[2, 0.5]", "title": "010"}
    book.setup(given, sample_sizes=(2, 200), doses=(0, 10))
    assert given == {"sample_sizes": [7, 12], "doses": [2, 0.5], "title": "010"}
    assert book.settings(title="010") == ("010",)


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"seed": -1, "doses": 1}, "seed must be a whole number"),
        ({"doses": [1, 11]}, "takes doses from 0 to 10, not 11"),
        ({"doses": "many"}, "not 'many'"),
        ({}, "doses has limits, but no value"),
    ],
)
def test_setup_refuses(given, message):
    with pytest.raises(book.ParameterError, match=message):
        book.setup(given, doses=(0, 10))


def test_a_word_must_be_among_the_chapters_choices():
    book.setup({"family": "gamma"}, family={"weibull", "gamma"})
    for wrong in ("Gamma", ["gamma"], 2):
        with pytest.raises(book.ParameterError, match="one of 'gamma', 'weibull' for family"):
            book.setup({"family": wrong}, family={"weibull", "gamma"})
