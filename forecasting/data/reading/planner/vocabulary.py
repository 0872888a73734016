"""The columns that hold for a SKU, under the names that plans, product files and stock files give them."""

import re
from dataclasses import replace
from difflib import get_close_matches

from forecasting.data.reading._dates.labels import is_date, read_label
from forecasting.data.reading.columns.names import phrase, spelling, word_pattern, words
from forecasting.data.reading.columns.numbers import CURRENCY_SIGNS, read_numbers
from forecasting.data.reading.columns.price_names import price_name
from forecasting.data.reading.columns.table import Column
from forecasting.data.reading.planner.count_names import mentions_stock
from forecasting.data.reading.planner.sheet import Names, Sheet, headers_of

LIFE_CYCLE: Names = {
    "launch_date": "launch launchweek launchday launchedon launches introductiondate introdate releasedate release"
    " dropdate drop golive golivedate livedate onsaledate onsalefrom firstsaledate floordate floorsetdate instoredate"
    " verkaufsstart einführungsdatum datedelancement lancement fechadelanzamiento lanzamiento datadilancio"
    " datadelançamento lanceerdatum 출시일 출시일자 출시예정일 발매일 판매시작일 発売日 販売開始日 上市日期 上架日期",
    "end_date": "endoflife endoflifedate eol eoldate exitdate exit discontinuedate discontinuationdate discontinuedon"
    " discontinueddate discontinueon phaseoutdate phaseout offsaledate lastsaledate outdate delistdate retiredate"
    " seasonend endofseason auslaufdatum verkaufsende enddatum datedefin findevie fechadefin fechafin datafine"
    " einddatum 단종일 단종일자 판매종료일 종료일 販売終了日 終了日 下架日期 停售日期",
    "like": "likesku likeitem likestyle likeproduct predecessor replaces vorgänger 유사상품",
    "like_percent": "likepct",
}
# In a plan of prices these date the rows.
STARTS = "startdate start from validfrom startdatum datededébut fechadeinicio 시작일 開始日 开始日期"
TERMS: Names = {
    "lead_time_weeks": "leadweeks",
    "lead_time_days": "leaddays",
    "review_weeks": "review reviewperiod reviewperiodweeks",
    "review_days": "reviewperioddays",
    "service_level": "servicelevelpercent servicegrad lieferbereitschaft tauxdeservice niveldeservicio 서비스수준",
    "min_order": "moq minimumorder minorderqty minorderquantity minimumorderqty minimumorderquantity"
    " mindestbestellmenge minimumdecommande pedidomínimo 최소주문수량 최소발주수량"
    " 最小発注数 最小起订量 起订量",
    "pack": "packsize casepack packqty packquantity casesize caseqty unitspercase unitsperpack ordermultiple vpe"
    " verpackungseinheit colisage 입수 입수량 入数 装箱数",
    "style_min_order": "stylemoq styleminimum styleminimumorder moqperstyle minorderperstyle",
    "supplier_min_value": "supplierminimum supplierminimumvalue minordervalue minimumordervalue mov mindestbestellwert",
    "supplier": "suppliername vendor vendorname preferredvendor preferredsupplier factory lieferant fournisseur"
    " proveedor fornitore fornecedor leverancier leverantör dostawca tedarikçi поставщик 공급처 공급업체 공급사 매입처"
    " 仕入先 供应商 供應商",
    "salvage": "salvagevalue salvageprice residualvalue restwert 잔존가치",
    "status": "productstatus itemstatus skustatus lifecycle lifecyclestatus statut estado stato"
    " 상태 판매상태 ステータス 状态",
    "archived": "discontinued isarchived isdiscontinued inactive archiviert 단종 단종여부 廃番",
    "active": "isactive aktiv actif activo",
    "currency": "currencycode währung devise moneda valuta 통화 通貨 币种",
}
PRICES = ("price", "list_price", "cost")
DAYS = r"days?|tage?n?|jours?|d[ií]as?|giorni|dagen|dni|g[üu]n|d|일|日|天"
WEEKS = r"weeks?|wks?|wochen?|semaines?|semanas?|settimane|weken|hafta|w|주|週間?|周"

