"""A made-up shop's orders, and each platform's way of saving them. The customers are invented."""

import csv
import io
from dataclasses import dataclass, replace
from datetime import datetime, timedelta

import numpy as np

from tests.forecasting.data.reading.examples import MONDAY


@dataclass(frozen=True)
class Product:
    sku: str
    listing: int
    style: str
    color: str
    size: str
    price: int


@dataclass(frozen=True)
class Customer:
    name: str
    email: str
    phone: str
    street: str
    postcode: str
    note: str


@dataclass(frozen=True)
class Line:
    order: int
    when: datetime
    customer: Customer
    product: Product
    units: int
    first: bool  # of its order
    cancelled: bool = False

    @property
    def amount(self):
        return self.units * self.product.price


PRODUCTS = [
    Product("0012", 77001, "Cove Tee", "Black", "S", 29),
    Product("CT-BK-M", 77002, "Cove Tee", "Black", "M", 29),
    Product("CT-NV-M", 77003, "Cove Tee", "Navy", "M", 31),
    Product("FP-OL-L", 77004, "Fell Pant", "Olive", "L", 78),
]
POSTAGE = Product("", 0, "Postage", "", "", 5)
CUSTOMERS = [
    Customer(
        f"Zq{name} Xv{name}son",
        f"zq{name}@example.com",
        f"+1202555017{at}",
        f"{at + 11} Zq{name} Street",
        f"9871{at}3",
        f"Ring zq{name} twice",
    )
    for at, name in enumerate(["ada", "bex", "cyd", "dov", "eli", "fay"])
]
SECRETS = [value for customer in CUSTOMERS for value in vars(customer).values()] + ["Zq", "zq", "202555017"]


def orders(seed=0, weeks=8, cancelled=0.0, first=1001):
    """One to three orders on every day, each of one to three products."""
    random = np.random.default_rng(seed)
    lines = []
    number = first
    for day in range(7 * weeks):
        for minute in np.sort(random.choice(np.arange(480, 1320), random.integers(1, 4), replace=False)):
            when = datetime(*MONDAY.timetuple()[:3]) + timedelta(days=day, minutes=int(minute))
            customer = CUSTOMERS[random.integers(len(CUSTOMERS))]
            is_cancelled = bool(random.random() < cancelled)
            for at, product in enumerate(random.choice(len(PRODUCTS), random.integers(1, 4), replace=False)):
                units = int(random.integers(1, 4))
                lines.append(Line(number, when, customer, PRODUCTS[product], units, at == 0, is_cancelled))
            number += 1
    return lines


def with_postage(lines):
    return [*lines, *(replace(line, product=POSTAGE, units=1, first=False) for line in lines[::9])]


