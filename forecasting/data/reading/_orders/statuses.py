"""What an order's status or a line's type says: a sale, a cancellation, a return, or no sale at all."""

import re
from dataclasses import dataclass
from enum import Enum, auto

import numpy as np

from forecasting.data.reading.columns.names import folded, phrase, role, word_pattern
from forecasting.data.reading.columns.table import Column, Table


class Word(Enum):
    SALE = auto()
    CANCELLED = auto()
    RETURN = auto()
    NO_SALE = auto()
    UNKNOWN = auto()


_CANCELLED = word_pattern(
    "cancel\\w* void voided failed declined expired rejected abandoned deleted trash draft fraud storn\\w+ abgebrochen"
    " fehlgeschlagen annul\\w+ echou\\w+ anulad[oa] fallid[oa] fallito geannuleerd mislukt anulowan\\w+ iptal\\w*"
    " makulerad avbruten zrusen\\w* отмен\\w+ dibatalkan batal huy ยกเลิก\\w* torolve",
    "취소 결제실패 キャンセル 取消 無効 关闭 關閉 作废",
)
_RETURN = word_pattern(
    "refund refunds refunded return returns returned returning chargeback credit.(note|memo) rto \\w*erstatt\\w+"
    " gutschrift retour\\w* ruckgabe rucksendung rembours\\w+ avoir reembols\\w+ devol\\w+ devuelt[oa] rimbors\\w+ reso"
    " terugbeta\\w+ zwrot\\w* iade\\w* retur возврат\\w* tra.hang hoan.tien pengembalian",
    "반품 환불 返品 返金 退款 退货 退貨",
)
# As against "returned" and "paid", which say what became of a sale.
_A_REFUND = word_pattern(
    "refunds? returns? credit.(note|memo) \\w*erstattung gutschrift retoure?n? ruckgabe rucksendung remboursement avoir"
    " reembolso devolucion devolucao rimborso reso terugbetaling zwrot iade retur возврат",
    "반품 환불 返品 返金 退款 退货 退貨",
)
_A_SALE = word_pattern(
    "sales? payment purchase invoice receipt \\w*verkauf rechnung vente venta venda vendita verkoop sprzedaz satis"
    " penjualan forsaljning salg продажа",
    "판매 매출 販売 売上 销售 銷售",
)
_A_FEE = word_pattern("fees? reimbursement retrocharge \\w*gebuhr\\w* frais tarifas? commission\\w*", "수수료 手数料")
_A_REQUEST = word_pattern(
    "request\\w* antrag anfrage demande solicit\\w+ richiesta permintaan yeu.cau", "요청 신청 申请 申請"
)
_GRANTED = word_pattern(
    "approved accepted granted complete completed success\\w* genehmigt akzeptiert abgeschlossen accepte\\w*"
    " aprobad[oa] aceptad[oa] aprovad[oa] aceit[oa] concluid[oa] approvat[oa] accettat[oa] onaylandi disetujui selesai"
    " approuv\\w+ chap.(thuan|nhan) одобрен\\w*",
    "승인 완료 承認 完了 同意 接受 批准 成功 完成",
)
_NO_SALE = word_pattern(
    "fee fees adjustment transfer purchase.order liquidations? reimbursement retrocharge"
    " anpassung ubertrag \\w*gebuhr\\w* ajustement ajuste transfert transferir trasferimento modifica",
    "調整 振込み 手数料",
)
_AN_OFFER = word_pattern("estimate quote quotation angebot devis presupuesto preventivo", "견적 見積")
_DENIAL = re.compile(
    r"(\b(not|no|non|never|nicht|kein\w*|pas|sin|sem|nao)( \w+)? |(没有|沒有|未|无|無|미)(申请|申請)?)$"
)
# A return that was refused, or that covers an unknown part, leaves the sale standing.
_UNDONE = word_pattern(
    "partial\\w* part denied withdrawn teil\\w* partiel\\w* parcial\\w* parzial\\w*",
    "철회 거부 부분 안함 없음 一部 部分 なし",
)
_SALE = word_pattern(
    "paid pending authori[sz]ed (un)?shipped shipping (un)?fulfilled delivered dispatched complete completed processing"
    " open closed confirmed hold order sale sales sold payment invoice receipt regular normal ok none released deferred"
    " bestellung verkauf rechnung bezahlt versandt versendet abgeschlossen commande vente livree? payee? pedido venta"
    " entregado pagado tamamlandi teslim satis ordine wyslane levererad selesai доставлен"
    " entregue enviado concluido hoan.thanh",
    "완료 확정 배송 준비 결제 발송 발주 판매 정상 完了 発送 注文 完成 成功 发货",
)
_STATUS_HEADER = word_pattern(
    "\\w*statusu? state statut etat estado situacao stato stan durumu? allapot trang.thai статус สถานะ\\w*",
    "상태 ステータス 状況 状态 狀態",
)
_TYPE_HEADER = re.compile(
    folded(
        r"((transaction|txn|trans|event|order|line|record|document|doc|sale|sales|entry|invoice) ?)?(type|kind)"
        r"|typ|\w*(beleg|transaktions|vorgangs|buchungs)(art|typ)|tipo( d[ei] \w+)?|islem (tipi|turu)"
        r"|(거래|판매|매출|주문)? ?(구분|유형)|(取引|トランザクションの)?(区分|種別|種類)|(交易)?类型"
    )
)
_WHY = word_pattern("reason amount qty quantity units total value policy fee rate grund 사유 금액 수량")
_A_COUNT = word_pattern("qty quantity units menge quantite cantidad unidades quantidade adet adedi", "수량 数量")
_YES = r"(?i)^(1|1\.0|true|t|yes|y|x|ja|oui|s[ií]|sim|wahr|예|o)$"
_NO = r"(?i)^(|0|0\.0|false|f|no|n|nein|non|não|falsch|아니오|-|null|none|nan|nat|n/a)$"
_A_DATE = r"\d[-./ ]+\w+[-./ ]+\d|\w \d+, \d{4}|^\d{5}(\.\d+)?$|^\d{8}$|\d[년年]"
_MOST_STATUSES = 60
_MOST_KINDS = 8  # of line
_MOST_WORDS = 3  # in the name of a kind


