"""A made-up Shopify shop's exports. `python -m tests.forecasting.planning.files.shopify FOLDER` writes them."""

import sys
from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd

# A title -> its type, vendor, price, cost, status, and the units that each variant sells in a week.
PRODUCTS = {
    "Harbour Tee": ("T-shirts", "Porto Knit", 29, 8.4, "active", 4),
    "Dune Shirt": ("Shirts", "Izmir Weave", 69, 21.5, "active", 2),
    "Ferry Polo": ("T-shirts", "Porto Knit", 39, 11, "archived", 2),
    "Cove Short": ("Shorts", "Izmir Weave", 49, 14, "active", 0),  # in stock, and not yet sold
    "Quay Coat": ("Coats", "Izmir Weave", 199, 70, "draft", 0),
}
COLOURS = ("Navy", "Sand")
SIZES = ("S", "M", "L")


def variants():
    rows = [(title, colour, size, *PRODUCTS[title]) for title, colour, size in product(PRODUCTS, COLOURS, SIZES)]
    found = pd.DataFrame(rows, columns=["title", "colour", "size", "type", "vendor", "price", "cost", "status", "rate"])
    found["handle"] = found["title"].str.lower().str.replace(" ", "-")
    return found.assign(sku=(found["title"].str[:3] + "-" + found["colour"].str[:2] + "-" + found["size"]).str.upper())


def write_exports(folder, weeks=30, last_day="2025-11-02", seed=0):
    """The paths of the orders, the inventory and the products."""
    random = np.random.default_rng(seed)
    items = variants()
    tables = {
        "orders_export.csv": _orders(items, pd.date_range(end=last_day, periods=7 * weeks), random),
        "inventory_export.csv": _inventory(items, random),
        "products_export.csv": _products(items),
    }
    for name, table in tables.items():
        table.to_csv(Path(folder, name), index=False)
    return [Path(folder, name) for name in tables]


def _orders(items, days, random):
    units = random.poisson(items["rate"].to_numpy() / 7, (len(days), len(items)))
    day, item = np.nonzero(units)
    sold = items.iloc[item].reset_index(drop=True)
    return pd.DataFrame(
        {
            "Name": [f"#{1001 + number}" for number in range(len(sold))],
            "Email": [f"buyer{number}@example.com" for number in range(len(sold))],
            "Financial Status": "paid",
            "Currency": "EUR",
            "Created at": days[day].strftime("%Y-%m-%d 14:05:00 +0100"),
            "Lineitem quantity": units[day, item],
            "Lineitem name": sold["title"] + " - " + sold["colour"] + " / " + sold["size"],
            "Lineitem price": sold["price"],
            "Lineitem sku": sold["sku"],
            "Vendor": sold["vendor"],
        }
    )


def _options(items):
    return {
        "Option1 Name": "Color",
        "Option1 Value": items["colour"],
        "Option2 Name": "Size",
        "Option2 Value": items["size"],
    }


def _inventory(items, random):
    rows = items.merge(pd.DataFrame({"location": ["Shop", "Depot"]}), how="cross")
    free = random.integers(1, 4, len(rows)) * (rows["status"] != "draft")
    committed = random.integers(0, 2, len(rows)) * (rows["rate"] > 0)
    product_columns = {"Handle": rows["handle"], "Title": rows["title"], **_options(rows), "SKU": rows["sku"]}
    states = {"Incoming": 0, "Unavailable": 0, "Committed": committed, "Available": free}
    counts = {f"{state} (not editable)": units for state, units in states.items()}
    place = {"HS Code": "", "COO": "", "Location": rows["location"]}
    return pd.DataFrame(product_columns | place | counts | {"On hand (current)": free + committed, "On hand (new)": ""})


def _products(items):
    of_the_product = {
        "Title": items["title"],
        "Vendor": items["vendor"],
        "Type": items["type"],
        "Status": items["status"],
    }
    of_the_variant = {"Variant SKU": items["sku"], "Variant Price": items["price"], "Cost per item": items["cost"]}
    table = pd.DataFrame({"Handle": items["handle"], **of_the_product, **_options(items), **of_the_variant})
    table.loc[table["Handle"].duplicated(), [*of_the_product, "Option1 Name", "Option2 Name"]] = ""
    images = pd.DataFrame({"Handle": table["Handle"].unique(), "Image Src": "back.jpg"})
    return pd.concat([table, images]).sort_values("Handle", kind="stable")


if __name__ == "__main__":
    print(*write_exports(sys.argv[1], last_day=pd.Timestamp.today().normalize()), sep="\n")