def sold(lines, key=lambda product: product.sku):
    """The true units by SKU and week."""
    weeks = (max(line.when for line in lines).date() - MONDAY).days // 7 + 1
    units = {}
    for line in lines:
        if not line.cancelled and line.product.sku:
            units.setdefault(key(line.product), [0] * weeks)[(line.when.date() - MONDAY).days // 7] += line.units
    return units


def units_of(reading):
    return dict(zip(reading.panel.skus, reading.panel.units.tolist(), strict=True))


def as_text(rows, delimiter=",", header=str):
    text = io.StringIO()
    writer = csv.writer(text, delimiter=delimiter, lineterminator="\n")
    writer.writerows([map(header, rows[0]), *(row.values() for row in rows)])
    return text.getvalue()


def shopify(line):
    who, what = line.customer, line.product
    of_order = {
        "Financial Status": "paid" if line.order % 2 or not line.cancelled else "voided",
        "Paid at": f"{line.when + timedelta(days=3)} -0500",
        "Currency": "USD",
        "Total": line.amount + 7,
        "Discount Amount": 0,
        "Billing Name": who.name,
        "Billing Street": who.street,
        "Billing Zip": f"'{who.postcode}",
        "Shipping Phone": who.phone,
        "Notes": f"{who.note},\nplease",
        "Cancelled at": f"{line.when + timedelta(days=1)} -0500" if line.cancelled else "",
        "Id": 5_000_000 + line.order,
    }
    return {
        "Name": f"#{line.order}",
        "Email": who.email,
        **(of_order if line.first else dict.fromkeys(of_order, "")),
        "Created at": f"{line.when} -0500",
        "Lineitem quantity": line.units,
        "Lineitem name": f"{what.style} - {what.color} / {what.size}",
        "Lineitem price": f"{what.price:.2f}",
        "Lineitem compare at price": "",
        "Lineitem sku": what.sku,
        "Lineitem fulfillment status": "fulfilled",
        "Vendor": "Acme",
        "Lineitem discount": 0,
    }


def woocommerce(line):
    who, what = line.customer, line.product
    return {
        "Order Number": line.order,
        "Order Status": ("Cancelled", "Failed")[line.order % 2] if line.cancelled else "Completed",
        "Order Date": f"{line.when:%Y-%m-%d %H:%M}",
        "Customer Note": who.note,
        "First Name (Billing)": who.name,
        "Address 1&2 (Billing)": who.street,
        "Postcode (Billing)": who.postcode,
        "Email (Billing)": who.email,
        "Phone (Billing)": who.phone,
        "Order Total Amount": line.amount + 7,
        "SKU": what.sku,
        "Item #": 1 if line.first else 2,
        "Item Name": f"{what.style} - {what.color}, {what.size}",
        "Quantity (- Refund)": line.units,
        "Item Cost": what.price,
    }


def square(line):
    who, what = line.customer, line.product
    return {
        "Date": f"{line.when:%Y-%m-%d}",
        "Time": f"{line.when:%H:%M:%S}",
        "Time Zone": "London",
        "Category": "Apparel",
        "Item": what.style,
        "Qty": f"{line.units:.1f}",
        "Price Point Name": f"{what.color}, {what.size}",
        "SKU": what.sku,
        "Gross Sales": f"£{line.amount:.2f}",
        "Discounts": "£0.00",
        "Net Sales": f"£{line.amount:.2f}",
        "Transaction ID": f"{line.order * 7919 % 65521:x}Tk",
        "Notes": who.note,
        "Event Type": "Payment",
        "Location": ("High St", "Market")[line.order % 2],
        "Customer Name": who.name,
        "Unit": "ea",
        "Count": line.units,
    }


def etsy(line):
    who, what = line.customer, line.product
    return {
        "Sale Date": f"{line.when:%m/%d/%y}",
        "Item Name": what.style,
        "Buyer": who.name,
        "Quantity": line.units,
        "Price": what.price,
        "Discount Amount": 0,
        "Item Total": line.amount,
        "Transaction ID": line.order * 100 + what.listing % 100,
        "Listing ID": what.listing,
        "Date Paid": f"{line.when:%m/%d/%Y}",
        "Date Shipped": f"{line.when + timedelta(days=4):%m/%d/%Y}",
        "Ship Name": who.name,
        "Ship Address1": who.street,
        "Ship Zipcode": who.postcode,
        "Order ID": line.order,
        "Variations": f"Size:{what.size},Primary color:{what.color},Personalization:{who.name}",
        "SKU": what.sku,
    }


def amazon_orders(line):
    return {
        "amazon-order-id": f"900-{line.order * 7919 % 65521:07}-{line.order:07}",
        "purchase-date": f"{line.when:%Y-%m-%dT%H:%M:%S}+00:00",
        "last-updated-date": f"{line.when + timedelta(days=2):%Y-%m-%dT%H:%M:%S}+00:00",
        "order-status": "Cancelled" if line.cancelled else "Shipped",
        "product-name": line.product.style,
        "sku": line.product.sku,
        "asin": f"B0{line.product.listing}",
        "quantity": line.units,
        "item-price": line.amount,
        "item-promotion-discount": "",
        "ship-postal-code": line.customer.postcode,
    }


def amazon_transactions(line):
    return {
        "date/time": f"{line.when:%b %d, %Y %I:%M:%S %p} PST",
        "settlement id": 4100 + line.when.month,
        "type": "Adjustment" if line.cancelled else "Order",
        "order id": f"900-0000000-{line.order:07}",
        "sku": line.product.sku,
        "description": line.product.style,
        "quantity": line.units,
        "order postal": line.customer.postcode,
        "product sales": line.amount,
        "total": round(line.amount * 0.85, 2),
    }


def amazon_settlement(line):
    return {
        "settlement-id": 4100,
        "settlement-start-date": "",
        "transaction-type": "Liquidations" if line.cancelled else "Order",
        "order-id": f"900-0000000-{line.order:07}",
        "amount-description": "Principal",
        "amount": line.amount,
        "posted-date": f"{line.when:%d.%m.%Y}",
        "sku": line.product.sku,
        "quantity-purchased": line.units,
    }


def ebay(line):
    who, what = line.customer, line.product
    return {
        "Sales Record Number": line.order,
        "Order Number": f"12-{line.order}-67890",
        "Buyer Username": who.email.partition("@")[0],
        "Ship To Zip": who.postcode,
        "Item Number": what.listing,
        "Item Title": what.style,
        "Custom Label": what.sku,
        "Quantity": line.units,
        "Sold For": f"${what.price}.00",
        "Sale Date": f"{line.when:%b-%d-%y}",
        "Ship By Date": f"{line.when + timedelta(days=3):%b-%d-%y}",
        "Variation Details": f"[Colour:{what.color},Size:{what.size}]",
    }


def tiktok(line):
    what = line.product
    return {
        "Order ID": f"5770{line.order}\t",
        "Order Status": "Canceled" if line.cancelled else "Completed",
        "SKU ID": what.listing,
        "Seller SKU": what.sku,
        "Product Name": what.style,
        "Variation": f"{what.color}, {what.size}",
        "Quantity": line.units,
        "Sku Quantity of return": 0,
        "SKU Subtotal Before Discount": line.amount,
        "SKU Subtotal After Discount": line.amount,
        "Created Time": f"{line.when:%m/%d/%Y %I:%M:%S %p}\t",
        "Recipient": line.customer.name,
    }


def _korean_customer(who):
    return {"구매자명": who.name, "수취인연락처1": who.phone, "배송지": who.street, "배송메세지": who.note}


def naver(line):
    what = line.product
    return {
        "상품주문번호": f"2024{line.order}{what.listing}",
        "주문번호": f"2024{line.order}",
        "주문일시": f"{line.when:%Y.%m.%d %H:%M}",
        "주문상태": "취소" if line.cancelled else "구매확정",
        "클레임상태": "취소완료" if line.cancelled else "",
        "상품번호": what.listing,
        "상품명": what.style,
        "옵션정보": f"색상: {what.color} / 사이즈: {what.size}",
        "옵션관리코드": what.sku,
        "수량": line.units,
        "상품가격": f"{what.price}원",
        **_korean_customer(line.customer),
    }


def coupang(line):
    what = line.product
    return {
        "묶음배송번호": line.order + 90_000,
        "주문번호": line.order,
        "출고일(발송일)": f"{line.when + timedelta(days=2):%Y-%m-%d}",
        "주문일": str(line.when),
        "등록상품명": what.style,
        "등록옵션명": f"{what.color}/{what.size}",
        "옵션ID": what.listing,
        "업체상품코드": what.sku,
        "결제액": line.amount,
        "구매수(수량)": line.units,
        **_korean_customer(line.customer),
    }


def cafe24(line):
    what = line.product
    return {
        "주문번호": f"{line.when:%Y%m%d}-{line.order:07}",
        "품목별 주문번호": f"{line.when:%Y%m%d}-{line.order:07}-{what.listing % 100:02}",
        "주문일시": str(line.when),
        "주문 상태": "취소 완료" if line.cancelled else "배송 완료",
        "자체품목코드": what.sku,
        "주문상품명": what.style,
        "상품옵션": f"색상={what.color}, 사이즈={what.size}",
        "수량": line.units,
        "판매가": what.price,
        **_korean_customer(line.customer),
    }


def gmarket(line):
    what = line.product
    return {
        "주문번호": f"{line.order}{what.listing}",
        "장바구니번호(결제번호)": line.order,
        "결제일": str(line.when),
        "상품명": what.style,
        "판매자 상세관리코드": what.sku,
        "수량": line.units,
        "판매단가": what.price,
        **_korean_customer(line.customer),
    }


def unlisted(header, statuses):
    """An export that no entry describes."""

    def row(line):
        who, what = line.customer, line.product
        cells = [f"A{line.order}", f"{line.when:%Y/%m/%d %H:%M}", statuses[line.cancelled], who.name, who.phone]
        cells += [who.postcode, what.style, what.sku, line.units, what.price, line.amount]
        return dict(zip(header.split(","), cells, strict=True))

    return row


PLATFORMS = {
    "Shopify or Squarespace orders": shopify,
    "WooCommerce orders": woocommerce,
    "Square item details": square,
    "Etsy order items": etsy,
    "Amazon orders": amazon_orders,
    "Amazon transactions": amazon_transactions,
    "Amazon settlement": amazon_settlement,
    "eBay orders": ebay,
    "TikTok Shop orders": tiktok,
    "Naver Smart Store orders": naver,
    "Coupang orders": coupang,
    "Cafe24 orders": cafe24,
    "Gmarket, Auction or 11st orders": gmarket,
}
WITHOUT_STATUS = (square, etsy, ebay, coupang, gmarket)
UNLISTED = {
    "english": unlisted(
        "Sales Record,Created on,State,Name,Contact,Area,Product,Item SKU,Qty ordered,Each,Sales", ["Open", "Void"]
    ),
    "german": unlisted(
        "Bestellnr.,Bestelldatum,Zahlungsstatus,Kunde,Telefon,PLZ,Artikel,Artikelnummer,Menge,Preis,Umsatz",
        ["Bezahlt", "Storniert"],
    ),
    "french": unlisted(
        "N° de commande,Date,État,Client,Téléphone,Code postal,Produit,Code article,Quantité,Prix,Ventes",
        ["Livrée", "Annulée"],
    ),
    "japanese": unlisted(
        "注文番号,注文日時,ステータス,注文者氏名,電話番号,郵便番号,商品名,商品コード,数量,単価,金額",
        ["発送済み", "キャンセル"],
    ),
    "chinese": unlisted(
        "订单编号,下单时间,订单状态,收货人,联系电话,邮编,商品名称,商家编码,购买数量,单价,销售额",
        ["交易成功", "交易关闭"],
    ),
    "turkish": unlisted(
        "Sipariş No,Sipariş Tarihi,Sipariş Durumu,Müşteri,Telefon,Posta Kodu,Ürün Adı,Stok Kodu,Adet,Birim Fiyat,Tutar",
        ["Teslim Edildi", "İptal Edildi"],
    ),
    "hungarian": unlisted(
        "Rendelés,Kelt,Állapot,Vevő,Elérhetőség,Irsz,Megnevezés,SKU,Darab,Egységár,Összeg", ["Shipped", "Cancelled"]
    ),
}
