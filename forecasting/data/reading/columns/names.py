"""What the usual column names mean, in English, Korean, Japanese, Chinese, Turkish and the main European languages."""

import re
import unicodedata
from functools import lru_cache
from typing import NamedTuple

# Each role has lists of names, the surest first. Names are written as `words` leaves them, without spaces.
_NAMES_BY_RANK = {
    "sku": (
        "sku uniqueid",
        "skuid skucode skuno skunumber skunr seriesid timeseriesid dpci codedpci dpcicode variantid variantsku"
        " sellersku merchantsku 단품코드 種類コード sku코드 sku번호 skuコード sku管理番号 sku编码"
        " 商家编码 stokkodu",
        "itemid itemcode itemno itemnumber itemnbr productid productcode productno productnumber articleid"
        " articleno articlenumber articlecode stockcode partno partnumber materialnumber artikelnummer artikelnr"
        " artnr artikelcode produktnummer produktid codearticle codeproduit refarticle codigoproducto"
        " codigodeproducto codigoarticulo codigodoproduto codigoproduto codicearticolo codiceprodotto kodproduktu"
        " codarticolo codarticulo codproduto 상품코드 제품코드 품목코드 상품번호 자재코드 품번 listingid"
        " 商品コード 商品番号 商品管理番号 商品id 品番 品目コード"
        " 製品コード 商品编码 商品编号 商品代码 产品编码 产品编号 货号 商品編號 商品編碼 產品編號 貨號 ürünkodu ürünno"
        " malzemekodu артикул кодтовара",
        "item product article material series variant code reference ref ean upc gtin asin barcode artikel produkt"
        " produit producto articulo codigo referencia produto artigo articolo prodotto codice towar 상품 제품 품목"
        " 코드 바코드 productservice customlabel 商品 製品 janコード 产品 產品 条码 ürün barkod товар",
        "id itemname productname skuname name description bezeichnung artikelname designation 상품명 제품명 품명"
        " 품목명 商品名 品名 商品名称 产品名称 商品名稱 ürünadı",
    ),
    "week": (
        "week date ds timestamp datetime period time wk weekstart weekstarting weekstartdate weekbeginning weekof"
        " weekcommencing weekdate wc weekend weekending weekenddate weekendingdate weekended we yearweek yrwk"
        " isoweek yyyyww weekno weeknumber weeknum weekofyear weekid calendarweek fiscalweek salesweek salesdate"
        " saledate orderdate invoicedate transactiondate businessdate datum woche kw kalenderwoche wochenbeginn"
        " verkaufsdatum bestelldatum belegdatum periode semaine datedevente fecha semana fechadeventa periodo data"
        " settimana weeknummer tydzien vecka uge uke 날짜 일자 일시 주 주차 연주차 년주차 주간 기간 판매일 판매일자"
        " 주문일 주문일자 매출일자 기준일 기준일자 주시작일 주종료일 日付"
        " 週 年月日 注文日 注文日時 受注日 売上日 販売日"
        " 日期 周 销售日期 订单日期 下单时间 銷售日期 訂單日期 tarih hafta sipariştarihi satıştarihi дата неделя",
    ),
    "year": ("year yr yyyy isoyear fiscalyear jahr annee ano anno jaar rok 년 연도 년도 年 年度 年份 yıl",),
    "month": ("month yearmonth yyyymm monat mois mes mese maand miesiac 월 연월 년월 月 年月 月份",),
    "day": ("day tag jour dia giorno dag dzien 일",),
    "calendar": ("quarter qtr weekday weekdayname dayofweek dow monthname hour quartal wochentag trimestre 분기 요일",),
    "units": (
        "units",
        "unitssold unitsales salesunits soldunits netunits qty quantity qtysold quantitysold soldqty salesqty"
        " salesquantity pieces pcs unit y menge absatz absatzmenge verkaufsmenge stuck stueck stuckzahl stueckzahl"
        " anzahl quantite qte quantitevendue unites unitesvendues cantidad unidades unidadesvendidas cantidadvendida"
        " quantita qta pezzi unita quantidade qtd aantal stuks afzet ilosc antal antall 수량 판매량 판매수량"
        " 매출수량 출고수량 주문수량 数量 販売数 販売数量 売上数 売上数量 個数 点数 注文数 销量 销售数量 件数 购买数量"
        " 數量 銷量 銷售數量 adet miktar satışadedi satışmiktarı количество колво sốlượng jumlah จำนวน",
        "sales weeklysales dailysales monthlysales netsales sold demand volume salesvolume verkauf verkaufe"
        " nachfrage ventes vente ventas venta vendite vendas verkoop"
        " verkopen sprzedaz 판매 수요 売上 販売 销售 satış продажи",
        "target value",
    ),
    "money": (
        "revenue amount turnover salesamount salesvalue umsatz importe fatturato omzet 매출 매출액 판매금액 금액"
        " 金額 売上金額 売上高 販売金額 金额 销售额 销售金额 銷售額 tutar ciro satıştutarı сумма выручка",
    ),
    "in_stock": (
        "instock isinstock instockflag available isavailable availability onshelf auflager verfugbar lieferbar"
        " enstock disponible disponibile disponivel emestoque opvoorraad 재고여부 재고유무 판매가능",
    ),
    "out_of_stock": (
        "outofstock isoutofstock outofstockflag oos isoos oosflag stockout isstockout stockoutflag soldout"
        " ausverkauft rupture rupturedestock agotado sinstock esaurito esgotado uitverkocht 품절 품절여부 결품",
    ),
    "style": (
        "style stil estilo stile stijl styl 스타일 スタイル 款式 款号",
        "stylecode styleno stylenumber styleid stylename 스타일코드 스타일번호 스타일명",
        "model modell modele modelo modello 모델",
    ),
    "color": (
        "color colour farbe couleur colore cor kleur kolor farg 색상 컬러 칼라 색 色 カラー 颜色 顏色 renk цвет",
        "colorname colourname colorcode colourcode colorway colourway coloris 색상명 색상코드",
    ),
    "size": (
        "size grosse groesse taille talla taglia tamanho maat rozmiar"
        " storlek 사이즈 치수 크기 サイズ 尺码 尺寸 尺碼 beden размер",
        "sizename sizecode 사이즈코드",
    ),
    "place": (
        "store shop branch outlet site location warehouse region market country channel saleschannel filiale lager"
        " standort kanal magasin tienda sucursal almacen negozio loja winkel sklep 매장 점포 지점 지역 채널 창고"
        " 店舗 门店 店铺 門市 mağaza şube",
    ),
    "group": (
        "dept department category subcategory class family brand group productgroup itemgroup productcategory"
        " division warengruppe kategorie marke categorie famille marque categoria familia marca 카테고리 분류 브랜드"
        " 상품군 カテゴリ カテゴリー ブランド 类别 品类 品牌 kategori marka",
    ),
    "order": (
        "order invoice transaction receipt ticket orderline auftrag beleg rechnung commande pedido 주문 영수증"
        " salesorder orderreference orderref bestellnummer bestellnr bestellung numerodecommande ndecommande"
        " numerodepedido numerodopedido ordine numeroordine"
        " bestelnummer numerzamowienia 注文番号 受注番号 注文id 伝票番号"
        " 订单号 订单编号 訂單編號 sipariş siparişnumarası fişno номерзаказа заказ заказа pesanan mãđơnhàng"
        " หมายเลขคำสั่งซื้อ",
    ),
    "index": ("index level0 row rownumber no nr lfdnr 순번 번호 연번",),
}
VARIANTS = ("style", "color", "size")
CALENDAR_ROLES = ("week", "year", "month", "day", "calendar")
_SUFFIXED = ("place", "group", "order")
_SUFFIXES = (
    "",
    "id",
    "no",
    "nr",
    "nbr",
    "num",
    "number",
    "nummer",
    "snummer",
    "numero",
    "code",
    "name",
    "코드",
    "명",
    "번호",
)
OF_A_PRODUCT = 2  # the rank of ids such as "product id", which may cover several variants
_WITH_A_REMARK = 0.5  # added to the rank of a name such as "Qty (pcs)"
WEAK = 3  # the rank of ids such as "item" and "name", which also head titles, customers and order numbers
LOOSE = 9.0  # the rank of a name that only contains a telling word

