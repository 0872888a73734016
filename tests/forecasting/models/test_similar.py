from dataclasses import replace

import numpy as np
import pytest

from forecasting import Forecast, Recipe
from forecasting.evaluation.metrics import total_wape
from forecasting.models.similar import borrow
from tests.forecasting.tables import table

PAST, HORIZON = 60, 12
STYLE, COLOR, SIZE = np.indices((4, 5, 6)).reshape(3, -1)
LEVEL = np.array([40, 80, 160, 320])[STYLE] * 0.8**COLOR * np.array([0.5, 1, 2, 2, 1, 0.5])[SIZE]
HIDDEN = np.random.default_rng(0).permutation(len(LEVEL)) % 10 == 0


def demand(level=LEVEL):
    """Even styles peak in winter, and odd ones in summer."""
    wave = np.cos(2 * np.pi * np.arange(PAST + HORIZON) / 52) * np.where(STYLE % 2, -0.6, 0.6)[:, None]
    return level[:, None] * (1 + wave)


def history(level=LEVEL, keep=0):
    units = np.random.default_rng(1).poisson(demand(level)[:, :PAST]).astype(float)
    units[HIDDEN, : PAST - keep] = np.nan
    return table(units, style=STYLE, color=COLOR, size=SIZE)


def forecast_of_others(level=LEVEL):
    mean = np.where(HIDDEN[:, None], np.nan, demand(level)[:, PAST:])
    return Forecast(mean, np.stack([mean] * 3))


def similar(panel):
    return Recipe("similar-skus", horizon=HORIZON).fit(panel).predict(panel)


def test_a_new_sku_gets_its_styles_level_and_season_by_its_color_and_size_shares():
    borrowed = borrow(history(), forecast_of_others(), HIDDEN).mean[HIDDEN]
    actual = demand()[HIDDEN, PAST:]
    np.testing.assert_allclose(borrowed.mean(axis=1), actual.mean(axis=1), rtol=0.3)
    np.testing.assert_allclose(borrowed / borrowed[:, :1], actual / actual[:, :1], rtol=0.03)


def test_only_the_chosen_rows_change_and_what_they_held_is_ignored():
    given = forecast_of_others()
    filled = borrow(history(), given, HIDDEN)
    assert np.isnan(given.mean[HIDDEN]).all()
    assert np.array_equal(filled.quantiles[:, ~HIDDEN], given.quantiles[:, ~HIDDEN])
    assert np.array_equal(borrow(history(), Forecast(np.nan_to_num(given.mean, nan=1e6)), HIDDEN).mean, filled.mean)


def test_the_model_beats_the_styles_plain_average():
    mean, actual = similar(history()).mean, demand()[HIDDEN, PAST:]
    average = np.stack([mean[~HIDDEN & (style == STYLE)].mean(axis=0) for style in STYLE[HIDDEN]])
    assert total_wape(actual=actual, forecast=mean[HIDDEN]) < 0.6 * total_wape(actual=actual, forecast=average)


def test_a_few_weeks_of_its_own_pull_a_sku_from_its_peers_and_narrow_its_band():
    level = LEVEL * np.random.default_rng(2).lognormal(0, 0.6, len(LEVEL))
    actual = demand(level)[HIDDEN, PAST:]
    errors, widths = [], []
    for keep in (0, 4):
        result = borrow(history(level, keep), forecast_of_others(level), HIDDEN)
        low, middle, high = result.quantiles[:, HIDDEN]
        assert ((low < actual) & (actual < high)).mean() > 0.6
        errors.append(total_wape(actual=actual, forecast=result.mean[HIDDEN]))
        widths.append(((high - low) / middle).mean())
    assert errors[1] < errors[0] / 2 and widths[1] < widths[0] / 1.5


def test_a_style_never_seen_gets_the_shares_at_an_ordinary_level():
    panel = history()
    panel = replace(panel, attributes=panel.attributes.assign(style=np.where(HIDDEN, "new", STYLE.astype(str))))
    level = borrow(panel, forecast_of_others(), HIDDEN).mean[HIDDEN].mean(axis=1)
    per_share = level / (LEVEL / np.array([40, 80, 160, 320])[STYLE])[HIDDEN]
    assert per_share.min() > 80 and per_share.max() < 160


def test_a_sku_that_does_not_sell_stays_at_zero_and_a_new_one_does_not():
    result = similar(table([[10] * 20, [10] * 20, [0] * 20, [np.nan] * 20]))
    assert result.mean[:, 0] == pytest.approx([10, 10, 0, 10])


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "units",
    [
        [[np.nan]],
        [[3]],
        [[3], [np.nan]],
        [[0, 0], [np.nan, np.nan]],
        [[5, 5], [np.nan, 9]],
        [[1] + [0] * 20, [0] * 20 + [4]],
    ],
)
def test_the_thinnest_tables_give_finite_forecasts(units):
    result = similar(table(units))
    assert np.isfinite(result.mean).all() and np.isfinite(result.quantiles).all()


def test_row_numbers_are_not_mistaken_for_a_mask():
    with pytest.raises(ValueError, match="mask"):
        borrow(history(), forecast_of_others(), np.flatnonzero(HIDDEN))


@pytest.mark.parametrize("first_week", [0.05, 20], ids=["a few days", "an opening order"])
def test_an_odd_first_week_is_not_taken_for_the_rate_of_sale(first_week):
    level = LEVEL * np.random.default_rng(2).lognormal(0, 0.6, len(LEVEL))
    usual = history(level, keep=3)
    units = usual.units.copy()
    units[HIDDEN, -3] = np.ceil(units[HIDDEN, -3] * first_week)
    odd, plain = (
        borrow(panel, forecast_of_others(level), HIDDEN).mean[HIDDEN].sum()
        for panel in (replace(usual, units=units), usual)
    )
    assert odd == pytest.approx(plain, rel=0.05)
