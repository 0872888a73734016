from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from forecasting import advise
from forecasting.data.chain_demo import SETTINGS, WAREHOUSE, make_chain, write_chain_demo
from forecasting.planning._locations import locate, locating
from tests.forecasting.planning.chains import DEPOT, WEEKS, demand_of, moved, read, stock_of, transfers

TWO_SHOPS = {("A-M", "Busy"): 6, ("A-M", "Quiet"): 0.5}
MISPLACED = {("A-M", "Busy"): 0, ("A-M", "Quiet"): 20}


def random_chain(seed, styles=2, rate=1.0, **options):
    chain = make_chain(seed, styles, shops=3, weeks=len(WEEKS), rate=rate)
    random = np.random.default_rng(seed)
    on_hand = random.poisson(rate * random.choice([0, 1, 5, 30], chain.units.shape[:2]))
    sales = chain.sales().rename(columns={"location": "shop"})
    stock = chain.stock(on_hand).rename(columns={"location": "shop"})
    stock = stock[stock["sku"].isin(sales["sku"])]
    return read(sales, stock, **options), stock


@settings(max_examples=20, deadline=None, derandomize=True)
@given(
    seed=st.integers(0, 1000),
    rate=st.sampled_from([0.1, 1.0, 200.0]),
    warehouse=st.sampled_from([WAREHOUSE, None]),
    transfer_cost=st.sampled_from([None, 0, 1.6]),
    transfer_weeks=st.integers(0, 3),
    display_min=st.integers(0, 2),
)
def test_units_are_conserved_none_is_overdrawn_and_locations_add_up(seed, rate, **options):
    inputs, stock = random_chain(seed, rate=rate, **options)
    demand = demand_of(inputs)
    located = locate(inputs, demand)

    moves = located.transfers
    before = stock.set_index(["sku", "shop"])["on_hand"]
    sent, received = (moves.groupby(["sku", end])["units"].sum().rename_axis(["sku", "shop"]) for end in ("from", "to"))
    after = before.sub(sent, fill_value=0).add(received, fill_value=0)
    assert (moves["units"] > 0).all()
    assert after.min() >= 0
    assert after.groupby("sku").sum().tolist() == before.groupby("sku").sum().tolist()
    assert sent.index.intersection(received.index).empty
    from_shops = sent.index[sent.index.get_level_values("shop") != options["warehouse"]]
    assert from_shops.empty or options["transfer_cost"] is not None

    table = located.location_forecast.frame()
    total = table.pivot_table("forecast", "sku", "horizon", "sum").loc[inputs.sales.skus]
    np.testing.assert_allclose(total, demand.mean, atol=1e-6)
    assert table["forecast"].min() >= 0
    assert ((table["p10"] <= table["p50"]) & (table["p50"] <= table["p90"])).all()


def test_partitions_and_their_order_change_nothing(monkeypatch):
    inputs, _ = random_chain(1, styles=12, warehouse=WAREHOUSE, transfer_cost=1.6)
    whole = locate(inputs, demand_of(inputs))
    results = []

    def backward(work, parts):
        results.extend(map(work, parts))
        return results[::-1]

    monkeypatch.setattr(locating, "PAIRS_IN_A_PART", 150)
    parted = locate(inputs, demand_of(inputs), backward)
    assert len(results) > 1
    pd.testing.assert_frame_equal(parted.transfers, whole.transfers)
    pd.testing.assert_frame_equal(parted.location_forecast.frame(), whole.location_forecast.frame())


def test_the_last_units_go_where_they_are_likeliest_to_sell():
    assert moved(read(TWO_SHOPS, {("A-M", DEPOT): 3}, warehouse=DEPOT)) == {(DEPOT, "Busy"): 3}


def test_stock_is_held_back_until_the_last_week():
    def sent(weeks_left):
        return sum(moved(read(TWO_SHOPS, {("A-M", DEPOT): 15}, warehouse=DEPOT, weeks_left=weeks_left)).values())

    assert sent(8) < 15
    assert sent(1) == 15


@pytest.mark.parametrize("rate", [6, 60_000])
def test_a_full_warehouse_sends_a_few_weeks_of_sales(rate):
    moves = moved(read({("A-M", "Busy"): rate, ("A-M", "Other"): rate}, {("A-M", DEPOT): 500 * rate}, warehouse=DEPOT))
    assert 1.5 * rate < moves[DEPOT, "Busy"] < 5 * rate


def test_a_warehouse_that_sells_keeps_its_own_demand():
    stock = {("A-M", DEPOT): 12}
    supplying = moved(read({("A-M", "Shop"): 3}, stock, warehouse=DEPOT))
    selling = moved(read({("A-M", "Shop"): 3, ("A-M", DEPOT): 30}, stock, warehouse=DEPOT))
    assert sum(selling.values()) <= 1 < sum(supplying.values())


def test_a_delivery_next_week_frees_what_was_held_back():
    stock = stock_of({("A-M", DEPOT): 15})
    awaiting = stock.assign(on_order=200, arrives=WEEKS[-1] + pd.Timedelta(weeks=2))
    assert transfers(read(TWO_SHOPS, stock, warehouse=DEPOT))["units"].sum() < 15
    assert transfers(read(TWO_SHOPS, awaiting, warehouse=DEPOT))["units"].sum() == 15


