"""`Sample.parse` and a file of the same text agree."""

import pytest

from survbook.core.sample import Sample
from survbook.files.reader import read_sample


@pytest.mark.parametrize(
    ("text", "time", "event"),
    [
        ("6,5; 7,5+", [6.5, 7.5], [1, 0]),
        ("6,5 7,25", [6.5, 7.25], [1, 1]),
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
    "text", ["6,5", "1,200, 1,500", "1,200; 1,500", "1 200, 1 500+", "6,5; 7.5"]
)
def test_text_with_two_readings_is_refused_as_a_file_is(read, text):
    with pytest.raises(ValueError, match="comma"):
        Sample.parse(text)
    with pytest.raises(ValueError, match="comma|decimal"):
        read(text, read_sample)
