"""The manual's examples run."""

import re

import pytest
from support import ROOT


@pytest.mark.parametrize("page", ["README.md", "docs/simulation.md"])
def test_the_examples_run(page):
    blocks = re.findall(r"(?s)```python\n(.*?)```", (ROOT / page).read_text("utf-8"))
    local = [block for block in blocks if "dask" not in block]
    assert local
    exec("\n".join(local), {})
