"""Which column plays a role: the one that is named by a flag, or else the one with the surest name."""

from collections.abc import Callable, Sequence

from forecasting.data.reading.columns.names import meaning
from forecasting.data.reading.columns.table import Column, Table
from forecasting.data.reading.options import ReadOptions, flag
from forecasting.errors import DataError
from forecasting.wording import named


def flagged(table: Table, options: ReadOptions, role: str) -> Column | None:
    name = getattr(options, f"{role}_column")
    return None if name is None else table.require(name, flag(f"{role}_column"))


def flagged_ids(table: Table, options: ReadOptions) -> list[Column]:
    names = [part for name in options.sku_columns for part in ([name] if table.find(name) else name.split(","))]
    return [table.require(name, "--sku-column") for name in names]


def surest(table: Table, role: str, fits: Callable[[Column], bool] = lambda _: True) -> list[Column]:
    """The columns that tie for the role, without mere copies of one another."""
    candidates = [column for column in table.columns if meaning(column.name).role == role and fits(column)]
    best = min((meaning(column.name).rank for column in candidates), default=0)
    tied = [column for column in candidates if meaning(column.name).rank == best]
    return [column for at, column in enumerate(tied) if not any(_copy(column, other) for other in tied[:at])]


def _copy(one: Column, other: Column) -> bool:
    return one.values.equals(other.values) and bool((one.codes == other.codes).all())


def only(table: Table, candidates: Sequence[Column], what: str, option: str) -> Column | None:
    if len(candidates) > 1:
        names = [column.name for column in candidates]
        advice = f"Choose one with {option}." if len(set(names)) > 1 else "Rename all but one."
        raise DataError(f"{table.source}: the {what} could be in any of the columns {named(names, 12)}. {advice}")
    return candidates[0] if candidates else None


def missing(table: Table, what: str, option: str) -> DataError:
    return DataError(
        f"{table.source}: no column holds the {what}. The columns are {named(table.names, 12)}. Name it with {option}."
    )