_LEAD_TIME = word_pattern(
    r"lead.?time\w* lt delivery.time \w*lieferzeit \w*beschaffungszeit delai plazo prazo tiempo.de.entrega",
    r"tempo.di.consegna levertijd leveranstid ledtid tedarik.suresi",
    "리드.?타임 납기 조달기간 リードタイム 納期 交期 交货期 提前期",
)
_OTHER_LEAD_TIME = word_pattern("customer months? monate? mois meses hours? std dev variance", "개월")
_OF_THE_STOCK = word_pattern(
    "total extended ext stock inventory value amount sum gesamt\\w*", "합계 재고 금액 金額 金额"
)
_A_TERM = word_pattern(
    r"lead moq pack carton review service salvage margin markup launch\w* arriv\w+",
    r"eta discontinu\w+",
    "마진",
)
_NAMESAKES = ("drop", "release", "exit", "from", "start", "review", "mov")
_A_SUPPLIER = word_pattern(r"supplier\w* vendor\w* lieferant\w* fournisseur\w* proveedor\w*", "공급 仕入 供应")
_LIKE_A_TYPO = 0.84  # the likeness of two spellings, as difflib measures it
_MONEY = rf"[{CURRENCY_SIGNS}]|\d[.,]\d\d$"
_SAMPLE = 50


def with_loose_fields(sheet: Sheet, prices: tuple[str, ...] = PRICES) -> Sheet:
    """With the fields whose headers vary too much to be listed: lead times, prices and costs."""
    sheet = _without_namesakes(sheet)
    columns = [column for column in sheet.table.columns if _may_hold_figures(column)]
    found = {}
    lead_times = [each for each in columns if _is_lead_time(each.name)]
    if len(lead_times) == 1 and not sheet.fields.keys() & {"lead_time_weeks", "lead_time_days"}:
        found["lead_time_days" if names_unit(lead_times[0].name, DAYS) else "lead_time_weeks"] = lead_times[0]
    for price in prices:
        candidates = [each for each in columns if price_name(each.name)[:2] == (price, True) and _is_per_unit(each)]
        if candidates and price not in sheet.fields:
            found[price] = min(candidates, key=lambda each: _preference(each.name, price))
    return sheet.with_fields(found)


def _preference(header: str, price: str) -> tuple[bool, bool, int]:
    """Lower is better: the documented name, then a landed cost, then the plainest name."""
    return spelling(header) != spelling(price), "landed" not in words(header), len(words(header))


def _without_namesakes(sheet: Sheet) -> Sheet:
    """A column such as "Drop" or "Review" may hold remarks, and one such as "Discontinued" may hold dates."""
    fields = dict(sheet.fields)
    if "end_date" not in fields and "archived" in fields and holds_dates(fields["archived"]):
        fields["end_date"] = fields.pop("archived")
    others = [name for name, each in fields.items() if spelling(each.name) in _NAMESAKES and not _fits(name, each)]
    columns = (*sheet.table.columns, *map(fields.pop, others))
    return replace(sheet, table=replace(sheet.table, columns=columns), fields=fields)


def _fits(field: str, column: Column) -> bool:
    """Whether any cell could be of the field. A blank or an error could."""
    texts = [text for text in column.values[:_SAMPLE].to_pylist() if text]
    kinds = {label.kind for text in texts if (label := read_label(text))}
    has_values = bool(kinds - {"number", "numbered"}) if field in LIFE_CYCLE else column.matches(r"^\W*\d").any()
    return bool(has_values or not texts or column.matches("^#").any())


def _may_hold_figures(column: Column) -> bool:
    """A column under its documented name is read whatever it holds, and so is one of errors such as #N/A."""
    return column.name in PRICES or (bool(column.matches(r"\d|^#").any()) and not holds_dates(column))


def names_unit(header: str, unit: str) -> bool:
    return re.search(rf"(\b|(?<=time)|(?<=[^\x00-\x7f]))({unit})수?$|\b({unit})\b", phrase(header)) is not None


def _is_lead_time(header: str) -> bool:
    return bool(_LEAD_TIME.search(phrase(header))) and not _OTHER_LEAD_TIME.search(phrase(header))


def _is_per_unit(column: Column) -> bool:
    return not _OF_THE_STOCK.search(phrase(column.name))


def holds_dates(column: Column) -> bool:
    texts = [text for text in column.values[:_SAMPLE].to_pylist() if text]
    return 2 * sum(map(is_date, texts)) > len(texts)


_SPELLINGS = sorted(
    {spelling(name) for name in (*headers_of({**LIFE_CYCLE, **TERMS}), *PRICES, "on_hand", "on_order")}
    - set(_NAMESAKES)
)


def may_matter(column: Column) -> bool:
    """Whether a column that no field took looks like a count, a term, a price or a date, or like a typo for one."""
    text = phrase(column.name)
    if _A_SUPPLIER.search(text) or get_close_matches(spelling(column.name), _SPELLINGS, 1, _LIKE_A_TYPO):
        return True
    if price_name(column.name).role or _LEAD_TIME.search(text) or holds_dates(column):
        return True
    if not read_numbers(column, lenient=True).mostly_readable:
        return False
    return mentions_stock(column.name) or bool(_A_TERM.search(text) or column.matches(_MONEY).any())
