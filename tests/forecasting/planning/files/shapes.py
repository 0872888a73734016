"""The same stock in the shape of each platform's export, and of files that people make.

A shape takes a frame with the columns sku, size, location, free, committed and incoming, and gives the rows of a file.
"""

SHAPES = {}


def shape(has_orders):
    def register(function):
        SHAPES[function.__name__] = function, has_orders
        return function

    return register


def by_sku(stock):
    return stock.groupby(["sku", "size"], as_index=False).sum(numeric_only=True).itertuples()


def across(stock, column="free"):
    """The locations, and each SKU's id, size and figure in each."""
    wide = stock.pivot(index=["sku", "size"], columns="location", values=column)
    return list(wide.columns), [
        (sku, size, cells) for (sku, size), cells in zip(wide.index, wide.values.tolist(), strict=True)
    ]


@shape(has_orders=True)
def shopify_inventory(stock):
    states = [f"{state} (not editable)" for state in ("Incoming", "Unavailable", "Committed", "Available")]
    yield [
        "Handle",
        "Title",
        "Option1 Name",
        "Option1 Value",
        "SKU",
        "HS Code",
        "COO",
        "Location",
        *states,
        "On hand (current)",
        "On hand (new)",
    ]
    for row in stock.itertuples():
        counts = [row.incoming, 0, row.committed, row.free, row.free + row.committed]
        yield [
            "tee",
            "Tee",
            "Size",
            row.size,
            row.sku,
            "",
            "",
            row.location,
            *(counts if any(counts) else ["not stocked"] * 5),
            "",
        ]


@shape(has_orders=False)
def shopify_available_only(stock):
    locations, rows = across(stock)
    yield ["Handle", "Title", "Option1 Name", "Option1 Value", "SKU", "HS Code", "COO", *locations]
    for sku, size, cells in rows:
        yield ["tee", "Tee", "Size", size, sku, "610910", "PT", *(cell or "not stocked" for cell in cells)]


@shape(has_orders=False)
def shopify_products(stock):
    variant = ["Variant SKU", "Variant Grams", "Variant Inventory Tracker", "Variant Inventory Qty", "Variant Price"]
    yield ["Handle", "Title", "Body (HTML)", "Option1 Name", "Option1 Value", *variant, "Image Src"]
    for number, row in enumerate(by_sku(stock)):
        first = ["", "", ""] if number else ["Tee", "<p>Soft,\nand light</p>", "Size"]
        yield ["tee", *first, row.size, row.sku, 180, "shopify", row.free, "19.00", ""]
    yield ["tee", *[""] * 9, "back.jpg"]


@shape(has_orders=False)
def square(stock):
    locations, rows = across(stock)
    parts = ("Enabled", "Current Quantity", "New Quantity", "Stock Alert Count")
    yield [
        "Token",
        "Item Name",
        "Variation Name",
        "SKU",
        "Price",
        *(f"{part} {place}" for place in locations for part in parts),
    ]
    for sku, size, cells in rows:
        yield [f"X{size}", "Tee", size, sku, "variable", *(each for cell in cells for each in ("Y", cell, "", 2))]


@shape(has_orders=False)
def loyverse(stock):
    locations, rows = across(stock)
    parts = ("Available for sale", "Price", "In stock", "Low stock")
    own = [f"{part} [{place}]" for place in locations for part in parts]
    yield ["Handle", "SKU", "Name", "Option 1 name", "Option 1 value", "Cost", "Track stock", *own]
    for sku, size, cells in rows:
        yield [
            "tee",
            sku,
            "Tee",
            "Size",
            size,
            "0.00",
            "Y",
            *(each for cell in cells for each in ("Y", "19.00", cell, 2)),
        ]


@shape(has_orders=False)
def lightspeed_x(stock):
    locations, rows = across(stock)
    own = [f"{part}_{place.replace(' ', '_')}" for place in locations for part in ("inventory", "reorder_point")]
    yield ["id", "handle", "sku", "name", "supply_price", "retail_price", "active", "track_inventory", *own]
    for sku, size, cells in rows:
        yield [f"a-{size}", "tee", sku, "Tee", 6, 19, 1, 1, *(each for cell in cells for each in (cell, 3))]


