from dataclasses import replace

import numpy as np
import pytest

from tests.forecasting.planning.shops import published, shop, week

SIZES = {"L": 0.3, "M": 0.4, "S": 0.15, "XL": 0.1, "XS": 0.05}
SKUS = {f"{style}-{color}-{size}": f"{style} {color} {size}" for style in "ABC" for color in "xy" for size in SIZES}


def sold():
    mean = 200 * np.tile(list(SIZES.values()), 6)[:, None] * (1 + 0.8 * np.sin(np.arange(120) / 8))
    return np.random.default_rng(0).poisson(mean).astype(float)


def shares(tables, style="A", color="x"):
    table = tables.size_curves
    return table[(table["style"] == style) & (table["color"] == color)].set_index("size")["share"]


def test_shares_add_up_in_their_natural_order_and_split_the_colourways_forecast(tmp_path):
    tables = published(tmp_path, shop(sold(), skus=SKUS))
    assert list(tables.size_curves) == ["style", "color", "size", "forecast", "share"]
    assert list(shares(tables).index) == ["XS", "S", "M", "L", "XL"]
    sums = tables.size_curves.groupby(["style", "color"]).sum()
    assert sums["share"].tolist() == pytest.approx([1] * 6, abs=1e-9)
    expected = tables.forecast.groupby(["style", "color"])["forecast"].sum()
    assert sums["forecast"].tolist() == pytest.approx(expected.tolist(), abs=0.01)


def test_weeks_out_of_stock_do_not_lower_a_share(tmp_path):
    units = sold()
    in_stock = np.ones(units.shape, dtype=bool)
    in_stock[1] = units[1] < 80  # M runs out in the season
    tables = published(tmp_path, replace(shop(units * in_stock, skus=SKUS), in_stock=in_stock))
    assert shares(tables).to_dict() == pytest.approx(SIZES, abs=0.015)


def test_thin_data_and_new_colourways_lean_on_the_others(tmp_path):
    units = sold()
    units[:5] = 0
    units[4, -1] = 3
    plan = ["sku,style,color,size", "N1,D,z,M", "N2,D,z,XL"]
    tables = published(tmp_path, shop(units, skus=SKUS), plan=plan)
    assert shares(tables).to_dict() == pytest.approx(SIZES, abs=0.03)
    assert shares(tables, "D", "z").tolist() == pytest.approx([0.8, 0.2], abs=0.02)


def test_a_colourway_with_plenty_of_sales_keeps_its_own_curve(tmp_path):
    units = sold()
    units[:5] = units[:5][::-1]
    assert shares(published(tmp_path, shop(units, skus=SKUS)))["XS"] == pytest.approx(0.3, abs=0.02)


def test_a_size_that_has_ended_has_no_share(tmp_path):
    tables = published(tmp_path, shop(sold(), skus=SKUS), plan=["sku,end_date", f"A-x-M,{week(-1)}"])
    assert shares(tables)[["M", "L"]].tolist() == pytest.approx([0, 0.5], abs=0.02)


def test_sales_with_no_sizes_have_no_curves(tmp_path):
    sales = shop()
    assert published(tmp_path, replace(sales, attributes=sales.attributes[["style"]])).size_curves is None
