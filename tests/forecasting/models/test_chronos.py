import sys
from types import SimpleNamespace

import pytest

from forecasting.errors import UsageError
from forecasting.models import _chronos


@pytest.fixture
def offline_library(monkeypatch):
    def from_pretrained(name):
        raise OSError("We couldn't connect.\nA long explanation follows.")

    library = SimpleNamespace(Chronos2Pipeline=SimpleNamespace(from_pretrained=from_pretrained))
    monkeypatch.setitem(sys.modules, "chronos", library)


def test_without_the_download_it_says_how_to_use_a_folder(offline_library):
    with pytest.raises(UsageError, match=r"Hugging Face hub.*CHRONOS_2_FOLDER.*couldn't connect\.$"):
        _chronos._pipeline(None)


def test_a_folder_with_no_model_is_named(offline_library, tmp_path):
    with pytest.raises(UsageError, match="holds no Chronos-2 model"):
        _chronos._pipeline(str(tmp_path))
