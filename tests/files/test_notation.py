"""`Sample.parse` and a file of the same text agree."""

import pytest

from survbook.core.sample import Sample
from survbook.files.reader import read_sample


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("text", "time", "event"),
    [
        ("100,200,300", [100, 200, 300], [1, 1, 1]),
        ("6,7,9 +", [6, 7, 9], [1, 1, 0]),
        ("6.5,7.5", [6.5, 7.5], [1, 1]),
        ("[6, 7, 9]", [6, 7, 9], [1, 1, 1]),
        ("6 +, 7,\n9*", [6, 7, 9], [0, 1, 0]),
        ("6, >7, 9", [6, 7, 9], [1, 0, 1]),
    ],
)
def test_text_reads_as_a_file_does(read, text, time, event):
    for sample in Sample.parse(text), read(text, read_sample):
        assert (sample.time.tolist(), sample.event.tolist()) == (time, event)


@pytest.mark.parametrize(
    ("text", "time"),
    [
        ("6,5", [6, 5]),
        ("6,7+, 9", [6, 7, 9]),
        ("1,200; 1,500", [1, 200, 1, 500]),
        ("1 200, 1 500+", [1, 200, 1, 500]),
        ("6,5; 7.5", [6, 5, 7.5]),
    ],
)
def test_what_a_file_is_refused_for_draws_a_warning(read, text, time):
    with pytest.warns(UserWarning, match="taken as separate times.*no commas") as caught:
        assert Sample.parse(text).time.tolist() == time
    assert caught[0].filename == __file__
    with pytest.raises(ValueError, match="comma|decimal"):
        read(text, read_sample)


@pytest.mark.parametrize(
    ("text", "time"),
    [("6,05; 7,5+", [6.05, 7.5]), ("10,20 30,40", [10, 20, 30, 40]), ("9\n1 200", [9, 1, 200])],
)
def test_a_comma_is_a_decimal_mark_only_between_semicolons(text, time):
    with pytest.warns(UserWarning, match="is taken as"):
        assert Sample.parse(text).time.tolist() == time


@pytest.mark.parametrize("text", ["1,050, 2,300", "1 000; 2 500", "6,05 7,5", "1 000 2 500"])
def test_no_time_opens_with_a_zero(text):
    with pytest.raises(ValueError, match="seems to be one time"):
        Sample.parse(text)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("text", ["6,7,8 9,10,11", "6,7,8;9,10,11", "6+,7, 8\n9\t10 ,11;"])
def test_commas_that_no_number_could_hold(text):
    assert Sample.parse(text).time.tolist() == [6, 7, 8, 9, 10, 11]
