import numpy as np
import pytest

from forecasting import Forecast
from forecasting.selection import intervals
from forecasting.selection.blending import fit_weights
from forecasting.selection.combining import Combiner
from forecasting.selection.totals import fit_common_error, totals_table
from tests.forecasting.panels import apparel


def test_weights_leave_the_prior_as_evidence_grows():
    actual = np.random.default_rng(0).normal(100, 40, (300, 12))
    members, prior = [Forecast(np.full((300, 12), level)) for level in (106.0, 100.0)], np.array([[0.9, 0.1]] * 2)
    shares = [fit_weights(prior, members, actual, origins)[:, 1] for origins in (0, 0.5, 2000)]
    assert shares[0].tolist() == [0.1, 0.1]
    assert (shares[0] < shares[1]).all()
    assert (shares[1] < 0.6).all()
    assert (shares[2] > 0.7).all()


def test_the_expected_value_and_the_median_get_weights_of_their_own():
    actual = np.where(np.random.default_rng(0).random((300, 24)) < 0.25, 50.0, 10.0)
    members = [Forecast(np.full((300, 24), level)) for level in (20.0, 10.0)]
    mean, median = fit_weights(np.full((2, 2), 0.5), members, actual, origins=4)
    assert mean[0] > 0.85
    assert median[1] > 0.85


def test_intervals_are_calibrated_by_horizon_and_by_volume():
    median = np.repeat(np.where(np.arange(6000) < 3000, 100.0, 1000.0)[:, None], 12, axis=1)
    spread = np.where(median > 500, 0.05, 0.15) * median * np.where(np.arange(12) >= 6, 2, 1)
    actual, reach = np.random.default_rng(0).normal(median, spread), np.stack([0.15 * median] * 2)
    edges = np.array([300.0, 2000.0])
    stretch = intervals.fit_stretch(median, median, reach, edges, actual, origins=100)
    low, _, high = intervals.stretched(median, median, reach, edges, stretch)
    for outside in (actual < low, actual > high):
        assert outside.reshape(2, 3000, 2, 6).mean(axis=(1, 3)) == pytest.approx(np.full((2, 2), 0.1), abs=0.025)


def test_the_band_lies_between_two_members_and_either_will_do_alone():
    panel, level = apparel(np.full((2, 20), 100)), np.full((2, 4), 100.0)
    network, processes = (Forecast(level, np.stack([level - reach, level, level + reach])) for reach in (10, 30))
    combiner = Combiner(4, np.full((2, 2), 0.5), processes=1)
    fields = ([network, None], [network, processes], [None, processes])
    narrow, both, wide = (combiner.combine(panel, members).quantiles[2, 0, 0] for members in fields)
    assert (narrow, wide) == (110, 130)
    assert narrow < both < wide


@pytest.mark.parametrize("shared_error", [0.03, 0.2])
def test_the_totals_band_is_as_wide_as_the_error_that_skus_share(shared_error):
    random, panel, mean = np.random.default_rng(0), apparel(np.ones((200, 20))), np.full((200, 12), 100.0)
    forecast = Forecast(mean, np.stack([mean - 13, mean, mean + 13]))
    outcomes = [random.normal(mean * random.normal(1, shared_error, 12), 10) for _ in range(60)]
    common = fit_common_error([(panel, forecast, actual) for actual in outcomes[:30]], ["total"], origins=300)
    band = totals_table(panel, mean, forecast.quantiles, common).query("level == 'total' and period == 'week'")
    totals = np.array([actual.sum(axis=0) for actual in outcomes[30:]])
    assert 0.7 < ((band.p10.to_numpy() <= totals) & (totals <= band.p90.to_numpy())).mean() < 0.9
