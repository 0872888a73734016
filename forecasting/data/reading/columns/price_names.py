"""What a column's name says about money: a price paid, a list price, a discount or a cost."""

import re
from functools import lru_cache
from typing import NamedTuple

from forecasting.data.reading.columns.names import folded, phrase, word_pattern

# Words that may be glued to others, as in Verkaufspreis, begin or end with \w*.
_PRICE = word_pattern(
    r"\w*prices? price(each|paid|perunit) \w*preis \w*prijs \w*pris",
    r"prix precio prezzo preco cena harga gia ราคา\w* fiyat\w* цена aur asp vk",
    "가격 단가 판매가 할인가 세일가 실판가 매가 価格 単価 売価 价格 单价 售价 價格 單價 售價 折后价 成交价",
)
_LIST_PRICE = word_pattern(
    "msrp rrp srp mrp uvp pvpr pvc adviesprijs streichpreis compare.at",
    "정가 정상가 소비자가 택가 태그가 tag가 定価 上代 希望小売 吊牌价 标价 定价 定價 划线价 原價",
)
_BEFORE_DISCOUNT = word_pattern(
    r"list\w* lista\w* regul\w+ reg orig\w* ursprung\w* normal\w* base\w* basis\w* full\w* ticket\w* tag etiket",
    r"was old initial\w* standard\w* catalog\w* katalog\w* recommended suggested conseille barre tabela cheio pieno",
    r"(un|non.?|pre.?)(discount|markdown|promo|sale)\w* before without vor ohne avant sans antes sin sem prima senza",
    r"voor zonder przed oncesi indirimsiz goc awal до без базовая обычная",
    "할인.?전 정상 通常 割引前 値引前 折前 折扣前",
)
_DISCOUNT = word_pattern(
    r"discounts? disc markdowns? mark.down reduction off \w*rabatt\w* rabat nachlass remise descuento dto desconto",
    r"sconto korting\w* indirim iskonto diskon скидк\w+",
    "할인 割引 値引 值引 折扣",
)
_AFTER_DISCOUNT = word_pattern(
    r"discount\w* disc markdown promo\w* reduced special offer deal after with nach mit apres con com dopo na",
    r"rabatt\w* aktion\w* angebot\w* remise solde descuento desconto oferta scontato sconto korting со скидкой",
    "indirimli paid agreed acordado uu.đai diskon setelah",
    "할인 세일 割引 値引 セール 折后 折扣 促销 後 后 후",
)
_COST = word_pattern(
    r"\w*costs? costprice cogs ek \w*kosten einkauf\w* einstand\w* cout achat revient cost[eo] custo compra acquisto",
    r"inkoop\w* kostprijs koszt zakupu inkop\w* maliyet\w* alis себестоимость закуп\w+",
    "원가 매입가 매입단가 입고가 原価 仕入 成本 进价 進價 采购价",
)
_BOUGHT = word_pattern("purchase purchasing buy buying supplier vendor landed")  # a cost, if it is a price
# Another's price, the cost of something else, or a figure made from a price.
_NOT_THE_PRODUCTS = word_pattern(
    r"compet\w+ comp rival\w* market\w* konkurr\w+ wettbewerb\w* mitbewerb\w* concorr\w+ concurr\w+ rakip конкурент\w*",
    r"ship\w* deliver\w* freight postage versand\w* fracht\w* livraison envio frete spedizione verzend\w* kargo",
    r"fuel oil gas ads? advert\w+ media campaign werbe\w* labou?r holding storage return\w* refund\w* fees?",
    r"index ratio rel relative elasticity change diff\w* delta lag\w* log ly py prev\w* last min max std",
    r"band tier range group level class segment type code id name reason flag is has count days? cent(er|re) date",
    "경쟁 타사 배송 광고 지수 여부 코드 가격대 競合 他社 送料 広告 竞争 竞品 競爭 运费 广告",
)
_SHARE = word_pattern(
    r"percent\w* pct perc pc rate share depth \w*prozent \w*satz taux pourcent\w* porcent\w+ orani процент", "율 률 率"
)
_AMOUNT = word_pattern(
    r"amount amt value \w*betrag \w*wert montant importe monto valor importo \w*bedrag kwota tutari сумма",
    "usd eur gbp krw jpy cny 액 額 额",
)
# Words that leave a price what it is.
_PLAIN = word_pattern(
    r"unit\w* item product article sku variant line each per piece avg average mean median weekly week daily",
    r"sale sales sell selling sold retail net gross actual paid current final effective reali[sz]ed our own shelf",
    r"store shop in incl inc excl ex tax vat of at usd eur gbp krw jpy cny chf inr brl try",
    r"de di do da du del la le der per pro par por ttc ht netto brutto neto medio moyen vente venta venda vendita",
    r"stuck einheit unidad\w* birim satis sprzedazy jednostkowa jual satuan продажи за единицу",
    "판매 평균 상품 실 원 개당 販売 平均 商品 実 税込 税抜 円 销售 銷售 实际 元",
)


class PriceName(NamedTuple):
    role: str  # price, list_price, discount, cost, or "" for none
    is_sure: bool = True  # False if the name also has words that are not known here
    unit: str = ""  # percent or amount, if a discount's name says so


@lru_cache(maxsize=4096)
def price_name(name: str) -> PriceName:
    """What a name suggests. The column's values have the last word.

    Example:
        >>> [price_name(name).role for name in ("판매가", "item_prediscount_price", "Rabatt %", "competitor_price")]
        ['price', 'list_price', 'discount', '']
    """
    text = phrase(name)
    if _NOT_THE_PRODUCTS.search(text):
        return PriceName("")
    is_price = _PRICE.search(text) is not None
    is_share = "%" in name or _SHARE.search(text) is not None
    is_amount = _AMOUNT.search(text) is not None or re.search("[$€£¥₩₹₺]", name) is not None
    if not is_share and (_COST.search(text) or (is_price and _BOUGHT.search(text))):
        return PriceName("cost")
    if not is_share and (_LIST_PRICE.search(text) or "原价" in name or (is_price and _BEFORE_DISCOUNT.search(text))):
        return PriceName("list_price")
    if _DISCOUNT.search(text) and (is_share or not is_price or _ends_in_discount(text)):
        if _BEFORE_DISCOUNT.search(text):
            return PriceName("")  # such as the sales before discounts
        return PriceName("discount", unit="percent" if is_share else "amount" if is_amount else "")
    if is_price and not is_share:
        return PriceName("price", is_sure=not _other_words(text))
    return PriceName("")


def says_reduced(name: str) -> bool:
    """Whether a price's name says that a discount has been taken off."""
    return _AFTER_DISCOUNT.search(phrase(name)) is not None


def _ends_in_discount(text: str) -> bool:
    """A "price discount" is a discount. A "discount price" and a "price after discount" are prices."""
    return re.search(r"\bprice (discount|reduction|off|markdown)\b", folded(text)) is not None


def _other_words(text: str) -> str:
    """Known words may overlap, in scripts that have no spaces."""
    found = (known.match(text, at) for known in (_PRICE, _AFTER_DISCOUNT, _PLAIN) for at in range(len(text)))
    covered = {at for word in found if word for at in range(*word.span())}
    return "".join(letter for at, letter in enumerate(text) if at not in covered).strip()
