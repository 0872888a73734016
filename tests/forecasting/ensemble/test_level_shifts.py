import numpy as np
import pytest

from forecasting import Panel
from forecasting._demand import Demand
from forecasting._ensemble.level_shifts import with_level_shifts
from tests.forecasting.panels import sold

WEEKS = np.arange(-160, 24)
USUAL = 200 * (1 + 0.5 * np.sin(2 * np.pi * WEEKS / 52))


def forecast_over_usual(factors):
    """Of a model that forecasts the usual sales, whatever has happened."""
    panel = Panel.from_array(sold((USUAL * factors)[None, :160]))
    return with_level_shifts(Demand.of(USUAL[None, 160:]), panel).mean.sum() / USUAL[160:].sum()


@pytest.mark.parametrize("weeks_ago", [8, 20, 34])
@pytest.mark.parametrize("factor", [2, 3])
def test_a_clear_step_up_is_kept(weeks_ago, factor):
    assert forecast_over_usual(np.where(-weeks_ago <= WEEKS, factor, 1)) == pytest.approx(factor, rel=0.08)


NO_STEPS = {
    "no change": np.ones(len(WEEKS)),
    "a short spike": np.where(WEEKS >= -2, 2, 1),
    "a closure in the same weeks of last year": np.where((WEEKS >= -68) & (WEEKS < -52), 0.4, 1),
    "a closure that is just over": np.where((WEEKS >= -15) & (WEEKS < -3), 0.25, 1),
    "a step down, which the network follows": np.where(WEEKS >= -20, 0.4, 1),
    "a panic that is just over": np.where((WEEKS >= -15) & (WEEKS < -3), 2.5, 1),
    "a fade": 0.94 ** (WEEKS + 26).clip(0),
}


@pytest.mark.parametrize("factors", NO_STEPS.values(), ids=NO_STEPS)
def test_what_is_no_step_changes_nothing(factors):
    assert forecast_over_usual(factors) == 1
