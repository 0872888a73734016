import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from forecasting.data.reading import ReadOptions, read_export
from forecasting.errors import DataError, UsageError
from tests.forecasting.data.reading.examples import table

WEEKS = "2024-01-01,2024-01-08,2024-01-15,2024-01-22"


def by_location(reading):
    sales = reading.locations
    units = np.where(sales.panel.observed, sales.panel.units, None).tolist()
    return dict(zip(zip(reading.panel.skus[sales.sku], sales.location, strict=True), units, strict=True))


def long_rows(cells, more=""):
    weeks = WEEKS.split(",")
    rows = [f"{key},{week},{cell}" for key, row in cells.items() for week, cell in zip(weeks, row, strict=False)]
    return [f"sku,Laden,week,units{more}", *rows]


LAYOUTS = {
    "long": long_rows({"A,01": [1, 2], "A,1": [3, 4], "B,1": [5, 6]}),
    "pivot": ["Laden,sku,2024-01-01,2024-01-08", "01,A,1,2", "1,A,3,4", ",B,5,6", "Grand Total,,9,12"],
    "a column per SKU": [
        "week,Laden,A,B",
        "2024-01-01,01,1,",
        "2024-01-08,01,2,",
        "2024-01-01,1,3,5",
        "2024-01-08,1,4,6",
    ],
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_each_layout_gives_the_chain_and_its_locations(read, layout):
    reading = read(LAYOUTS[layout], location_column="Laden")
    assert table(reading) == {"A": [4, 6], "B": [5, 6]}
    found = {key: units for key, units in by_location(reading).items() if any(units)}
    assert found == {("A", "01"): [1, 2], ("A", "1"): [3, 4], ("B", "1"): [5, 6]}
    assert reading.summary()["locations"] == ["01", "1"]
    assert reading.columns["location"] == "Laden"


def test_without_the_flag_a_store_is_a_part_of_the_id(read):
    reading = read([line.replace("Laden", "store") for line in LAYOUTS["long"]])
    assert (list(reading.panel.skus), reading.locations) == (["A_01", "A_1", "B_1"], None)


def test_an_order_export_keeps_its_locations_and_nets_returns_across_them(read):
    lines = ["Name,Financial Status,Created at,Lineitem quantity,Lineitem name,Lineitem price,Lineitem sku,Location"]
    lines += [f"#10{day:02},paid,2024-01-{day:02},1,Tee - M,20,A,{'Mitte' * (day % 2)}" for day in range(1, 15)]
    lines += ["#1015,paid,2024-01-14,-1,Tee - M,20,A,Outlet"]
    reading = read(lines, location_column="Location")
    assert table(reading) == {"A": [7, 6]}
    assert by_location(reading) == {("A", "(no location)"): [3, 4], ("A", "Mitte"): [4, 3], ("A", "Outlet"): [None, 0]}
    assert reading.locations.panel.roles.price == "price"


def test_what_describes_a_shop_is_no_part_of_the_id(read):
    shops = [("N", "North"), ("S", "South")]
    rows = [f"{shop},{region},T,{size},2024-01-01,2" for shop, region in shops for size in "SM"]
    assert table(read(["store,region,style,size,week,units", *rows], location_column="store")) == {
        "T_M": [4],
        "T_S": [4],
    }


def test_the_chains_price_is_what_was_paid_and_its_stock_follows_the_shops_that_sell(read):
    cells = {"A,big": ["9,10,1", "9,10,1", "0,10,0", "0,10,1"], "A,small": ["1,20,1", "0,20,0", "1,20,1", "0,20,1"]}
    panel = read(long_rows(cells, ",price,in_stock"), location_column="Laden").panel
    assert panel.role("price").tolist() == [[11, 10, 20, 15]]
    assert panel.in_stock.tolist() == [[True, True, False, True]]


def test_only_a_blank_in_a_shop_that_matters_makes_the_chain_unknown(read):
    cells = {"A,big": [20, "", 20, 20], "A,small": [1, 1, "", 1], "A,closed": [9, "", "", ""], "A,new": ["", "", "", 9]}
    panel = read(long_rows(cells), location_column="Laden").panel
    assert (panel.observed.tolist(), panel.units.tolist()) == ([[True, False, True, True]], [[30, 0, 20, 30]])


def test_two_rows_for_a_sku_in_one_shop_are_refused(read):
    with pytest.raises(DataError, match='"A @ 01" has conflicting duplicates'):
        read([*LAYOUTS["long"], "A,01,2024-01-01,7"], location_column="Laden")


@pytest.mark.parametrize(
    "options", [{"location_column": "shop"}, {"location_column": "Laden", "sku_columns": "sku,Laden"}]
)
def test_a_location_column_that_cannot_be_one_is_refused(read, options):
    with pytest.raises(UsageError, match="--location-column"):
        read(LAYOUTS["long"], **options)


@settings(max_examples=15, derandomize=True, deadline=None)
@given(st.integers(0, 10_000))
def test_only_the_pairs_that_exist_get_a_row_and_they_add_up_to_the_chain(seed):
    random = np.random.default_rng(seed)
    index = pd.MultiIndex.from_product(
        [list("ABCD"), ["7", "07", "Web"], WEEKS.split(",")], names=["sku", "shop", "week"]
    )
    rows = pd.DataFrame({"units": random.poisson(2, len(index))}, index).reset_index().sample(20, random_state=seed)
    reading = read_export(rows, ReadOptions(location_column="shop"))
    sums = np.zeros_like(reading.panel.units)
    np.add.at(sums, reading.locations.sku, reading.locations.panel.units)
    assert (sums == reading.panel.units).all()
    assert set(by_location(reading)) == set(zip(rows.sku, rows.shop, strict=True))
