import numpy as np
import pandas as pd
import pytest

import survbook as sb

INF = np.inf


@pytest.mark.parametrize(
    ("low", "high", "message"),
    [
        ([1, 3], [2, 2], r"below low \(at index 1\)"),
        ([1, INF], [2, INF], "low has infinite"),
        ([1, 2], [2, np.nan], r"high has missing values \(at index 1\): write inf"),
        ([None, 2], [2, 3], "write 0"),
        ([-1], [2], "negative"),
        ([1, 2], [3], "differ in length"),
        ([], [], "shape"),
        (["1"], ["2"], "text"),
        (pd.DataFrame({"a": [1]}), pd.DataFrame({"b": [2]}), "DataFrame"),
        (pd.Series([1, 2]), pd.Series([3, 4], [1, 0]), "different indexes"),
    ],
)
def test_bad_bounds_are_refused(low, high, message):
    with pytest.raises(ValueError, match=message):
        sb.Inspections(low, high)


def test_bounds_that_differ_by_round_off_are_one_time():
    assert "exact=2" in repr(sb.Inspections([0.3, 0.1 + 0.2], [0.1 + 0.2, 0.3]))


def test_parts_keep_their_bounds_and_groups():
    batch = sb.Inspections([[0, 1, 2], [3, 4, 5]], [[1, 1, INF], [4, 6, 8]], ["a", "b", "a"])
    assert batch.split()["a"].high.tolist() == [[1, INF], [4, 8]]
    assert batch.replicate(1).to_frame().values.tolist() == [[3, 4, "a"], [4, 6, "b"], [5, 8, "a"]]


def test_a_method_for_samples_says_what_takes_inspections():
    with pytest.raises(ValueError, match="use turnbull or fit"):
        sb.kaplan_meier(sb.datasets.cracks())
