import numpy as np
import pytest

from forecasting import Recipe
from forecasting.errors import ShortHistoryError
from forecasting.models.saving import pack_model, unpack_model
from tests.forecasting.tables import table

SMALL = {"lookback": 8, "patch": 4, "layers": 1, "steps": 2}
RECIPE = Recipe("patchtsdd-paper", SMALL, "style", horizon=4)


@pytest.fixture(scope="module")
def panel():
    """Two styles with a long history, interleaved, and a third that is too young to train on."""
    units = np.random.default_rng(0).uniform(1, 50, (6, 30))
    units[4:, :-10] = 0
    return table(units, style=["Black/White", "네이비"] * 2 + ["young"] * 2)


@pytest.fixture(scope="module")
def model(panel):
    return RECIPE.fit(panel)


def test_a_groups_forecast_is_that_of_a_model_fitted_on_it_alone(panel, model):
    own = panel.take(np.array([1, 3]))
    alone = Recipe("patchtsdd-paper", SMALL, horizon=4).fit(own).predict(own).mean
    assert np.array_equal(model.predict(panel).mean[[1, 3]], alone)
    assert np.array_equal(unpack_model(pack_model(model.group_models()["네이비"])).predict(own).mean, alone)


def test_a_group_too_short_to_fit_has_no_model_and_no_forecast(panel, model):
    assert list(model.group_models()) == ["Black/White", "네이비"]
    assert np.isnan(model.predict(panel).mean).any(axis=1).tolist() == [False] * 4 + [True] * 2


def test_no_group_long_enough_says_how_many_weeks_are_needed(panel):
    with pytest.raises(ShortHistoryError, match="12 weeks"):
        RECIPE.fit(panel.before(11))


def test_it_predicts_the_same_after_saving_and_for_some_skus_alone(panel, model):
    restored, expected = unpack_model(pack_model(model)), model.predict(panel).mean
    np.testing.assert_array_equal(restored.predict(panel).mean, expected)
    np.testing.assert_allclose(restored.predict(panel.take(np.array([2]))).mean, expected[[2]], rtol=1e-4)
    assert restored.recipe == RECIPE and list(restored.losses) == list(model.losses) != []


@pytest.mark.parametrize("grouping", ["style", "cluster"])
def test_quantiles_return_to_their_own_rows(panel, grouping):
    grouped, whole = (Recipe("moving-median", grouping=name).fit(panel).predict(panel) for name in (grouping, "all"))
    assert np.array_equal(grouped.quantiles, whole.quantiles)
