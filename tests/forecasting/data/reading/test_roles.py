from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from forecasting.archive import State
from forecasting.data.panel import Panel
from forecasting.data.reading import ReadOptions, read_export
from forecasting.data.roles import ROLES, Roles
from forecasting.errors import UsageError
from tests.forecasting.data.reading import shops
from tests.forecasting.data.reading.examples import said, weeks
from tests.forecasting.data.reading.shops import as_text, orders

SHARE = np.tile([0, 0, 0.1, 0.3, 0, 0.2], 4)  # two SKUs by twelve weeks
LISTED = np.repeat([50.0, 52, 80, 84], 6)
PAID = LISTED * (1 - SHARE)
UNITS = np.random.default_rng(0).integers(1, 30, len(SHARE))
FIGURES = {"price": PAID, "list_price": LISTED, "discount": SHARE, "cost": LISTED / 4}
SYNONYMS = {
    "price": "price,Preis,Verkaufspreis,판매가,実売価格 (税込),售价,"
    "Prix de vente,precio_unitario,avgSellingPrice,Birim Fiyat,Цена",
    "list_price": "list_price,item_prediscount_price,price_before_discount,UVP,정가,定価,吊牌价,"
    "Prix barré,MSRP,Compare At Price",
    "discount": "discount,Rabatt,할인율,割引率,折扣,Remise %,descuento,markdown_pct,İndirim Oranı",
    "cost": "cost,unit_cost,Einkaufspreis,원가,原価,成本价,Prix d'achat,Cost per item,purchase price,Maliyet",
}


def read_weekly(columns, **options):
    frame = pd.DataFrame({"sku": np.repeat(["A", "B"], 12), "week": weeks(12) * 2, "units": UNITS, **columns})
    return read_export(frame, ReadOptions(**options))


@settings(max_examples=40, derandomize=True, deadline=None)
@given(
    st.fixed_dictionaries({role: st.sampled_from(SYNONYMS[role].split(",")) for role in ROLES}), st.permutations(ROLES)
)
def test_renaming_a_column_to_a_synonym_changes_nothing(names, order):
    reading = read_weekly({names[role]: FIGURES[role] for role in order})
    assert (reading.panel.roles, reading.warnings) == (Roles(**names), [])
    for role in ROLES:
        np.testing.assert_allclose(reading.panel.role(role).ravel(), FIGURES[role], rtol=1e-6)


@pytest.mark.parametrize(
    "name", ["competitor_price", "Fuel_Price", "price_index", "shipping_cost", "경쟁사 가격", "discount_code"]
)
def test_the_price_of_something_else_has_no_role(name):
    assert read_weekly({name: PAID}).panel.roles == Roles()


@pytest.mark.parametrize("names", [("price", "sale_price"), ("retail_price", "price"), ("acme_price", "price")])
def test_of_two_prices_the_one_that_is_never_lower_is_the_list_price(names):
    listed, paid = names
    for columns in ({listed: LISTED, paid: PAID}, {paid: PAID, listed: LISTED}):
        assert read_weekly(columns).panel.roles == Roles(price=paid, list_price=listed)


@pytest.mark.parametrize(
    ("scale", "discount", "unit"),
    [
        (1, SHARE, "share"),
        (1, 100 * SHARE, "percent"),
        (1, LISTED * SHARE, "amount"),
        (1000, 1000 * LISTED * SHARE, "amount"),
        (1, -SHARE, "share"),
    ],
)
def test_the_values_say_what_a_discount_is_measured_in(scale, discount, unit):
    reading = read_weekly({"price": scale * PAID, "discount": discount})
    assert (reading.panel.roles.discount_unit, reading.warnings) == (unit, [])
    assert reading.summary()["roles"] == {"price": "price", "discount": "discount", "discount_unit": unit}
    assert reading.panel.role("discount").min() == 0


def test_a_price_that_ignores_its_discounts_is_the_list_price_and_may_be_an_attribute():
    reading = read_weekly({"price": np.repeat(["€ 39,90", "1.299,00"], 12), "discount": SHARE})
    assert reading.panel.roles == Roles(list_price="price", discount="discount")
    assert reading.panel.role("list_price")[:, 0].tolist() == pytest.approx([39.9, 1299])
    assert 'list_price = "price"' in " ".join(reading.describe())


@pytest.mark.parametrize(
    ("columns", "flag", "settled"),
    [
        ({"price": PAID, "acme_price": PAID[::-1]}, "--price-column", {"price_column": "acme_price"}),
        ({"acme_price": PAID}, "--price-column", {"price_column": "acme_price"}),
        ({"discount": 100 * SHARE}, "--discount-unit", {"discount_unit": "amount"}),
        ({"COGS": 12 * UNITS}, "--cost-column", {"cost_column": "COGS"}),
    ],
)
def test_a_column_in_doubt_is_named_with_the_flag_that_settles_it(columns, flag, settled):
    warning = said(read_weekly(columns))
    assert f'"{list(columns)[-1]}"' in warning
    assert flag in warning
    reading = read_weekly(columns, **settled)
    assert (reading.warnings, next(iter(settled.values())) in reading.summary()["roles"].values()) == ([], True)


@pytest.mark.parametrize(
    "options", [{"price_column": "nope"}, {"cost_column": "sku"}, {"price_column": "x", "cost_column": "x"}]
)
def test_a_flag_that_names_no_prices_is_refused(options):
    with pytest.raises(UsageError, match="-column is"):
        read_weekly({"x": PAID}, **options)


def test_roles_are_stored_and_are_guessed_for_a_panel_that_was_stored_without():
    panel = read_weekly({"x": PAID, "Listenpreis": LISTED}, price_column="x").panel
    state = panel.state()
    assert Panel.restore(state).roles == panel.take(np.array([1])).before(3).roles == Roles("x", "Listenpreis")
    older = State({key: value for key, value in state.values.items() if key != "roles"}, state.arrays)
    assert Panel.restore(older).roles == Roles(list_price="Listenpreis")
    by_hand = replace(Panel.from_array(panel.units), covariates={"Preis": panel.covariates["x"]})
    assert by_hand.roles == Roles(price="Preis")


def test_no_cost_is_left_for_a_model():
    panel = read_weekly({"price": PAID, "cost": np.repeat([9, 11], 12), "COGS": 9 * UNITS}).panel.without_costs()
    assert ([*panel.covariates, *panel.attributes], panel.roles) == (["price"], Roles(price="price"))


@pytest.mark.parametrize("more", [{}, {"Status": "paid"}])
def test_order_lines_give_each_role_for_one_unit(read, more):
    rows = [
        {"Order": line.order, "Date": line.when, "SKU": line.product.sku, "Qty": line.units, "Einzelpreis": 40}
        | {"Rabattbetrag": 10 * line.units, "Cost of goods": 12 * line.units, **more}
        for line in orders(weeks=3)
    ]
    panel = read(as_text(rows)).panel
    assert [np.nanmean(panel.role(role)) for role in ("price", "discount", "cost")] == pytest.approx([30, 0.25, 12])
    assert "Einzelpreis" in panel.attributes


def test_flags_give_roles_in_a_known_export(read):
    rows = [shops.shopify(line) | {"A": 20, "B": 25, "C": 8} for line in orders(weeks=3)]
    panel = read(as_text(rows), price_column="A", list_price_column="B", cost_column="C").panel
    assert [np.nanmean(panel.role(role)) for role in ("price", "discount", "cost")] == pytest.approx([20, 0.2, 8])
    assert "C" not in panel.attributes
