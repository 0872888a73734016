"""What the header of a stock file's column counts, and for which location."""

import re
from collections.abc import Iterable
from functools import lru_cache
from typing import NamedTuple

from forecasting.data.reading.columns.names import folded, phrase, spelling, word_pattern

# By measure, in the order in which they are tried. Of a measure's patterns, an earlier one is surer.
_MEASURES = {
    "on_order": [
        word_pattern(
            r"on.(purchase.)?orders? on.po",
            r"incoming inbound (in.)?transit open.(purchase.)?(orders?|pos?) (?<!units.)ordered",
            r"po.(qty|quantity) due.in to.receive bestellt\w* bestellbestand (im.)?zulauf unterwegs",
            r"en.commande commandee?s? a.recevoir entrante?s? en.camino (en.|em.|in.)?transito por.recibir in.arrivo",
            r"ordinato a.caminho in.bestelling besteld onderweg yolda в.пути",
            "입고.?예정 입고.?대기 미입고 발주.?잔량 入荷予定 発注残 在途",
        )
    ],
    "held": [
        word_pattern(
            r"committed reserved? allocated on.sales.orders? unavailable not.available unsellable damaged defective",
            r"blocked quarantined? on.hold reserviert\w* gesperrt\w* sperrbestand reservee?s? reservad[oa]s?",
            r"comprometid[oa]s? impegnat[oa] gereserveerd rezerve резерв\w*",
            "출고.?예정 출고.?대기 예약 할당 불량 불가용 引当済 不良 锁定 占用 预留",
        )
    ],
    "free": [
        word_pattern(
            r"available(.(for|to).\w+)? avail ats atp free(.to.use|.to.sell)? sellable saleable",
            r"fulfillable unrestricted verfugbar\w* freier? disponibles? disponibil[ei] disponivel beschikba\w+ vrije?",
            r"tillgangligt? dostepn\w+ kullanilabilir доступн\w+ свободн\w+",
            "가용 판매.?가능 引当可能 販売可能 有効 可用 可售",
        )
    ],
    "physical": [
        word_pattern(r"on.hand in.hand soh qoh a.la.mano en.mano", "현재고"),
        word_pattern(
            r"stocks? \w*bestand auf.lager existencias? giacenz[ae] estoque \w*voorraad lager(saldo|menge|antal)",
            r"\w*beholdning stan(.magazynowy)? stok остат\w+ ton.kho closing.(balance|qty|quantity)",
            "재고 在庫 库存 庫存",
        ),
        word_pattern("inventory inventario inventaire"),
    ],
    "quantity": [
        word_pattern(
            r"qty quantity quantities units pcs pieces count counted balance remaining menge anzahl stuck quantite qte",
            r"cantidad unidades quantita quantidade qtde? aantal antal saldo ilosc adet miktar\w* количество",
            "수량 数量 數量 個数 残数",
        )
    ],
}
_NO_COUNT = word_pattern(
    r"values? costs? prices? amount retail.value usd eur gbp krw jpy \w*wert valeur valor\w* waarde tutar\w* сумма",
    r"days? weeks? months? dates? age aged aging cover turns? turnover rate percent since from until time lead",
    r"min max minimum maximum minimo maximo low.stock reorder restock safety alert optimal ideal target threshold par",
    r"(mindest|melde|soll|sicherheits|anfangs|hochst)\w+ geringe[rn]? securite seguridad alerte bajo",
    r"new.(qty|quantity|stock|on.hand|count) opening beginning initial last previous prev ly avg average variance",
    r"sold sales.(qty|quantity|units) forecast\w* projected demand returns? returned received adjust\w+ difference",
    r"back.?order\w* pre.?order\w* (to|suggested).order out.of.stock per pack case box",
    r"(?<!on.)(?<!open.)(?<!sales.)(?<!purchase.)order.(qty|quantity)",
    r"status tracker track tracking manage\w* policy codes? kodu id no(?!.of) nr sku item.number type unit.of enabled",
    "금액 단가 원가 일수 일자 예정일 안전 적정 기초 최소 여부 코드 판매수량 판매량",
    "金額 金额 安全 日数 予定日 預警 预警",
)
_ENDS_AS_NO_COUNT = re.compile(r"(^| )(new|locations?|unit|number|name)$")
# Words that leave a count what it is.
_FILLER = word_pattern(
    r"total\w* all sum overall gesamt\w* current\w* actual aktuell\w* actuel\w* atual physical physique fisico system",
    r"book closing ending level levels variant product item net now today in at on of en em de a the not editable",
    r"is no number reel real theorique theoretical teorico erp wms",
    "총 합계 현재 실 現在 合計 总 当前 实际",
)
_AN_ORDER = word_pattern(r"(back|pre|re)?order\w*")
_UNSPACED_TAIL = re.compile(r"(?<![^ ])[량수数量]$")
_STEMS = re.compile("qty|quantity|units|stock|inventory|available|hand|order|open|transit|total|current|level|on|in")


class CountName(NamedTuple):
    measure: str  # on_order, held (committed or unfit to sell), free, physical, quantity, or "" for none
    rank: int = 0  # lower is surer
    rest: str = ""  # the header's other words, which may name a location


@lru_cache(maxsize=16384)
def count_name(header: str) -> CountName:
    """What a header suggests. The column's values have the last word.

    Example:
        >>> [count_name(name)[::2] for name in ("QTYONHAND", "Verfügbar Köln", "Stock value")]
        [('physical', ''), ('free', 'Köln'), ('', '')]
    """
    text = _spaced(header)
    if _NO_COUNT.search(text) or _ENDS_AS_NO_COUNT.search(text) or re.search("[$€£¥₩₹₺%]", header):
        return CountName("")
    for measure, patterns in _MEASURES.items():
        for rank, pattern in enumerate(patterns):
            if pattern.search(text):
                return CountName(measure, rank, _rest(header, text))
    return CountName("")


def located_count_name(header: str, locations: Iterable[str]) -> CountName:
    """A location of the sales is set aside first, since its name may hold a telling word, as "Value Park" does."""
    text = phrase(header)
    within = [name for name in locations if phrase(name) and f" {phrase(name)} " in f" {text} "]
    if not within or (not count_name(header).rest and count_name(header).measure):
        return count_name(header)
    location = max(within, key=len)
    others = text.replace(phrase(location), " ", 1).strip()
    found = count_name(others) if others else CountName("quantity")
    return found._replace(rest=location) if found.measure and not found.rest else count_name(header)


def mentions_stock(header: str) -> bool:
    text = _spaced(header)
    return any(pattern.search(text) for patterns in _MEASURES.values() for pattern in patterns) or bool(
        _AN_ORDER.search(text)
    )


def _spaced(header: str) -> str:
    """As `phrase`, but "qtyonhand" is three words too."""
    stems = _STEMS.findall(spelling(header))
    return " ".join(stems) if stems and "".join(stems) == spelling(header) else phrase(header)


def _rest(header: str, text: str) -> str:
    """In the header's own spelling."""
    for pattern in (*(each for patterns in _MEASURES.values() for each in patterns), _FILLER):
        text = pattern.sub(" ", text)
    written = {folded(word): word for word in re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", header))}
    return " ".join(written.get(word, word) for word in _UNSPACED_TAIL.sub("", text.strip()).split())
