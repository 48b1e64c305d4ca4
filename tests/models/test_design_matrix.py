"""Formulas and lists of columns, the rank check, and the search for a way to infinity."""

import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import survbook as sb
from survbook.models.design_matrix import DesignMatrix
from survbook.models.estimable import escape, full_rank, standardised

COLUMNS = {
    "temp": [20, 60, 100, 60],
    "lot": ["b", "a", "c", "a"],
    "dose (mg)": [1.0, 2.0, 4.0, 8.0],
    "1/0 `": [True, False, False, True],
    "size": pd.Categorical(["S", "L", "S", "L"], ["S", "M", "L"]),
}
SAMPLE = sb.Sample([1, 2, 3, 4], group=list("xyyx"), covariates=COLUMNS)


def test_a_list_is_never_evaluated_and_the_group_is_a_column():
    matrix = DesignMatrix.of(SAMPLE, ["1/0 `", "lot", "group", "size"])
    assert matrix.names == ("1/0 `", "lot[T.b]", "lot[T.c]", "group[T.y]", "size[T.L]")
    assert matrix.terms["lot"] == (1, 2)
    expected = [[1, 0, 0, 1], [1, 0, 0, 0], [0, 0, 1, 0], [0, 1, 1, 0], [0, 1, 0, 1]]
    assert_array_equal(matrix.x, [expected])


def test_a_formula_codes_levels_as_a_list_does():
    listed, written = (DesignMatrix.of(SAMPLE, f) for f in (["lot", "size"], "1 + lot + size"))
    assert written.spec is not None
    assert (listed.names, listed.terms) == (written.names, written.terms)
    assert_array_equal(listed.x, written.x)


def test_transforms_and_new_rows():
    matrix = DesignMatrix.of(SAMPLE, "arrhenius(temp) + log(`dose (mg)`) + lot:center(temp)")
    assert_allclose(matrix.x[0, 0], 11604.518 / np.array([293.15, 333.15, 373.15, 333.15]))
    row = pickle.loads(pickle.dumps(matrix)).at({"temp": 0, "dose (mg)": np.e, "lot": "c"})
    assert_allclose(row, [11604.518 / 273.15, 1, 0, 0, -60])


@pytest.mark.parametrize("formula", [["x", "lot"], "I(x) + lot"])
def test_a_batch_has_a_row_for_each_sample(formula):
    x = np.arange(6.0).reshape(2, 3)
    batch = sb.Sample(x + 1, covariates={"x": x, "lot": list("aba")})
    assert_array_equal(DesignMatrix.of(batch, formula).x, [[row, [0, 1, 0]] for row in x])
    assert DesignMatrix.of(batch, "lot").x.shape == (1, 1, 3)


@pytest.mark.parametrize(
    ("formula", "cause"),
    [
        ("age", "age.*columns are.*'temp'"),
        (["age"], "no covariate 'age'.*'temp'"),
        ("arrhenius(temp - 300)", "absolute zero"),
        ("log(temp - 20)", r"log\(temp - 20\) is not a finite number \(at index 0\)"),
        ("temp - 1", "intercept"),
        ("lot ~ temp", "right-hand side"),
        ("temp +", "formula cannot be used"),
        (3, "formula"),
    ],
)
def test_a_bad_formula_is_refused_by_name(formula, cause):
    with pytest.raises(ValueError, match=cause):
        DesignMatrix.of(SAMPLE, formula)


@pytest.mark.parametrize(
    ("formula", "values", "cause"),
    [
        ("lot", {"lot": "d"}, "no 'lot' level 'd'"),
        ("size", {"size": "M"}, "no 'size' level 'M'"),
        ("C(temp)", {"temp": 61}, "not fitted.*temp.*61"),
        ("lot + temp", {"lot": "a"}, "each of .'lot', 'temp'"),
        ("temp", {"temp": np.inf}, "finite"),
        ("arrhenius(temp)", {"temp": -273.15}, "absolute zero"),
    ],
)
def test_bad_new_values_are_refused_by_name(formula, values, cause):
    with pytest.raises(ValueError, match=cause):
        DesignMatrix.of(SAMPLE, formula).at(values)


def rank_of(x, is_batch=False):
    z = standardised(np.array(x, float))[0]
    centred = z - z.mean(axis=-1, keepdims=True)
    return full_rank(centred @ centred.swapaxes(1, 2), (z**2).sum(axis=-1), "abcd", is_batch)


def test_rank_names_the_columns_at_fault():
    free, dummies = [3, 1, 4, 1, 5, 9], np.tile(np.eye(3), 2)
    with pytest.raises(ValueError, match="'b' is constant"):
        rank_of([[free, [0.1 + 0.2] * 3 + [0.3] * 3]])
    with pytest.raises(ValueError, match="^'b', 'c' and 'd' are collinear"):
        rank_of([[free, *dummies]])
    batch = [[free, 1e9 + dummies[0]], [free, np.multiply(free, 0.1)], [free, [7] * 6]]
    assert rank_of(batch, is_batch=True).tolist() == [True, False, False]


def test_escape_by_hand():
    assert escape(np.array([[1.0, 0], [-1, 1], [0, -1]])) is None
    # The first parameter is held from both sides, the second can only fall, and the third can
    # go either way, if the second falls faster.
    found = escape(np.array([[1.0, 0, 0], [-1, 0, 0], [0, -1, 1], [0, -1, -1]]))
    assert found.rises.tolist() == [False, False, True, True]
    assert (found.down.tolist(), found.up.tolist()) == ([False, True, True], [False, False, True])
    assert escape(np.array([[1.0, 0], [0, 1]]), np.array([[1.0, 1]])) is None
    assert escape(np.array([[1.0, 0]]), np.array([[1.0, 1]])).down.tolist() == [False, True]
