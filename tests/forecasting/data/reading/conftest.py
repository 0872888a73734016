import pytest

from forecasting.data.reading import ReadOptions, read_export


@pytest.fixture
def save(tmp_path):
    """Writes bytes, text or lines as a file."""

    def write(content, name="sales.csv"):
        if isinstance(content, list):
            content = "\n".join(content) + "\n"
        path = tmp_path / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return write


@pytest.fixture
def read(save):
    return lambda content, **options: read_export(save(content), ReadOptions(**options))
