from dataclasses import replace

import numpy as np
import pytest

from forecasting._ensemble.cold_start import with_cold_starts
from forecasting._features.size_curves import colorways, size_weights
from forecasting.planning._adjustments.size_curves import size_curves
from tests.forecasting.planning.adjusting import Run, average
from tests.forecasting.planning.shops import shop, week

SIZES = {"L": 0.3, "M": 0.4, "S": 0.15, "XL": 0.1, "XS": 0.05}
SKUS = {f"{style}-{color}-{size}": f"{style} {color} {size}" for style in "ABC" for color in "xy" for size in SIZES}


def sold():
    mean = 200 * np.tile(list(SIZES.values()), 6)[:, None] * (1 + 0.8 * np.sin(np.arange(120) / 8))
    return np.random.default_rng(0).poisson(mean).astype(float)


def learnt(sales):
    """The shares of the first colourway."""
    weights = size_weights(sales, colorways(sales))[:5]
    return dict(zip(SIZES, weights / weights.sum(), strict=True))


def shares(run, style="A", color="x"):
    table = size_curves(run.planning.sales, run.demand.mean.sum(axis=1))
    return table[(table["style"] == style) & (table["color"] == color)].set_index("size")["share"]


def test_the_table_is_the_forecast_by_size_in_natural_order():
    forecast = np.arange(30.0) * (np.arange(30) < 25)
    table = size_curves(shop(sold(), skus=SKUS), forecast)
    assert list(table) == ["style", "color", "size", "forecast", "share"]
    assert table[:5].set_index("size")["forecast"].to_dict() == {"XS": 4, "S": 2, "M": 1, "L": 0, "XL": 3}
    assert table["share"][:5].tolist() == pytest.approx([0.4, 0.2, 0.1, 0, 0.3])
    assert table[-5:].set_index("size")["share"].to_dict() == pytest.approx(SIZES, abs=0.02)  # with no forecast
    assert table.groupby(["style", "color"])["share"].sum().tolist() == pytest.approx([1] * 6, abs=1e-9)


def test_weeks_out_of_stock_do_not_lower_a_share():
    units = sold()
    in_stock = np.ones(units.shape, dtype=bool)
    in_stock[1] = units[1] < 80  # M runs out in the season
    assert learnt(replace(shop(units * in_stock, skus=SKUS), in_stock=in_stock)) == pytest.approx(SIZES, abs=0.015)


def test_thin_data_leans_on_the_other_colourways():
    units = sold()
    units[:5] = 0
    units[4, -1] = 3
    assert learnt(shop(units, skus=SKUS)) == pytest.approx(SIZES, abs=0.04)


def test_a_colourway_with_plenty_of_sales_keeps_its_own_curve():
    units = sold()
    units[:5] = units[:5][::-1]
    assert learnt(shop(units, skus=SKUS))["XS"] == pytest.approx(0.3, abs=0.02)


@pytest.mark.parametrize("like", ["", "A"])
def test_new_sizes_follow_the_size_curve_and_not_one_odd_colourway(tmp_path, like):
    units = sold()
    units[:5] = units[:5][::-1]
    plan = ["sku,style,color,size,like", *(f"N{size},D,x,{size},{like}" for size in SIZES)]

    def model(panel, horizon):
        return with_cold_starts(average(panel, horizon), panel)

    run = Run(tmp_path, shop(units, skus=SKUS), model=model, plan=plan)
    found = shares(run, "D", "x")
    assert found["M"] > 2 * found["XS"]
    assert run["NM"].sum() / sum(run[f"N{size}"].sum() for size in SIZES) == pytest.approx(found["M"], abs=1e-4)


def test_a_size_that_has_ended_has_no_share(tmp_path):
    run = Run(tmp_path, shop(sold(), skus=SKUS), plan=["sku,end_date", f"A-x-M,{week(-1)}"])
    assert shares(run)[["M", "L"]].tolist() == pytest.approx([0, 0.5], abs=0.04)


def test_sales_with_no_sizes_have_no_curves():
    sales = shop()
    assert size_curves(replace(sales, attributes=sales.attributes[["style"]]), np.ones(5)) is None