@shape(has_orders=False)
def lightspeed_r(stock):
    yield ["System ID", "UPC", "Custom SKU", "Manufact. SKU", "Item", "Qty.", "Price", "MSRP", "Default Cost", "Vendor"]
    for row in by_sku(stock):
        yield [
            210000000001 + row.Index,
            "",
            row.sku,
            f"M{row.Index}",
            f"Tee {row.size}",
            row.free,
            "$19.00",
            19,
            6,
            "Knit",
        ]


@shape(has_orders=True)
def amazon_manage_inventory(stock):
    parts = ("warehouse", "fulfillable", "reserved", "total", "inbound-working", "inbound-shipped", "inbound-receiving")
    yield ["sku", "fnsku", "asin", "mfn-fulfillable-quantity", *(f"afn-{part}-quantity" for part in parts)]
    for row in by_sku(stock):
        held = row.free + row.committed
        inbound = [row.incoming // 2, row.incoming - row.incoming // 2, 0]
        yield [
            row.sku,
            f"X{row.Index}",
            f"B{row.Index}",
            "",
            held,
            row.free,
            row.committed,
            held + row.incoming,
            *inbound,
        ]


@shape(has_orders=True)
def amazon_inventory(stock):
    yield ["snapshot-date", "sku", "fnsku", "available", "units-shipped-t7", "inbound-quantity", "inbound-shipped"]
    for row in by_sku(stock):
        yield ["2025-11-02", row.sku, f"X{row.Index}", row.free, 9, row.incoming, row.incoming]


@shape(has_orders=False)
def woocommerce(stock):
    yield ["ID", "Type", "SKU", "Name", "In stock?", "Stock", "Low stock amount", "Regular price", "Parent"]
    yield [10, "variable", "TEE", "Tee", 1, "", "", "", ""]
    for row in by_sku(stock):
        yield [11 + row.Index, "variation", row.sku, f"Tee - {row.size}", int(row.free > 0), row.free, 2, 19, "TEE"]


@shape(has_orders=True)
def odoo_products(stock):
    yield ["Display Name", "Quantity On Hand", "Free To Use Quantity", "Incoming", "Outgoing", "Forecasted Quantity"]
    for row in by_sku(stock):
        counts = [row.free + row.committed, row.free, row.incoming, row.committed, row.free + row.incoming]
        yield [f"[{row.sku}] Tee ({row.size})", *(f"{count}.00" for count in counts)]


@shape(has_orders=False)
def odoo_locations(stock):
    yield ["Product", "Location", "Inventoried Quantity", "Reserved Quantity", "Unit of Measure"]
    for row in stock.itertuples():
        yield [f"[{row.sku}] Tee", f"{row.location}/Stock", row.free + row.committed, row.committed, "Units"]


@shape(has_orders=False)
def tally(stock):
    yield ["Stock Summary", "", "", ""]
    yield ["Particulars", "Closing Balance", "", ""]
    yield ["", "Quantity", "Rate", "Value"]
    for row in by_sku(stock):
        yield [row.sku, f"{row.free} Nos", "6.00", f"{6 * row.free}.00"] if row.free else [row.sku, "", "", ""]
    yield ["Grand Total", f"{stock['free'].sum()} Nos", "", f"{6 * stock['free'].sum()}.00"]


@shape(has_orders=True)
def german_rows(stock):
    yield ["Bezeichnung", "Artikelnummer", "Lagerort", "Bestand", "Reserviert", "Bestellt", "Mindestbestand"]
    for row in stock.itertuples():
        yield ["Tee", row.sku, row.location, row.free + row.committed, row.committed, row.incoming, 5]


@shape(has_orders=True)
def korean(stock):
    yield ["상품명", "단품코드", "현재고", "가용재고", "안전재고", "입고예정", "재고금액"]
    for row in by_sku(stock):
        yield ["티셔츠", row.sku, row.free + row.committed, row.free, 5, row.incoming, 9000 * row.free]


@shape(has_orders=True)
def columns_for_locations(stock):
    locations, rows = across(stock)
    yield ["Article", *(f"{part} {place}" for part in ("Stock", "Incoming") for place in locations)]
    for (sku, _, cells), (_, _, incoming) in zip(rows, across(stock, "incoming")[1], strict=True):
        yield [sku, *cells, *incoming]


@shape(has_orders=False)
def columns_for_sizes(stock):
    rows = list(by_sku(stock))
    yield ["Style", *(row.size for row in rows), "Total"]
    yield ["Tee", *(row.free for row in rows), sum(row.free for row in rows)]
