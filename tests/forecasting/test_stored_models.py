"""Models that earlier releases saved. Never remake these files: add one when the format gets a new version."""

from pathlib import Path

import numpy as np
import pytest

from forecasting import Panel
from forecasting.archive import unpack
from forecasting.models.saving import unpack_model

STORED = Path(__file__).with_name("stored")


@pytest.mark.parametrize("version", ["1", "1-gp-ensemble", "1-lean", "2-pretrained"])
def test_a_blend_saved_by_an_earlier_release_gives_the_same_forecast(version):
    """The synthetic sales have a plan, a country, stock-outs, a new SKU and a grouping, to reach every feature."""
    blend = unpack_model((STORED / f"blend-{version}.safetensors").read_bytes())
    case = unpack("case", (STORED / f"case-{version}.safetensors").read_bytes())
    forecast = blend.predict(Panel.restore(case.parts["sales"]))
    np.testing.assert_allclose(forecast.mean, case.arrays["mean"], rtol=1e-3)
    np.testing.assert_allclose(forecast.quantiles, case.arrays["quantiles"], rtol=1e-3)
