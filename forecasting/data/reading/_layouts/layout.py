"""Whether a table's periods run down its rows or across its columns."""

from forecasting.data.reading._dates.date_columns import dating_columns
from forecasting.data.reading._dates.dated import Dated
from forecasting.data.reading._dates.labels import is_date
from forecasting.data.reading._formats.header import week_columns
from forecasting.data.reading._layouts.long import dated_by_file_name, dated_by_position, dated_rows
from forecasting.data.reading._layouts.wide import unpivoted
from forecasting.data.reading.columns import roles
from forecasting.data.reading.columns.names import role, surely
from forecasting.data.reading.columns.numbers import read_numbers
from forecasting.data.reading.columns.table import Table
from forecasting.data.reading.options import ReadOptions
from forecasting.errors import DataError


def date_table(table: Table, options: ReadOptions, notes: list[str], *, one_of_many: bool = False) -> Dated:
    headless = table.names == [str(number + 1) for number in range(len(table.columns))]
    if _is_wide(table, options, headless):
        return unpivoted(table, options, notes)
    if dating := dating_columns(table, options):
        return dated_rows(table, dating, options, notes)
    if one_of_many and (dated := dated_by_file_name(table, options, notes)):
        return dated
    if one_of_many or not _only_series(table, options):
        table.check_shape()
        raise roles.missing(table, "week or date, and none is named for a week", "--week-column")
    if options.first_week is None or (len(table) <= len(table.columns) and options.layout is None):
        raise DataError(
            f"{table.source} has numbers but no dates. If each row is a period, give --layout columns, the first "
            "row's date with --first-week, and --frequency unless the rows are weeks."
        )
    return dated_by_position(table, options, notes)


def _is_wide(table: Table, options: ReadOptions, headless: bool) -> bool:
    if options.layout or options.week_column or options.units_column or headless:
        return options.layout == "wide"
    weeks = week_columns(table.names)
    if not weeks:
        return False
    first = table.columns[0]
    dates_first = not role(first.name) and all(map(is_date, first.values[:3].to_pylist()))
    if not dates_first and not any(surely(name, "week") or surely(name, "day") for name in table.names):
        return True
    # Beside a column of dates, numbers in the header are more likely ids or sizes.
    named = {role(name) for name in table.names}
    yyyyww = "sku" in named and "units" not in named and all(len(table.names[at]) == 6 for at in weeks)
    return len(weeks) > 1 and (yyyyww or all(is_date(table.names[at]) for at in weeks))


def _only_series(table: Table, options: ReadOptions) -> bool:
    if not table.columns or any(role(name) in ("sku", "place") for name in table.names):
        return False
    return all(read_numbers(column, options.decimal, table.delimiter).mostly_readable for column in table.columns)
