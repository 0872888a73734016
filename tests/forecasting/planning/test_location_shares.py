import numpy as np
import pandas as pd
import pytest

from forecasting._demand import Demand
from forecasting.data.chain_demo import make_chain
from forecasting.planning._inventory.buying import buy
from forecasting.planning._locations import locate
from forecasting.planning._locations.affinity import Shrinkage
from forecasting.planning._locations.families import Families
from forecasting.planning._locations.history import History
from forecasting.planning._locations.shares import Shares
from tests.forecasting.planning.chains import DEPOT, HORIZON, WEEKS, demand_of, first_week, read, sales_of

PAST = 40


def history_of(units):
    sku, location = np.nonzero(units.any(axis=2))
    sold = units[sku, location].astype(np.float32)
    return History(sku, location, units.shape[1], sold, np.ones(sold.shape, bool))


@pytest.fixture(scope="module")
def simulated():
    """The chain's demand is known up to its weekly noise, and the shares are fitted."""
    chain = make_chain(3, styles=12, shops=8, weeks=PAST + HORIZON, rate=2)
    history = history_of(chain.units[:, :, :PAST])
    shares, _ = Shares.fit(history, Families.of(chain.attributes))
    demand = Demand.of(chain.rates[:, :, PAST:].sum(axis=1), 0.05)
    return history, demand, shares, chain.units[history.sku, history.location, PAST:]


def test_the_band_of_a_total_holds_about_four_times_in_five(simulated):
    history, demand, shares, actual = simulated
    split = shares.split(demand.take(history.sku))
    low, high = split.total((0.1, 0.9), groups=np.arange(len(history.sku)))
    total = actual.sum(axis=1)
    assert 0.73 < np.mean((low <= total) & (total <= high)) < 0.9


def test_one_order_for_the_chain_has_less_safety_stock_than_the_shops_would_need_apart():
    shops = [f"Shop {number}" for number in range(8)]
    rates = {("A-M", shop): 1 for shop in shops}
    chain = read(rates, dict.fromkeys(rates, 0), lead_time_weeks=0)
    rates_apart = {(f"{shop}-M", shop): 1 for shop in shops}
    apart = read(rates_apart, dict.fromkeys(rates_apart, 0), lead_time_weeks=0)

    def safety_stock(inputs):
        return buy(inputs, demand_of(inputs)).orders["order"].sum() - len(shops)

    assert 0 < safety_stock(chain) < 0.75 * safety_stock(apart)


def test_the_chains_band_is_narrower_than_its_locations_bands_added_up(simulated):
    history, chain, shares, _ = simulated

    def width(demand):
        low, high = demand.total((0.1, 0.9), groups=np.arange(len(demand.mean)))
        return high - low

    assert (width(chain) < np.bincount(history.sku, width(shares.split(chain.take(history.sku))))).all()


def test_slow_sellers_shares_beat_both_their_own_sales_and_their_shops():
    chain = make_chain(4, styles=12, shops=8, weeks=PAST + 1, rate=0.15, carried=1)
    sku, location = np.indices(chain.units.shape[:2]).reshape(2, -1)
    sold = chain.units[sku, location, :PAST].astype(np.float32)
    history = History(sku, location, 9, sold, np.ones(sold.shape, bool))
    shares, _ = Shares.fit(history, Families.of(chain.attributes))
    truth = chain.rates[sku, location, PAST]

    def error(weight):
        return np.abs(weight * (np.bincount(sku, truth) / np.bincount(sku, weight))[sku] - truth).sum()

    own = sold[:, -20:].sum(axis=1) + 0.01
    assert error(shares.share) < 0.9 * min(error(own), error(np.bincount(location, own)[location]))


def test_shrinkage_is_weaker_where_shops_differ_more():
    random = np.random.default_rng(0)
    families = Families.of(pd.DataFrame({"style": np.arange(120).astype(str)}))

    def own_weight(deviation):
        units = random.poisson(random.lognormal(0, deviation, (120, 5, 1)), (120, 5, 30))
        return sum(1 / prior for prior in Shrinkage.fit(history_of(units), families).priors[2:])

    assert own_weight(0.8) > 5 * own_weight(0)