@dataclass(frozen=True, eq=False)
class Status:
    column: Column
    words: np.ndarray  # (value,) a Word for each
    is_type: bool  # whether it says what a line is, as against what became of it

    @property
    def is_named(self) -> bool:
        """Whether the header says what the column is. Otherwise its other values may be anything, such as notes."""
        return self.is_type or _STATUS_HEADER.search(phrase(self.column.name)) is not None

    @property
    def is_evident(self) -> bool:
        """Whether the values alone show a status, as against the state in an address."""
        known = (self.words != Word.UNKNOWN)[self.column.matches(".")]
        return bool({Word.CANCELLED, Word.RETURN, Word.NO_SALE} & set(self.words)) and 2 * known.sum() >= len(known)

    def says(self, word: Word) -> np.ndarray:
        """(row,)"""
        return (self.words == word)[self.column.codes]


def find_statuses(table: Table, of_lines: bool) -> list[Status]:
    """The columns that may tell sales from other lines. In lines of orders or days, their values alone can show it."""
    columns = [each for each in table.columns if role(each.name) in ("", "week", "order")]
    found = (_status(each, table, of_lines) for each in columns if role(each.name) != "order" or marks_refunds(each))
    return [status for status in found if status is not None]


def takes_back(text: str) -> bool:
    """Whether the text is only a word for a return or a cancellation."""
    return any(pattern.fullmatch(phrase(text)) for pattern in (_CANCELLED, _RETURN))


def is_refund(text: str) -> bool:
    return _word(text) is Word.RETURN


def marks_refunds(column: Column) -> bool:
    """Whether the values alone say what kind each line is, as "Sale" and "Refund" do, whatever the header."""
    if not 1 < len(column.values) <= _MOST_KINDS:
        return False
    texts = [phrase(text) for text in column.texts]
    said = [_word(text) for text in texts]
    refunds = [text for text, word in zip(texts, said, strict=True) if word is Word.RETURN]
    others = [text for text, word in zip(texts, said, strict=True) if word in (Word.SALE, Word.UNKNOWN) and text]
    if refunds and any(_A_SALE.search(text) and len(text.split()) <= _MOST_WORDS for text in others):
        return True
    return any(map(_A_REFUND.fullmatch, refunds)) and not any(map(_SALE.search, others))


