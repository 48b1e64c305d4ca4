"""The root finder, on equations whose roots are known."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from survbook.core.roots import edge, root

TARGETS = np.array([-40.0, -1, 0, 0.3, 25])


@pytest.mark.parametrize("with_slope", [False, True])
def test_a_function_on_which_newtons_method_alone_diverges(with_slope):
    def equation(x, rows):
        gap = x - TARGETS[rows]
        return (np.arctan(gap), 1 / (1 + gap**2)) if with_slope else np.arctan(gap)

    assert_allclose(root(equation, np.zeros(5)), TARGETS, atol=1e-9)


def test_a_root_out_of_reach_is_infinite():
    found = root(lambda x, rows: x - TARGETS[rows], np.zeros(5), reach=(-10, 10))
    assert_allclose(found, [-np.inf, -1, 0, 0.3, np.inf])


def test_it_steps_back_from_where_a_function_is_undefined():
    assert_allclose(root(lambda x, _: -np.log(2 - x) - 3, np.array([7.0])), 2 - np.exp(-3))


def test_no_root_raises_or_is_filled_in():
    with pytest.raises(ArithmeticError):
        root(lambda x, _: np.exp(x) + 1, np.zeros(1))
    assert root(lambda x, _: np.exp(x) + 1, np.zeros(1), unsolved=np.array([7])) == 7


def test_an_edge_is_found_to_the_last_bit_from_either_side():
    at = np.array([1e-300, 0.1, 1e300])
    assert [*map(list, edge(lambda x: x < at, 0 * at, np.inf))] == [[*np.nextafter(at, 0)], [*at]]
    assert list(edge(lambda x: x >= at, np.inf, 0 * at)[0]) == [*at]
