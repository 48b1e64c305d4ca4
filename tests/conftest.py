import gc
import os

import matplotlib
import pytest
from hypothesis import settings

from survbook.book.runner import SMALL_ARRAYS

matplotlib.use("Agg")
os.environ.update(SMALL_ARRAYS | dict(os.environ))  # for the processes that run the tests
gc.set_threshold(20_000, 20, 20)  # as in survbook.book.workers.COLLECT_SELDOM

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=60, database=None)
settings.load_profile("seeded")


@pytest.fixture(autouse=True)
def close_figures():
    yield
    import matplotlib.pyplot as plt

    plt.close("all")
