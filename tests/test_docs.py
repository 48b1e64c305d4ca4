"""The manual's examples run, and give what they say."""

import re

import numpy as np
from support import ROOT


def examples(page):
    blocks = re.findall(r"(?s)```python\n(.*?)```", (ROOT / page).read_text("utf-8"))
    return "\n".join(block for block in blocks if "dask" not in block)


def test_the_experiment_runs():
    exec(examples("docs/simulation.md"), names := {})
    assert names["coverage"].axes == ("n", "censoring", "method", "t")


def test_the_readme_gives_the_numbers_in_its_comments():
    exec(code := examples("README.md"), names := {})
    results = re.findall(r"(?m)^(.*)  # (\d[^:\n]*)", code)
    assert results
    for call, comment in results:
        quoted = re.findall(r"[\d.]+", comment)
        for text, value in zip(quoted, np.ravel(eval(call, names)), strict=True):
            assert f"{value:.{len(text.partition('.')[2])}f}" == text