_NOT_SALES = re.compile(
    r"stock|hand|inventor|return|refund|cancel|forecast|plan|budget|cost|\b(ly|py|last|prev|avg|min|max|per|pack)\b"
    r"|bestand|retour|재고|반품|취소|예측|계획|전년|在庫|返品|库存|庫存|退货|stok|iade"
)
_PRICE = re.compile(
    r"price|promo|discount|markdown|preis|rabatt|aktion|prix|precio|prezzo|preco|prijs|가격|단가|할인|판매가"
    r"|価格|単価|割引|价格|单价|折扣|單價|fiyat|indirim|цена|\b(pris|cena|harga)\b"
)
_LOOSE = {
    "sku": re.compile(r"\bsku\b"),
    "week": re.compile(
        r"\b(date|week|fecha|semana|semaine|(fiscal|retail|wm|yr|year) wk)\b|datum|woche|일자|날짜|주차|일시|日付|日時"
        r"|日期|tarih|^(created|ordered|placed|sold) (at|on|time)$"
    ),
    "units": re.compile(
        r"\b(units|qty|quantity|sold|sales|quantite|qte|cantidad|unidades|quantita|quantidade|qtde?|ilosc)\b"
        r"|menge|수량|판매량|quantity|qty|数量|數量|销量|\b(adet|adedi|miktar)"
    ),
}
_MONEY = re.compile(
    r"\b(amount|amt|value|val|revenue|retail|dollars?|usd|eur|gbp|krw|jpy"
    r"|wert|valeur|valor|receita|ingresos)\b|^(net|gross|total) sales$"
    r"|umsatz|금액|매출액|金額|金额|销售额|tutar"
)
_OTHER_MEASURE = re.compile(
    r"margin|profit|tax|\b(receipts?|received|on order|in transit|intake"
    r"|cover|wos|woc|aur|asp|sell thr\w+|[be]o[hp]|oh|soh)\b"
)
_SIZE = re.compile(
    r"(x{0,4}|[2-6]x)[sl]|m|[1-6]x|xs/s|s/m|m/l|l/xl|os|osfa|one ?size|free|small|medium|large|x+-?(small|large)"
    r"|ss|ll|[2-5]l|pp|gg|tu|(x{0,4}[sl]|m|[2-6]xl) ?\(\d{2,3}\)"
    r"|((uk|us|eu) ?)?\d{1,3}([.,]5)?|\d{1,2}(-\d{1,2})? ?[tmy]|w?\d\d ?[/x] ?l?\d\d|\d\d[a-h]"
)
_A_CODE = re.compile(r"\b(id|code)$|\w (no|nr|number)$|(번호|코드|番号|コー[トド]|编号|[^a-z]id)$")
_OF = ("de", "do", "da", "di", "del", "dell", "du", "la", "der", "van", "o")
_OF_LINES = re.compile(r"\b(lines?|lignes|lineas|linhas|righe)\b|(positionen|zeilen|regels)$")
_NAMES_THE_RECORD = re.compile("(display)?name|(external)?id|nom|nombre|nome")
_ITS_CODE = re.compile(r"\b(code|reference|referenz|referencia|sku)\b")
_ENDING = re.compile(r"\b(end|ending|ended|fin|fine)\b|^w ?e\b|weekend|wochenende|종료")


