import pytest

from survbook.report import models


@pytest.fixture(autouse=True)
def few_resamples(monkeypatch):
    monkeypatch.setattr(models, "DRAWS", 4000)
