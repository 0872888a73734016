from dataclasses import replace

import numpy as np
import pytest

from forecasting import Panel
from forecasting._demand import Demand
from forecasting._ensemble.calibration import Calibration, Outcome, calibrate

SKUS, HORIZON, ORIGINS = 40, 12, 64
RAW = Demand.of(np.full((SKUS, HORIZON), 60.0), 0.3, lasting_share=0)


def held(ranges, sums):
    return ((ranges[0] <= sums) & (sums <= ranges[-1])).mean()


@pytest.mark.parametrize(
    "truth",
    [Calibration(1.0, 0.1, 0.05, 0.03), Calibration(1.5, 0.7, 0.5, 0.4)],
    ids=["calm and apart", "wild and together"],
)
def test_calibrated_ranges_hold_four_times_in_five_on_later_sales(truth):
    sales = truth.apply(RAW).sample(ORIGINS + 512)
    past, later = sales[..., :ORIGINS], sales[..., ORIGINS:]
    outcomes = [Outcome(HORIZON * number, RAW, past[..., number]) for number in range(ORIGINS)]
    demand = calibrate(Calibration(), outcomes).apply(RAW)
    assert held(demand.quantiles()[..., None], later) == pytest.approx(0.8, abs=0.06)
    assert held(demand.total(groups=np.arange(SKUS))[..., None], later.sum(axis=1)) == pytest.approx(0.8, abs=0.07)
    assert held(demand.total(), later.sum(axis=(0, 1))) == pytest.approx(0.8, abs=0.12)
    assert abs(held(Calibration().apply(RAW).total(), later.sum(axis=(0, 1))) - 0.8) > 0.15


def test_origins_that_share_their_weeks_count_for_less():
    sales = Calibration(band=1.6).apply(RAW).sample(6)
    bands = [
        calibrate(Calibration(), [Outcome(step * number, RAW, sales[..., number]) for number in range(6)]).band
        for step in (1, HORIZON)
    ]
    assert 1 < bands[0] < bands[1] < 1.6


def test_bands_are_never_narrowed():
    sales = Calibration(band=0.5).apply(RAW).sample(6)
    assert calibrate(Calibration(), [Outcome(HORIZON * each, RAW, sales[..., each]) for each in range(6)]).band == 1


def test_a_shop_whose_total_was_often_missed_gets_a_further_lasting_error():
    def surprise(factors):
        outcomes = [Outcome(HORIZON * each, RAW, RAW.mean * factor) for each, factor in enumerate(factors)]
        return calibrate(Calibration(), outcomes).surprise

    assert surprise([1, 1, 2]) == 0
    assert 0.1 < surprise([1.3, 0.7, 1.25]) < 0.3


def test_with_nothing_sold_the_prior_stands():
    assert calibrate(Calibration(), [Outcome(9, RAW, np.full(RAW.mean.shape, np.nan))]) == Calibration()


def test_a_shop_in_its_first_year_has_a_wider_range_for_its_total():
    young, old = (Calibration.prior(Panel.from_array(np.ones((1, weeks)))).apply(RAW).total() for weeks in (36, 150))
    assert np.ptp(young) > 1.5 * np.ptp(old)


def test_a_slow_sellers_rate_is_uncertain_even_if_its_band_shows_only_counting_noise():
    slow = replace(RAW, mean=RAW.mean / 600, weekly=0 * RAW.weekly)
    assert (Calibration().apply(slow).error > 0.2).all()
