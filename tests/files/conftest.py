import pytest

import densexplain as dx


@pytest.fixture
def read(tmp_path):
    """Read text, with "|" for a line end, or bytes as the file data.csv."""

    def read(content, **options):
        path = tmp_path / "data.csv"
        path.write_bytes(content.replace("|", "\n").encode() if isinstance(content, str) else content)
        return dx.read_table(path, **options)

    return read
