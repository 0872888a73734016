"""Total and subtotal rows. A SKU may really be called "Total", so the name raises the doubt and the sums settle it."""

import re
from collections.abc import Iterator

import numpy as np

from forecasting.data.reading.columns.names import VARIANTS, role
from forecasting.data.reading.columns.table import Column, Table
from forecasting.wording import named, quoted

TOTAL_WORDS = (
    "totals?|totale|totaal|totales|totaux|sum|summe|somme|suma|summa|gesamt|insgesamt|ergebnis"
    "|razem|합계|총계|소계|총합|合計|総計|小計|集計|合计|总计|小计|汇总|總計|toplam|итого"
)
_SUBTOTAL = "sub-? ?totals?|sous-total|subtotaal|zwischensumme|소 ?계"
_CERTAIN = (
    f"{_SUBTOTAL}|grand ?totals?|total g[eé]n[eé]ral|total geral|totale complessivo|eindtotaal"
    "|gesamtsumme|gesamtergebnis|총 ?합 ?계|합 ?계|총 ?계|総計|总计|總計|genel toplam"
)
STATISTIC = "(?i)^(average|avg|mean|median|durchschnitt|mittelwert|moyenne|promedio|평균):?$"
_ALL = "all|all (skus|products|items|stores)|overall|전체|계"
NAMES_A_TOTAL = rf"(?i)(^|[\s(\[*])({_CERTAIN}|{TOTAL_WORDS})($|[\s:)\]*?])"
_ONLY_A_TOTAL = rf"(?i)^[\s(\[*]*({_CERTAIN}|{TOTAL_WORDS}|{_ALL})[\s:)\]*]*$"
_MOST_CHECKED = 40  # names in one column whose sums are checked one by one
_ROUNDED = 0.005  # by how much a total may miss the sum
_LEAST_DAYS = 0.8  # on which it must be that close
_NEARLY_ALL = 0.9


def may_name_totals(column: Column) -> np.ndarray:
    """(value,) of a column of ids."""
    return column.matches(NAMES_A_TOTAL) | column.matches(_ONLY_A_TOTAL) | column.matches(STATISTIC)


def total_rows(
    table: Table,
    ids: Column | None,
    days: np.ndarray,
    units: np.ndarray,
    notes: list[str],
    orders: Column | None = None,
) -> np.ndarray:
    """`ids` is the column that names the SKUs, where one does. A line with a number in `orders` is no total."""
    naming = ids or table.columns[0]
    doubts = {}
    for column in table.columns:
        doubted = column.matches(NAMES_A_TOTAL) | column.matches(_ONLY_A_TOTAL)
        if column is naming:
            doubted |= column.matches("^$") | column.matches(STATISTIC)
        if doubted.any():
            doubts[column] = doubted
    found = np.zeros(len(table), bool)
    if orders is not None:
        doubts = {column: doubted & _only_in(column, orders.blank) for column, doubted in doubts.items()}
    if not doubts:
        return found
    sums = _Sums(table, days, units, np.any([doubted[column.codes] for column, doubted in doubts.items()], axis=0))
    labels = []
    for column, doubted in doubts.items():
        # "A Total", "B Total" and so on are tried together, since there may be hundreds.
        subtotals = doubted & ~column.matches(_ONLY_A_TOTAL) & column.matches(".")
        if subtotals.sum() > 1 and sums.add_up(rows := subtotals[column.codes] & ~found, column, ""):
            found |= rows
            labels += column.texts[subtotals].tolist()
            doubted = doubted & ~subtotals
        for code in sorted(np.flatnonzero(doubted), key=lambda code: subtotals[code])[:_MOST_CHECKED]:
            rows = (column.codes == code) & ~found
            # Rows with ids of their own are SKUs, whatever their brand or size is called.
            own_ids = ids and column is not ids and _has_own_ids(ids, rows)
            if (
                rows.any()
                and not own_ids
                and _is_total(sums, rows, column, column.texts[code], column is naming, notes)
            ):
                found |= rows
                labels.append(column.texts[code])
    if labels:
        notes.append(f"Left out the totals {named(labels)}. If they are SKUs, give --keep-totals.")
    return found