class Meaning(NamedTuple):
    role: str
    rank: float  # lower is surer


def folded(text: str) -> str:
    """In lower case, without accents or full-width forms."""
    if text.isascii():
        return text.lower()
    bare = "".join(mark for mark in unicodedata.normalize("NFKD", text) if not unicodedata.combining(mark))
    return unicodedata.normalize("NFC", bare).casefold().replace("ı", "i")


_MEANINGS = {
    folded(name) + suffix: Meaning(role, rank)
    for role, ranks in _NAMES_BY_RANK.items()
    for rank, names in enumerate(ranks)
    for name in names.split()
    for suffix in (_SUFFIXES if role in _SUFFIXED else ("",))
}


def words(name: str) -> list[str]:
    return re.findall(r"[^\W_]+", folded(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name)))


def phrase(name: str) -> str:
    return " ".join(words(name))


def word_pattern(*lists: str) -> re.Pattern[str]:
    """Finds in a `phrase` any of the patterns that spaces part. In scripts with no spaces, they match anywhere."""
    patterns = " ".join(lists).split()
    unspaced = [folded(each) for each in patterns if max(each) >= "\u3000"]
    spaced = [folded(each) for each in patterns if max(each) < "\u3000"]
    return re.compile("|".join([rf"\b(?:{'|'.join(spaced)})\b", *unspaced]))


