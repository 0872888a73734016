import pytest

from forecasting.data.reading import ReadOptions, read_export
from tests.forecasting.data.reading.examples import account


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
    """Every reading is also checked to account for all its units."""

    def checked(content, **options):
        reading = read_export(save(content), ReadOptions(**options))
        account(reading)
        return reading

    return checked