def _only_in(column: Column, rows: np.ndarray) -> np.ndarray:
    """(value,) whether no other row has it."""
    is_alone = np.ones(len(column.values), bool)
    is_alone[column.codes[~rows]] = False
    return is_alone


def _has_own_ids(ids: Column, rows: np.ndarray) -> bool:
    return bool(_only_in(ids, rows)[ids.codes[rows]].all() and not ids.blank[rows].any())


def _is_total(sums: "_Sums", rows: np.ndarray, column: Column, text: str, naming: bool, notes: list[str]) -> bool:
    if re.match(STATISTIC, text) and not sums.described(rows, column):
        return True
    if sums.add_up(rows, column, text):
        return True
    if not naming and role(column.name) not in (*VARIANTS, "place", "group"):
        return False  # a remark may speak of totals
    if re.search(rf"(?i)(^|\s)({_SUBTOTAL})($|[\s:])", text):
        return True
    if re.search(rf"(?i)(^|\s)({_CERTAIN})($|[\s:])", text) or (naming and sums.stands_for_all(rows, column, text)):
        notes.append(f"{quoted(text)} is not the sum of the SKUs. Look for missing rows, or subtotals read as SKUs.")
        return True
    if naming and re.search(NAMES_A_TOTAL, text):
        notes.append(f"{quoted(text)} is not the sum of other SKUs, so it was read as a SKU.")
    return False


class _Sums:
    def __init__(self, table: Table, days: np.ndarray, units: np.ndarray, doubted: np.ndarray) -> None:
        self.table = table
        self.doubted = doubted
        self.days = days - days.min()
        self.units = units if np.isfinite(units).all() else np.nan_to_num(units)

    def by_day(self, rows: np.ndarray) -> np.ndarray:
        return np.bincount(self.days[rows], self.units[rows], minlength=self.days.max() + 1)

    def add_up(self, rows: np.ndarray, column: Column, text: str) -> bool:
        """Whether the rows equal the sum of all the others, or of those in their group, on most days."""
        own = self.by_day(rows)
        sold = own != 0
        described = self.described(rows, column)
        for others in (~self.doubted, ~rows) if sold.any() else ():
            for group in self._groups(rows, column, text):
                members = others & group
                if described and members.sum() < 2 * len(np.unique(self.days[members])):
                    continue
                theirs = self.by_day(members)[sold]
                # Subtotals and their grand total, under one name, make twice the sum.
                for times in (1,) if described else (1, 2):
                    if np.isclose(own[sold], times * theirs, rtol=_ROUNDED).mean() >= _LEAST_DAYS:
                        return True
        return False

    def stands_for_all(self, rows: np.ndarray, column: Column, text: str) -> bool:
        """For a row called "Total" that does not add up, as after a filter or a correction."""
        if not re.match(_ONLY_A_TOTAL, text) or self.described(rows, column):
            return False
        if self._describing(column):
            return True
        others = ~self.doubted
        several = others.sum() >= 2 * len(np.unique(self.days[others])) > 0
        if several and self.units[rows].sum() >= _NEARLY_ALL * self.units[others].sum() > 0:
            raise self.table.refusal(
                rows,
                f"{quoted(text)} is as large as a total, but is not the sum of the other SKUs. "
                "Remove it, or give --keep-totals if it is a SKU.",
            )
        return False

    def _describing(self, column: Column) -> list[Column]:
        """The other columns in which every ordinary row has a description."""
        others = [each for each in self.table.columns if each is not column and role(each.name) != "price"]
        return [each for each in others if not each.blank[~self.doubted].any()]

    def described(self, rows: np.ndarray, column: Column) -> bool:
        """Whether the rows have a style, a colour and so on, as a real SKU has."""
        describing = self._describing(column)
        return bool(describing) and not any(each.blank[rows].all() for each in describing)

    def _groups(self, rows: np.ndarray, column: Column, text: str) -> Iterator[np.ndarray]:
        yield np.ones(len(rows), bool)
        group = re.sub(NAMES_A_TOTAL, " ", text).strip(" :-")
        for each in self.table.columns[:12]:
            if group and group != text and (named_so := each.texts == group).any():
                yield named_so[each.codes]
            if each is not column and not each.blank[rows].any():
                yield np.isin(each.codes, np.unique(each.codes[rows]))
