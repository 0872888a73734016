import numpy as np
import pytest

from forecasting import Panel
from forecasting.models.gp_ensemble.closures import without_closures
from tests.forecasting.panels import sold

WEEKS = np.arange(160)


def hidden_weeks(*spells, weeks=160):
    is_low = np.any([(start <= WEEKS) & (stop > WEEKS) for start, stop in spells], axis=0)
    panel = Panel.from_array(sold(np.tile(np.where(is_low, 5, 50), (6, 1)))).before(weeks)
    return np.flatnonzero(~without_closures(panel).observed.any(axis=0)).tolist()


def test_a_closure_that_the_other_years_lack_is_hidden():
    assert hidden_weeks((115, 125)) == list(range(115, 125))


@pytest.mark.parametrize(
    ("spells", "weeks"),
    [
        pytest.param([(30, 34), (84, 88), (133, 137)], 160, id="a yearly break that moves"),
        pytest.param([(20, 28)], 50, id="no other year"),
        pytest.param([(152, 160)], 160, id="not over"),
        pytest.param([(115, 117)], 160, id="a short dip"),
    ],
)
def test_other_low_spells_stay(spells, weeks):
    assert hidden_weeks(*spells, weeks=weeks) == []