def test_units_on_their_way_count_unless_they_are_far_off():
    stock = stock_of({("A-M", DEPOT): 100, ("A-M", "Busy"): 0}).assign(on_order=[0, 40])
    far_off = stock.assign(arrives=[pd.NaT, WEEKS[-1] + pd.Timedelta(weeks=8)])
    assert (DEPOT, "Busy") not in moved(read(TWO_SHOPS, stock, warehouse=DEPOT))
    assert (DEPOT, "Busy") in moved(read(TWO_SHOPS, far_off, warehouse=DEPOT))


def test_a_launch_is_allocated_by_the_size_of_the_shops():
    plan = pd.DataFrame({"sku": ["0-M"], "style": "0", "size": "M", "launch_date": WEEKS[-1] + pd.Timedelta(weeks=1)})
    table = transfers(read(TWO_SHOPS, {("0-M", DEPOT): 300}, plan=plan, warehouse=DEPOT))
    units = table.set_index("to")["units"]
    assert 300 > units.sum() > units["Busy"] > 3 * units["Quiet"] > 0
    assert table["reason"].str.startswith("First allocation.").all()


def test_shops_send_only_where_the_gain_exceeds_the_cost():
    def sent(cost):
        return moved(read(TWO_SHOPS, MISPLACED, transfer_cost=cost, weeks_left=4)).get(("Quiet", "Busy"), 0)

    assert sent(0.2) > sent(8) > 0
    assert sent(None) == sent(10) == 0


def test_the_warehouse_sends_before_a_shop_does():
    moves = moved(read(TWO_SHOPS, MISPLACED | {("A-M", DEPOT): 200}, warehouse=DEPOT, transfer_cost=2))
    assert {sender for sender, _ in moves} == {DEPOT}


def test_a_broken_size_run_is_mended_and_the_reason_says_so():
    rates = {(f"A-{size}", shop): rate for size in "SML" for shop, rate in (("Busy", 2), ("Quiet", 0.3))}
    stock = dict.fromkeys(rates, 10) | {("A-M", "Busy"): 0}
    table = transfers(read(rates, stock, transfer_cost=2, weeks_left=4))
    assert list(table) == ["sku", "style", "size", "from", "to", "units", "reason"]
    (move,) = table.to_dict("records")
    assert (move["sku"], move["from"], move["to"]) == ("A-M", "Quiet", "Busy")
    assert move["reason"].startswith("Fills a gap in the size run. Busy has 0 and should sell 2")
    assert "Quiet has 10 and should sell 0." in move["reason"]
    assert move["reason"].endswith(f"costs {2 * move['units']}.")


def test_slow_transfers_cover_more_weeks_but_never_arrive_after_the_end():
    def sent(weeks, weeks_left=None):
        stock = {("A-M", DEPOT): 200, ("A-M", "Busy"): 15, ("A-M", "Quiet"): 9}
        return sum(moved(read(TWO_SHOPS, stock, warehouse=DEPOT, transfer_weeks=weeks, weeks_left=weeks_left)).values())

    assert sent(2) > sent(0) + 8
    assert sent(2, weeks_left=2) == 0


def test_display_minimums_come_before_sales_and_are_never_given_up():
    assert moved(read(TWO_SHOPS, {("A-M", DEPOT): 4}, warehouse=DEPOT, display_min=2))[DEPOT, "Quiet"] == 2
    stock = {("A-M", "Busy"): 0, ("A-M", "Quiet"): 3}
    assert moved(read(TWO_SHOPS, stock, transfer_cost=0.2, display_min=2)) == {("Quiet", "Busy"): 1}


def test_a_shops_own_display_minimum_wins():
    stock = stock_of({("A-M", DEPOT): 6, ("A-M", "Busy"): 0, ("A-M", "Quiet"): 0}).assign(display_min=[None, None, 5])
    assert moved(read(TWO_SHOPS, stock, warehouse=DEPOT, display_min=1))[DEPOT, "Quiet"] == 5


def test_a_closed_shop_is_emptied_and_sent_nothing():
    rates = TWO_SHOPS | {("A-M", "Shut"): 10 * (np.arange(len(WEEKS)) < 20)}
    stock = {("A-M", DEPOT): 100, ("A-M", "Shut"): 60}
    table = transfers(read(rates, stock, warehouse=DEPOT, transfer_cost=2, display_min=1))
    assert table.groupby("from")["units"].sum().to_dict() == {"Shut": 60}
    assert table["reason"].str.endswith("Shut has closed.").all()


def test_with_nothing_to_move_the_table_is_empty_and_without_stock_there_is_none():
    inputs = read(TWO_SHOPS, {("A-M", DEPOT): 0}, warehouse=DEPOT)
    assert list(transfers(inputs)) == ["sku", "style", "size", "from", "to", "units", "reason"]
    assert transfers(inputs).empty
    assert transfers(replace(inputs, stock=None)) is None


def test_the_demo_has_every_kind_of_move_and_no_warning(tmp_path):
    files = {setting: tmp_path / name for setting, name in write_chain_demo(tmp_path, 0, 24).items()}
    tables = advise(files.pop("source"), 24, effort="instant", progress=False, **files, **SETTINGS)
    assert tables.warnings == ()
    for words in ("First allocation", "gap in the size run", "display minimum", "Warehouse keeps", "should gain"):
        assert tables.transfers["reason"].str.contains(words).any(), words
