from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from forecasting import Panel
from forecasting.archive import pack, unpack
from tests.forecasting.tables import table

NAN = np.nan


@pytest.fixture
def panel():
    """Three SKUs: one launched late, one never sold and one new. Prices are planned, and the weather is not."""
    plain = table([[0, 0, 5, NAN, -2, 7], [0] * 6, [NAN] * 6], color=["Black/White", "네이비", "NA"])
    price = np.arange(18, dtype=np.float32).reshape(3, 6)
    return replace(
        plain,
        covariates={"price": price, "weather": -price},
        in_stock=np.tile([True] * 5 + [False], (3, 1)),
        plan={"price": np.full((3, 2), 99, dtype=np.float32)},
        country="KR",
    )


def test_blanks_are_unknown_and_returns_are_no_sale(panel):
    assert panel.units[0].tolist() == [0, 0, 5, 0, 0, 7]
    assert panel.observed[0].tolist() == [True, True, True, False, True, True]


def test_before_launch_blank_and_out_of_stock_are_not_learnt_from(panel):
    assert panel.launch.tolist() == [2, 6, 6]
    assert np.flatnonzero(panel.known[0]).tolist() == [0, 1, 2, 4]
    assert np.argwhere(panel.usable).tolist() == [[0, 2], [0, 4]]


def test_future_weeks_follow_on_the_same_weekday():
    fridays = Panel.from_array(np.ones((1, 2)), "2020-12-18")
    assert fridays.future_dates(2).equals(pd.DatetimeIndex(["2021-01-01", "2021-01-08"]))


def test_a_cut_keeps_only_planned_covariates_ahead(panel):
    cut = panel.before(4, horizon=3)
    assert cut.periods == 4 and cut.covariates["weather"].shape == cut.in_stock.shape == (3, 4)
    assert list(cut.plan) == ["price"] and cut.plan["price"][0].tolist() == [4, 5, 99]


def test_a_cut_holds_no_trace_of_later_sales(panel):
    units = panel.units.copy()
    units[:, 4:] = 1000
    cut = replace(panel, units=units).before(4)
    assert cut.fingerprint == panel.before(4).fingerprint
    assert cut.launch.tolist() == [2, 4, 4]


@pytest.mark.parametrize("rows", [[0, 2], [True, False, True]])
def test_taking_skus_takes_all_that_belongs_to_them(panel, rows):
    taken = panel.take(np.array(rows))
    assert taken.attributes["color"].tolist() == ["Black/White", "NA"]
    assert taken.covariates["price"][:, 0].tolist() == [0, 12]
    assert len(taken.units) == len(taken.in_stock) == len(taken.plan["price"]) == 2


def test_all_that_a_model_can_see_is_in_the_fingerprint(panel):
    changes = [
        {},
        {"units": panel.units + 1},
        {"observed": ~panel.observed},
        {"dates": panel.dates + pd.Timedelta(days=1)},
        {"attributes": panel.attributes.assign(color="red")},
        {"attributes": panel.attributes.rename(index=str.upper)},
        {"covariates": {**panel.covariates, "weather": panel.units}},
        {"in_stock": None},
        {"plan": {}},
        {"country": None},
    ]
    assert len({replace(panel, **change).fingerprint for change in changes}) == len(changes)


def test_a_stored_panel_comes_back_equal(panel):
    for original in (panel, panel.before(4, 3), table(np.ones((2, 3)))):
        restored = Panel.restore(unpack("panel", pack("panel", original.state())))
        assert restored.fingerprint == original.fingerprint
        assert restored.attributes.to_dict() == original.attributes.to_dict()
        assert restored.dates.equals(original.dates) and np.array_equal(restored.units, original.units)


def test_parts_that_do_not_fit_are_named(panel):
    with pytest.raises(ValueError, match=r"observed has shape \(3, 5\)"):
        replace(panel, observed=panel.observed[:, 1:])
    with pytest.raises(ValueError, match="price"):
        replace(panel, covariates={})
