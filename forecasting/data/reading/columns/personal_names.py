"""Headers that say that a column is about the customer."""

import re
from collections.abc import Sequence

from forecasting.data.reading.columns.names import phrase, role, spelling, word_pattern

_ACCOUNT = (
    "customer cust client cliente kunde kunden klant klient kund musteri asiakas debtor debitor 고객 거래처 顧客 得意先"
    " 客户 客戶 клиент"
)
_A_PERSON = word_pattern(
    _ACCOUNT,
    "billing bill.to ship.to sold.to recipient consignee purchaser payer shopper cardholder kaufer empfanger acheteur"
    " destinataire comprador(es)? destinatario acquirente koper ontvanger alici покупатель получатель фио"
    " receiver kupujacy odbiorca vevo pembeli penerima nguoi.(mua|nhan) ragione.sociale",
    "(first|last|full|given|family|middle|user|contact|member|guest|account|ship|shipping|delivery|buyer).?name"
    " (member|user|buyer|loyalty|account).(id|no|number|card) surname vorname nachname prenom apellidos? cognome"
    " sobrenome achternaam voornaam fornamn efternamn nazwisko soyadi? ad.soyad birth"
    " birthday birthdate dob geburtsdatum passport iban ssn"
    " cpf dni e.?mail courriel correo e.?posta ip.address (card|pan).(number|suffix|last.?4)",
    "구매자 주문자 수취인 수령인 수령자 받는.?분 받는.?사람 회원 성명 이메일 통관 생년월일 氏名 注文者 購入者 お届け先"
    " 送付先 請求先 メール 买家 買家 收货人 收件人 姓名 会员 邮箱",
)
_A_PLACE_TO_REACH = word_pattern(
    "phone telephone tel telefon\\w* telefoon\\w* mobile celular"
    " cellulare fax whatsapp (po|sa)?address\\d? addr\\d? \\w*adresse"
    " adres\\w* direccion indirizzo endereco anschrift street\\d? strasse zip zip.?code post.?code (po|sa)?postal plz"
    " postleitzahl posta.kodu postnummer cep kod.pocztowy ulica domicilio telepon телефон адрес",
    "전화 연락처 휴대폰 핸드폰 주소 배송지 우편번호 電話 住所 郵便番号 电话 手机 地址 邮编",
)
_A_NOTE = word_pattern(
    "notes? comments? remarks? memo message instructions personali[sz]\\w+ engraving monogram initials custom.text"
    " bemerkung\\w* notiz\\w* kommentar"
    " anmerkung\\w* commentaire remarque notas? comentarios? observac\\w+ opmerking\\w* uwagi notu",
    "각인 문구 名入れ 메모 비고 메시지 메세지 요청사항 備考 メモ 备注 留言",
)
_A_NAME = re.compile(r"name|nom|nombre|nome|naam|isim|buyer|company|firma|contact|account|user|member|이름|名前")
_OF_AN_ORDER = word_pattern(
    "city town state province county stadt ort bundesland ville ciudad citta cidade sehir ilce latitude longitude lat"
    " lon lng tracking employee cashier salesperson staff buyers? partner company 송장 市区町村 都道府県"
)
# "Customer count" and "Store address" say nothing of any one customer.
_IMPERSONAL = word_pattern(
    "count type group segment rating ratings reviews? score traffic footfall share rate price sku item product article"
    " units qty quantity sales demand orders returns date week month period campaign promo promotion sent of new"
    " status store shop branch warehouse 매장 유형 등급 고객수 상품 수량"
)
_SURELY_PERSONAL = word_pattern("birth e.?mail.address")
_A_REGION = word_pattern("country state province region county city method land pays pais", "국가 都道府県")
_ONLY_AN_ACCOUNT = re.compile(rf"({_ACCOUNT.replace(' ', '|')})(id|no|nr|number|nummer|code|name|명|코드)?")
_MOST_NAMES = 2_000


def names_a_person(name: str) -> bool:
    text = phrase(name)
    if _SURELY_PERSONAL.search(text):
        return True
    return bool(_A_PERSON.search(text)) and not _IMPERSONAL.search(text)


def names_a_contact(name: str) -> bool:
    text = phrase(name)
    return bool(_A_PLACE_TO_REACH.search(text)) and not _IMPERSONAL.search(text)


def personal_in_orders(name: str) -> bool:
    """Whether a column of this name is about the customer, in a table of orders."""
    text = phrase(name)
    return names_a_person(name) or names_a_contact(name) or bool(_A_NOTE.search(text) or _OF_AN_ORDER.search(text))


def about_customers(header: Sequence[str]) -> bool:
    """Whether stray text in a table with this header may be a customer's, and so must not be quoted."""
    return any(
        role(name) == "order" or personal_in_orders(name) or may_name_a_person(name) for name in header[:_MOST_NAMES]
    )


def names_a_region(name: str) -> bool:
    """ "Billing country" singles out nobody."""
    return bool(_A_REGION.search(phrase(name)))


def names_a_note(name: str) -> bool:
    return bool(_A_NOTE.search(phrase(name)))


def may_name_a_person(name: str) -> bool:
    """ "Name" also heads products' titles and orders' numbers."""
    return bool(_A_NAME.fullmatch(spelling(name)))


def names_an_account(name: str) -> bool:
    """ "Customer" or "Customer no", by which a wholesaler may want its forecast."""
    return bool(_ONLY_AN_ACCOUNT.fullmatch(spelling(name)))