def _status(column: Column, table: Table, of_lines: bool) -> Status | None:
    header = phrase(column.name)
    said = _word(column.name)
    if said in (Word.CANCELLED, Word.RETURN) and not _STATUS_HEADER.search(header) and (flags := _flags(column, said)):
        return flags
    if len(column.values) > _MOST_STATUSES or _WHY.search(header):
        return None
    if _RETURN.search(header) and (_STATUS_HEADER.search(header) or _A_REQUEST.search(header)):
        return Status(column, np.array([_outcome(text, header) for text in column.texts]), False)
    says_what_it_is = _STATUS_HEADER.search(header) or _RETURN.search(header)
    is_type = bool(_TYPE_HEADER.fullmatch(header)) or (of_lines and not says_what_it_is and marks_refunds(column))
    words = np.array([_word(text) for text in column.texts])
    if not is_type:
        is_offer = np.array([_AN_OFFER.search(phrase(text)) is not None for text in column.texts])
        words[(words == Word.NO_SALE) & ~is_offer] = Word.UNKNOWN  # "Awaiting transfer" is a sale
    listed = table.platform is not None and column in table.listed("status", "type")
    if is_type or listed or _STATUS_HEADER.search(header):
        return Status(column, words, is_type)
    says_only_that = any(map(takes_back, column.texts))
    has_no_other_words = set(words[column.matches(".")]) == {Word.SALE, Word.CANCELLED}
    return Status(column, words, False) if of_lines and (says_only_that or has_no_other_words) else None


def _outcome(text: str, header: str) -> Word:
    """Of a request for a return. It is the request that is cancelled, and the sale then stands."""
    word = _word(text)
    text = phrase(text)
    if word is Word.CANCELLED:
        return word if _CANCELLED.search(header) and not _A_REQUEST.search(text) else Word.SALE
    granted = _GRANTED.search(text)
    if granted and not (_CANCELLED.search(text) or _UNDONE.search(text) or _DENIAL.search(text[: granted.start()])):
        return Word.RETURN
    return Word.UNKNOWN if word is Word.NO_SALE else word


def _flags(column: Column, said: Word) -> Status | None:
    """A column such as "Cancelled at" or "Is refund". "Returns" counts units, and is none."""
    header = phrase(column.name)
    if _WHY.search(header) or re.search(r"(returns|refunds|cancellations|retouren)$", header):
        return None
    is_set = column.matches(_YES) | column.matches(_A_DATE)
    if not (is_set | column.matches(_NO)).all():
        return None
    is_type = said is Word.RETURN and bool(re.fullmatch(r"(is ?)?(return|refund)( flag)?", header))
    return Status(column, np.array([said if each else Word.SALE for each in is_set]), is_type)


def _word(text: str) -> Word:
    text = phrase(text)
    cancelled = _CANCELLED.search(text)
    returned = _RETURN.search(text)
    if not cancelled and not returned:
        if _NO_SALE.search(text) or _AN_OFFER.search(text):
            return Word.NO_SALE
        return Word.SALE if not text or _SALE.search(text) or _A_SALE.search(text) else Word.UNKNOWN
    if not cancelled and _A_FEE.search(text):
        return Word.NO_SALE  # a return's fee is no return
    start = min(found.start() for found in (cancelled, returned) if found)
    if _UNDONE.search(text) or _DENIAL.search(text[:start]):
        return Word.UNKNOWN
    if cancelled and returned:
        # "Refund failed" leaves the sale standing, and "Cancelled and refunded" does not.
        return Word.CANCELLED if cancelled.start() < returned.start() else Word.UNKNOWN
    return Word.CANCELLED if cancelled else Word.RETURN


def counts_taken_back(name: str) -> Word | None:
    """What became of the units that a column such as "Qty refunded" counts. None for any other column."""
    text = phrase(name)
    if not _A_COUNT.search(text) or re.search(r"\bnet\b|[-−] ?refund", name.lower()):
        return None
    return Word.CANCELLED if _CANCELLED.search(text) else Word.RETURN if _RETURN.search(text) else None


def any_says(statuses: list[Status], word: Word, rows: int) -> np.ndarray:
    """(row,)"""
    said = np.zeros(rows, bool)
    for status in statuses:
        if word in status.words:
            said |= status.says(word)
    return said
