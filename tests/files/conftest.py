import pytest

from survbook.files.reader import read_either


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    """The reading of a file of either kind, written with " / " between its rows."""
    path = tmp_path_factory.mktemp("files") / "data.csv"

    def read(text, using=read_either, **options):
        path.write_text(text.replace(" / ", "\n") + "\n", encoding="utf-8")
        return using(path, **options)

    return read
