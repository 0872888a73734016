import numpy as np
import pytest

from forecasting import Forecast, Panel, Recipe
from forecasting._ensemble.calibration import Calibration
from forecasting._ensemble.ensemble import Ensemble
from forecasting._ensemble.mixing import mix
from forecasting._ensemble.trust import trust
from forecasting._ensemble.weights import fit_weights
from forecasting.evaluation.backtest import Fold
from tests.forecasting.tables import table

HORIZON = 4
PANEL = table(np.full((80, 20), 100.0), style=np.arange(80) // 2)
HALVES = np.full((2, 2), 0.5)
LEARNERS = [Recipe(name, horizon=HORIZON) for name in ("patchtsdd", "gp-ensemble", "seasonal-naive")]


def level(units, half_width=None, skus=80):
    mean = np.full((skus, HORIZON), float(units))
    return Forecast(mean, None if half_width is None else np.stack([mean - half_width, mean, mean + half_width]))


def test_the_band_lies_between_two_members_and_either_will_do_alone():
    narrow, wide = level(100, 20), level(100, 40)
    fields = ([narrow, None], [narrow, wide], [None, wide])
    highs = [mix(PANEL, members, HALVES, HORIZON).quantiles()[2, 0, 0] for members in fields]
    assert highs == pytest.approx([120, 130, 140], abs=2)


def test_with_no_member_recent_sales_stand_in_and_have_a_band():
    demand = mix(PANEL, [None, None], HALVES, HORIZON)
    assert (demand.mean == 100).all()
    assert set(demand.method) == {"fallback: recent sales"}
    assert np.ptp(demand.quantiles()[:, 0, 0]) > 50


def test_a_member_keeps_its_weight_near_the_network_and_loses_it_for_a_style_far_away():
    other = level(99).mean.copy()
    other[:2] = 300
    kept = trust(Forecast(other), level(100, 30), PANEL)[:, 0]
    assert (kept[:2] < 0.1).all()
    assert (kept[2:] > 0.7).all()


def test_a_member_that_misses_a_peak_of_the_whole_shop_loses_its_weight_in_that_week():
    peak = np.where(np.arange(HORIZON) == 2, 3, 1)
    network = Forecast(level(100).mean * peak, level(100, 30).quantiles * peak)
    assert mix(PANEL, [network, level(100)], HALVES, HORIZON).mean[0] == pytest.approx(100 * peak, rel=0.02)


def test_weeks_that_are_unknown_change_no_weight_but_weeks_with_no_sale_do():
    def kept(recent):
        units = np.full((2, 40), 100.0)
        units[0, -8:] = recent
        return trust(level(100, skus=2), level(100, 30, skus=2), Panel.from_array(units))[0, 0]

    assert kept(np.nan) == kept(100) == 1
    assert kept(0) < 0.5


def folds(count, guesses):
    actual = np.random.default_rng(0).normal(100, 3, (80, HORIZON))
    return [Fold(PANEL, actual, dict(zip(LEARNERS, map(level, guesses), strict=True)), {})] * count


def test_weights_leave_the_prior_as_evidence_grows():
    shares = [fit_weights(LEARNERS, folds(count, (110, 113, 150)))[0, 0] for count in (0, 1, 4, 40)]
    assert shares == sorted(shares)
    assert shares[1] - shares[0] < 0.1
    assert shares[-1] > 0.9


def test_a_plain_rule_gets_weight_only_by_being_far_better():
    assert fit_weights(LEARNERS, folds(4, (110, 110, 108)))[0, 2] == 0
    assert fit_weights(LEARNERS, folds(4, (140, 140, 100)))[0, 2] > 0.9


def test_a_slow_seller_has_not_stopped_until_a_whole_year_has_passed():
    units = np.zeros((3, 150))
    units[0, :130:10], units[1, :80:10] = 1, 1
    ensemble = Ensemble(HORIZON, np.ones((2, 1)), Calibration())
    demand = ensemble.demand(Panel.from_array(units), [level(1, 1, skus=3)])
    assert demand.method.tolist() == ["blend", "zero: stopped selling", "zero: never sold"]
    assert demand.mean.any(axis=1).tolist() == [True, False, False]
