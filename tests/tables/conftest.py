import pytest

from ghatlib.app.readers.cases import read_table


@pytest.fixture(scope="session")
def read(tmp_path_factory):
    """Read text or bytes as the file cases.csv."""
    path = tmp_path_factory.mktemp("tables") / "cases.csv"

    def read(content, **options):
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_table(path, **options)

    return read
