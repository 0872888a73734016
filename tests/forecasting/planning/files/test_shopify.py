import pandas as pd
import pytest

import forecasting
from tests.forecasting.planning.files.shopify import variants, write_exports


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_a_shopify_shops_three_exports_and_a_lead_time_give_orders_with_costs(tmp_path):
    sales, inventory, products = write_exports(tmp_path)
    tables = forecasting.advise(
        sales, stock=inventory, products=products, lead_time_weeks=4, effort="instant", progress=False
    )
    orders = tables.orders.set_index("sku")
    items = variants().query("status != 'draft'").set_index("sku").sort_index()
    free = pd.read_csv(inventory).groupby("SKU")["Available (not editable)"].sum()
    assert orders.index.sort_values().tolist() == items.index.tolist()
    for column, expected in {"style": "title", "color": "colour", "size": "size", "category": "type"}.items():
        assert orders[column].to_dict() == items[expected].to_dict()
    assert orders["on_hand"].to_dict() == free[items.index].to_dict()
    assert (orders["supplier"].to_dict(), orders["unit_cost"].to_dict()) == (
        items["vendor"].to_dict(),
        items["cost"].to_dict(),
    )
    ordered = orders.groupby("style")["order"].sum()
    assert ordered["Harbour Tee"] > 0 == ordered["Ferry Polo"]
    assert round(tables.purchase_orders["cost"].sum(), 2) == round((orders["order"] * items["cost"]).sum(), 2)
