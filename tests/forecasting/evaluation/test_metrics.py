import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import array_shapes, arrays

from forecasting.evaluation import metrics

ACTUAL = np.array([[10, 20, 30], [0, 4, 0], [0, 0, 0]])
FORECAST = np.array([[12, 15, 30], [1, 1, 1], [0, 2, 0]])  # errors: 2 -5 0, 1 -3 1, 0 2 0; 64 units sold

RELATIVE = [metrics.wape, metrics.mean_sku_wape, metrics.total_wape, metrics.bias, metrics.mape]
EVERY = [*RELATIVE, metrics.mae, metrics.rmse, metrics.correlation, metrics.psfa]


@st.composite
def cases(draw):
    """Actuals of which the first SKU's sell and vary, a forecast and a mask."""
    shape = draw(array_shapes(min_dims=2, max_dims=2, min_side=2, max_side=5))
    actual, forecast = (draw(arrays(float, shape, elements=st.integers(0, 50))) for _ in range(2))
    mask = draw(arrays(bool, shape))
    actual[0, :2], mask[0, :2] = (1, 2), True
    return actual, forecast, mask


@pytest.mark.parametrize(
    ("metric", "expected"),
    [
        (metrics.wape, 100 * 14 / 64),
        (metrics.mean_sku_wape, 100 * (7 / 60 + 5 / 4) / 2),
        (metrics.total_wape, 100 * (3 + 1 + 2) / 64),
        (metrics.bias, 100 * -2 / 64),
        (metrics.mae, 14 / 9),
        (metrics.rmse, math.sqrt(44 / 9)),
        (metrics.mape, 100 * (0.2 + 0.25 + 0 + 0.75) / 4),
        (metrics.correlation, (180 / math.sqrt(200 * 186) + 0) / 2),
        (metrics.psfa, 1 - (2 / 12 + (5 / 20 * 20 / 24 + 3 / 4 * 4 / 24) + 0) / 3),
    ],
)
def test_worked_values(metric, expected):
    assert metric(actual=ACTUAL, forecast=FORECAST) == pytest.approx(expected)


def test_psfa_gives_each_category_an_equal_say():
    score = metrics.psfa(actual=ACTUAL, forecast=FORECAST, categories=["tops", "socks", "socks"])
    assert score == pytest.approx(1 - (2 / 12 + 5 / 20 + 3 / 4) / 6)


def test_pinball_charges_a_low_p90_more_than_a_high_one():
    quantiles = np.array([4, 12, 15]).reshape(3, 1, 1)
    assert metrics.pinball(actual=[[10]], quantiles=quantiles) == pytest.approx(200 * (0.6 + 1 + 0.5) / 3 / 10)
    assert metrics.pinball(actual=[[20]], quantiles=quantiles) == pytest.approx(200 * (1.6 + 4 + 4.5) / 3 / 20)


def test_unsold_names_the_skus_that_are_left_out():
    assert metrics.unsold(actual=ACTUAL).tolist() == [False, False, True]
    assert metrics.unsold(actual=ACTUAL, mask=ACTUAL != 4).tolist() == [False, True, True]


@pytest.mark.parametrize("metric", EVERY)
@given(case=cases())
def test_scores_are_finite_and_blind_to_cells_that_are_not_scored(metric, case):
    actual, forecast, mask = case
    score = metric(actual=actual, forecast=forecast, mask=mask)
    assert math.isfinite(score)
    assert metric(actual=np.where(mask, actual, 1e9), forecast=np.where(mask, forecast, np.nan), mask=mask) == score
    assert metric(actual=np.where(mask, actual, np.nan), forecast=forecast) == score


@given(cases())
def test_scores_keep_their_order_and_ignore_the_unit(case):
    actual, forecast, mask = case
    both = {"actual": actual, "forecast": forecast, "mask": mask}
    assert abs(metrics.bias(**both)) <= metrics.total_wape(**both) <= metrics.wape(**both)
    assert metrics.mae(**both) <= metrics.rmse(**both) + 1e-9
    assert 0 <= metrics.psfa(**both) <= 1
    assert abs(metrics.correlation(**both)) <= 1 + 1e-9
    median = metrics.pinball(actual=actual, quantiles=forecast[None], levels=[0.5], mask=mask)
    assert median == pytest.approx(metrics.wape(**both))
    for metric in RELATIVE:
        assert metric(actual=actual * 12, forecast=forecast * 12, mask=mask) == pytest.approx(metric(**both))
        assert metric(actual=actual, forecast=actual, mask=mask) == 0


def test_correlation_of_one_series_is_numpys():
    actual, forecast = np.random.default_rng(0).random((2, 30))
    assert metrics.correlation(actual=actual, forecast=forecast) == pytest.approx(np.corrcoef(actual, forecast)[0, 1])


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("metric", EVERY)
def test_a_missing_forecast_or_an_empty_mask_gives_nan(metric):
    forecast = FORECAST.astype(float)
    forecast[2, 2] = np.nan
    assert math.isnan(metric(actual=ACTUAL, forecast=forecast))
    assert math.isnan(metric(actual=ACTUAL, forecast=FORECAST, mask=np.zeros((3, 3))))


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("metric", RELATIVE)
def test_a_percentage_of_no_sales_is_nan(metric):
    assert math.isnan(metric(actual=0 * ACTUAL, forecast=FORECAST))


def test_shapes_are_never_broadcast():
    with pytest.raises(ValueError, match=r"\(3, 3\).*\(3, 1\)"):
        metrics.wape(actual=ACTUAL, forecast=FORECAST[:, :1])
    with pytest.raises(ValueError, match="mask"):
        metrics.wape(actual=ACTUAL, forecast=FORECAST, mask=[True, False, True])
