import json

import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

import forecasting
from flows.cli import app
from forecasting._replay import replay as module
from forecasting._replay.policies import Hemcast
from forecasting.errors import HemcastError
from tests.forecasting.planning.shops import Average

WEEKS = pd.date_range("2024-01-01", periods=40, freq="7D")
PRODUCTS = pd.DataFrame({"sku": ["A", "B"], "list_price": 30, "cost": 10})
TERMS = {"products": PRODUCTS, "lead_time_weeks": 2, "review_weeks": 4, "progress": False}


@pytest.fixture
def trained_on(monkeypatch):
    """The panels on which a model was trained. The model is a plain average."""
    panels = []
    monkeypatch.setattr(module, "train", lambda history, *_: panels.append(history) or Average())
    return panels


def sales(units=10):
    return pd.DataFrame({"sku": np.repeat(["A", "B"], len(WEEKS)), "week": np.tile(WEEKS, 2), "units": units})


def test_steady_sales_give_the_profit_that_arithmetic_does(trained_on):
    table = forecasting.replay(sales(), 16, cover=[1, 4], holding_percent=0, **TERMS).set_index("policy")
    assert list(table) == ["profit", "fill_rate", "left", "left_cost", "revenue"]
    assert table.loc["4 weeks of cover"].tolist() == [320 * 20, 100, 0, 0, 320 * 30]
    assert table.loc["1 weeks of cover", "fill_rate"] == 100 * 10 / 16  # eight weeks at the start, and two orders
    ours = table.loc["hemcast"]
    assert ours["left"] > 0 and ours["profit"] == 320 * 20 - 7 * ours["left"]
    assert "Past sales stand for demand" in table.attrs["note"]


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_no_order_sees_a_week_before_its_time(trained_on, monkeypatch):
    orders = []
    order = Hemcast.__call__
    monkeypatch.setattr(Hemcast, "__call__", lambda *given: orders.append(order(*given)) or orders[-1])
    plain = sales(np.random.default_rng(0).poisson(10, 80)).assign(price=np.tile(30 - np.arange(40) % 3, 2))
    later = plain["week"] >= WEEKS[32]
    changed = plain.assign(units=plain["units"].mask(later, 1000), price=plain["price"].mask(later, 11))
    changed = pd.concat([changed, changed[later].query("sku == 'A'").assign(sku="0")])
    for frame in (plain, changed):
        forecasting.replay(frame, 16, objective="margin", **TERMS | {"products": PRODUCTS[["sku", "cost"]]})
    assert trained_on[0].fingerprint == trained_on[1].fingerprint and trained_on[0].periods == 24
    assert np.array_equal(orders[:3], orders[4:7]) and np.any(orders[:3])  # of weeks 24, 28 and 32
    assert not np.array_equal(orders[3], orders[7])


@pytest.mark.parametrize("column", [{"price": [30] * 39 + [15]}, {"discount": [0] * 39 + [0.5]}])
def test_a_unit_earns_the_price_that_was_paid_in_its_week(trained_on, column):
    frame = sales().assign(**{name: np.tile(values, 2) for name, values in column.items()})
    assert forecasting.replay(frame, 8, **TERMS)["revenue"].tolist() == pytest.approx([140 * 30 + 20 * 15] * 4)


def test_every_policy_keeps_to_packs(trained_on):
    table = forecasting.replay(sales(), 16, pack=25, **TERMS)
    bought = table["revenue"] / 30 + table["left"] - 160
    assert (bought % 25 == 0).all() and (bought > 0).all()


def test_what_is_left_out_is_named(trained_on):
    with pytest.warns(UserWarning) as caught:
        forecasting.replay(sales(), 8, budget=5, **TERMS | {"products": PRODUCTS[:1]})
    said = " ".join(str(warning.message) for warning in caught)
    assert 'no row in the stock: "B"' in said and "does not use: budget" in said


@pytest.mark.parametrize(
    ("given", "says"),
    [
        ({"weeks": 39}, "--weeks 32 or fewer"),
        ({"weeks": 2}, "more --weeks than the lead time"),
        ({"weeks": 0}, "at least 1"),
        ({"cover": "4,x"}, "such as 4,8,12"),
        ({"products": None}, "--products"),
        ({"lead_time_weeks": None}, "--lead-time-weeks"),
        ({"chart": "no/such/folder/chart.html"}, "folder that exists"),
    ],
)
def test_a_replay_that_cannot_be_played_is_refused_before_training(trained_on, given, says):
    with pytest.raises(HemcastError, match=says):
        forecasting.replay(sales(), **TERMS | given)
    assert not trained_on


def test_the_command_prints_json_alone_and_writes_a_chart(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    sales().to_csv("sales.csv", index=False)
    PRODUCTS.to_csv("products.csv", index=False)
    flags = "--weeks 8 --products products.csv --lead-time-weeks 2 --review-weeks 4 --effort instant --cover 6 --json"
    result = CliRunner().invoke(app, ["replay", "sales.csv", *flags.split()], catch_exceptions=False)
    assert [row["policy"] for row in json.loads(result.stdout)] == ["hemcast", "6 weeks of cover"]
    assert "Past sales stand for demand" in result.stderr
    assert "6 weeks of cover: profit" in (tmp_path / "replay.html").read_text(encoding="utf-8")