@lru_cache(maxsize=32768)
def spelling(name: str) -> str:
    """The same for names that differ only in case, accents and punctuation."""
    return "".join(words(name))


@lru_cache(maxsize=32768)
def meaning(name: str) -> Meaning:
    """The role is "" for a name that says nothing."""
    if found := _meaning_of_path(name) or _MEANINGS.get(spelling(name)) or _order_number(name):
        return found
    text = phrase(name)
    if _PRICE.search(text):
        return Meaning("price", 0)
    outside, *inside = re.split(r"[(\[（]", name, maxsplit=1)
    if inside and (found := _MEANINGS.get(spelling(outside))):
        within = _MEANINGS.get(spelling(inside[0]), found)
        rank = min(found.rank, within.rank) if within.role == found.role else found.rank
        return Meaning(found.role, rank + _WITH_A_REMARK)
    for role, pattern in _LOOSE.items():
        if pattern.search(text) and not _NOT_SALES.search(text):
            return Meaning(role, LOOSE)
    return Meaning("", LOOSE)


def line_field(name: str) -> list[str]:
    """The steps of a path such as "Order Lines/Product/Name", after the first. Empty for any other name."""
    first, *rest = name.split("/")
    return rest if _OF_LINES.search(phrase(first)) else []


def _meaning_of_path(name: str) -> Meaning | None:
    """A field of a line means what it would alone, and the name of a related record means that record."""
    if not (steps := line_field(name)):
        return None
    if len(steps) > 1 and _NAMES_THE_RECORD.fullmatch(spelling(steps[-1])):
        return meaning(steps[-2])
    if len(steps) > 1 and role(steps[-2]) == "sku" and _ITS_CODE.search(phrase(steps[-1])):
        return Meaning("sku", 1)
    return meaning(steps[-1])


def _order_number(name: str) -> Meaning | None:
    """ "ID do pedido" and "No. Pesanan" have the words of "order id" the other way round."""
    found = _MEANINGS.get("".join(reversed([word for word in words(name) if word not in _OF])))
    return found if found and found.role == "order" and not re.match(r"(no|number|nr) of ", phrase(name)) else None


def role(name: str) -> str:
    return meaning(name).role


def measure(name: str) -> str:
    """What a figure of this name is: a "count" of sales, "money", "sales" of either kind, an "other" measure, or ""."""
    text = phrase(name)
    found = meaning(name)
    is_surely_units = found.role == "units" and found.rank < 2
    if found.role == "price" or "%" in name:
        return "other"
    if not is_surely_units and (_NOT_SALES.search(text) or _OTHER_MEASURE.search(text)):
        return "other"
    if found.role == "money" or re.search("[$€£¥₩₹₺]", name) or (_MONEY.search(text) and not is_surely_units):
        return "money"
    if found.role != "units":
        return ""
    only_says_sales = found.rank == LOOSE and not _LOOSE["units"].search(re.sub(r"\bsales\b(?! u$)", "", text))
    return "sales" if only_says_sales or 2 <= found.rank < LOOSE else "count"


def is_size(text: str) -> bool:
    return _SIZE.fullmatch(text.lower()) is not None


def names_a_code(name: str) -> bool:
    """Whether figures under this name identify something, and measure nothing."""
    return _A_CODE.search(phrase(name)) is not None


def surely(name: str, wanted: str) -> bool:
    return role(name) == wanted and meaning(name).rank < LOOSE


def may_be_sales(name: str) -> bool:
    return role(name) in ("", "money") and not _NOT_SALES.search(phrase(name))


def says_ending(name: str) -> bool:
    return _ENDING.search(phrase(name)) is not None