def test_a_size_that_a_shop_has_not_sold_borrows_from_its_size_curve():
    rates = {(f"{style}-{size}", "Even"): 2 for style in "ABCDE" for size in "SML"}
    rates |= {
        (f"{style}-{size}", "Large"): rate for style in "ABCD" for size, rate in zip("SML", (0.5, 2, 6), strict=True)
    }
    late = np.arange(len(WEEKS)) == len(WEEKS) - 1
    rates |= {(f"F-{size}", "Even"): late * 1.0 for size in "SML"} | {("F-M", "Large"): late * 1.0}
    forecast = first_week(read(rates))
    assert forecast["F-L", "Large"] > 2 * forecast["F-S", "Large"] > 0
    assert ("E-M", "Large") not in forecast


def test_a_closed_shop_is_named_and_a_new_one_gets_its_full_share():
    week = np.arange(len(WEEKS))
    inputs = read({("A-M", "Old"): 10, ("A-M", "Shut"): 10 * (week < 20), ("A-M", "New"): 10 * (week >= 26)})
    forecast = first_week(inputs)["A-M"]
    assert forecast["Shut"] == 0
    assert forecast["New"] == pytest.approx(forecast["Old"], rel=0.1)
    (warning,) = locate(inputs, demand_of(inputs)).warnings
    assert '"Shut"' in warning
    assert "New" not in warning


def test_neither_a_quiet_shop_nor_one_shut_for_a_week_has_closed():
    week = np.arange(len(WEEKS))
    inputs = read({("A-M", "Busy"): 50, ("A-M", "Quiet"): 1.0 * (week % 6 == 0), ("A-M", "Away"): 50 * (week < 29)})
    forecast = first_week(inputs)["A-M"]
    assert forecast["Quiet"] > 0
    assert forecast["Away"] == pytest.approx(forecast["Busy"], rel=0.1)


def test_weeks_out_of_stock_do_not_lower_a_share():
    sales = sales_of({(sku, shop): 8 for sku in ("A-M", "B-M", "C-M") for shop in ("North", "South")})
    is_out = (sales["sku"] == "A-M") & (sales["shop"] == "South") & (sales["week"] >= WEEKS[20])
    forecast = first_week(read(sales.assign(units=sales["units"] * ~is_out, in_stock=~is_out * 1)))
    assert forecast["A-M", "South"] == pytest.approx(forecast["A-M", "North"], rel=0.05)


def test_recent_weeks_count_more():
    rising = np.linspace(2, 20, len(WEEKS))
    forecast = first_week(read({("A-M", "Rising"): rising, ("A-M", "Falling"): rising[::-1]}))["A-M"]
    assert forecast["Rising"] > 3 * forecast["Falling"]


def test_a_single_location_has_the_chains_forecast_and_band():
    inputs = read({("A-M", "007"): 9}, {("A-M", DEPOT): 5}, warehouse=DEPOT)
    demand = demand_of(inputs)
    table = locate(inputs, demand).location_forecast.frame()
    assert list(table) == ["sku", "location", "week", "horizon", "forecast", "p10", "p50", "p90"]
    assert set(table["location"]) == {"007"}
    assert table[["p10", "p50", "p90"]].to_numpy().T.tolist() == demand.quantiles()[:, 0].tolist()


@pytest.mark.parametrize("sku", ["Style{}-M", "OneStyle-{}-M"])
def test_only_the_pairs_that_exist_are_forecast(sku):
    rates = {(sku.format(number), f"Shop {number}"): 3 for number in range(30)}
    assert set(first_week(read(rates)).index) == set(rates)


@pytest.mark.parametrize("weeks", [1, 2, 3])
def test_a_very_short_history_is_enough_for_shares(weeks):
    sales = sales_of({("A-M", "Big"): 30, ("A-M", "Small"): 10})
    forecast = first_week(read(sales[sales["week"] >= WEEKS[-weeks]]))
    assert forecast.tolist() == pytest.approx([30, 10], rel=0.1)
