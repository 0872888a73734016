import pytest

from forecasting.errors import DataError, UsageError
from tests.forecasting.planning.chains import DEPOT, HORIZON, moved, read

SALES = {("A-M", "Oxford Street"): 3, ("A-M", "Shop 07"): 3}
STOCK = dict.fromkeys(SALES, 1) | {("A-M", DEPOT): 50}


def test_a_chain_whose_files_agree_gets_no_warning():
    assert read(SALES, STOCK, warehouse=DEPOT, transfer_cost=1).warnings == ()


@pytest.mark.parametrize(
    ("in_sales", "in_stock"),
    [("Oxford Street", "OXFORD-STREET"), ("Oxford Street", "Oxford St"), ("Leeds", "Leds"), ("007", "7")],
)
def test_a_location_spelt_two_ways_is_refused(in_sales, in_stock):
    with pytest.raises(DataError, match=f'"{in_stock}", and the sales have "{in_sales}"'):
        read({("A-M", in_sales): 3}, {("A-M", in_stock): 1, ("A-M", DEPOT): 5}, warehouse=DEPOT)


def test_an_unknown_warehouse_is_refused():
    with pytest.raises(UsageError, match=r'"depot" is in neither the sales nor the stock\. Did you mean "Depot"'):
        read(SALES, STOCK, warehouse="depot")
    with pytest.raises(UsageError, match='one of "Depot", "Oxford Street", "Shop 07"'):
        read(SALES, STOCK, warehouse="Central")


def test_stock_in_a_shop_that_never_sold_is_named_and_left_there():
    stock = {("A-M", "Oxford Street"): 0, ("A-M", "Shop 08"): 40, ("A-M", DEPOT): 5}
    inputs = read(SALES, stock, warehouse=DEPOT, transfer_cost=0)
    never_sold, unlisted = inputs.warnings
    assert 'never sold: "Shop 08"' in never_sold
    assert 'taken as empty: "Shop 07"' in unlisted
    assert set(moved(inputs)) == {(DEPOT, "Oxford Street"), (DEPOT, "Shop 07")}


def test_a_cost_of_transfers_needs_a_price():
    inputs = read(SALES, STOCK, warehouse=DEPOT, transfer_cost=1, price=None)
    assert "no price to set against --transfer-cost" in inputs.warnings[-1]


def test_it_is_said_when_no_location_may_send():
    assert read(SALES, STOCK).warnings[-1].startswith("No location may send")


def test_a_transfer_must_arrive_within_the_horizon():
    with pytest.raises(UsageError, match="after the horizon"):
        read(SALES, STOCK, warehouse=DEPOT, transfer_weeks=HORIZON)
