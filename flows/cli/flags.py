"""The flags that commands share. Each sets the setting of its name; one that is not given is None."""

import inspect
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

import typer

Command = Callable[..., None]
Source = Annotated[
    str | None,
    typer.Argument(metavar="SOURCE", show_default=False, help="A file, a folder, or s3://bucket/key-or-prefix."),
]
AsJson = Annotated[bool, typer.Option("--json", help="Print JSON alone on stdout.")]
_FILE = "How to read the file (each is guessed unless given)"
_ORDERS = "From forecast to order"
_MONEY = "Money and markdowns"
_SHOPS = "Shops and a warehouse"


def flag(kind: Any, text: str, metavar: str | None = None, *names: str, panel: str | None = None) -> Any:
    option = typer.Option(*names, help=text, metavar=metavar, show_default=False, rich_help_panel=panel)
    return Annotated[kind | None, option]


def _reading(kind: Any, text: str, metavar: str | None = None, *names: str) -> Any:
    return flag(kind, text, metavar, *names, panel=_FILE)


PLACES = {
    "to": flag(str, "The folder or s3:// prefix to publish to. Default: ./forecasts.", "DEST"),
    "home": flag(str, "The folder for local state. Default: ./.hemcast.", "DIR"),
}
CONFIG = {"config": flag(Path, "The settings file. Default: ./hemcast.toml, if there is one.", "FILE")}
RACE = {
    "effort": flag(str, "instant (trains nothing), quick, standard or thorough.", "LEVEL"),
    "horizon": flag(int, "How many weeks to forecast. Default: 24.", "N"),
    "seed": flag(int, "The same seed and sales give the same forecast. Default: 0.", "N"),
    "group_by": flag(str, "Groupings to race: attributes, `cluster`, or `none`.", "A,B"),
    "origins": flag(int, "How many backtest origins. Default: by the effort.", "N"),
    "trials": flag(int, "How many Optuna trials. Default: by the effort.", "N"),
    "steps": flag(int, "Training steps of one network. Default: by the effort.", "N"),
    "device": flag(str, "auto, cpu or cuda.", "DEVICE"),
    "cores": flag(int, "Fits at once on this machine. Default: all of its cores.", "N"),
}
SALES_INPUTS = {
    "plan": flag(str, "Future prices, promotions, new SKUs, and launch and end dates.", "FILE"),
    "products": flag(list[str], "Attributes, prices, costs and suppliers. It can be repeated.", "FILE"),
    "events": flag(str, "Named periods, past and future, such as sales and closures.", "FILE"),
    "country": flag(str, "Whose holidays apply, such as KR or DE.", "CODE"),
    "as_of": flag(str, "Use only the weeks that are over by the end of this day.", "DATE"),
    "force": flag(bool, "Go on with an export that looks truncated or stale.", None, "--force"),
}
_ORDER_INPUTS = {
    "overrides": flag(str, "Your own changes to the forecast, in percent or units.", "FILE", panel=_ORDERS),
    "stock": flag(str, "Stock on hand and on order. It gives orders.csv.", "FILE", panel=_ORDERS),
    "lead_time_weeks": flag(int, "Whole weeks that pass before a new order can be sold.", "N", panel=_ORDERS),
    "review_weeks": flag(int, "Weeks until the next order can be placed. Default: 1.", "N", panel=_ORDERS),
    "service_level": flag(float, "The chance of not running out. Default: 90.", "PERCENT", panel=_ORDERS),
    "min_order": flag(int, "An order is 0 or at least this many units.", "N", panel=_ORDERS),
    "pack": flag(int, "An order is a multiple of this many units.", "N", panel=_ORDERS),
}
MONEY = {
    "objective": flag(str, "service or margin: what an order aims at. Default: service.", "AIM", panel=_MONEY),
    "holding_percent": flag(float, "Of a unit's cost, to hold it for a year. Default: 25.", "PERCENT", panel=_MONEY),
    "salvage_percent": flag(float, "Of its cost, that a leftover unit fetches. Default: 30.", "PERCENT", panel=_MONEY),
    "budget": flag(str, "The most that this week's orders may cost.", "AMOUNT|FILE", panel=_MONEY),
    "markdown_steps": flag(str, "The discounts that may be advised, such as 20,30,50.", "PERCENTS", panel=_MONEY),
}
_LOCATION_INPUTS = {
    "warehouse": flag(str, "The location that receives orders and supplies the others.", "NAME", panel=_SHOPS),
    "transfer_cost": flag(float, "Of sending a unit from a shop. It allows such moves.", "AMOUNT", panel=_SHOPS),
    "transfer_weeks": flag(int, "Whole weeks before a transfer can be sold. Default: 0.", "N", panel=_SHOPS),
    "display_min": flag(int, "Units of a SKU that an open shop keeps. Default: 0.", "N", panel=_SHOPS),
}
INPUTS = SALES_INPUTS | _ORDER_INPUTS | MONEY | _LOCATION_INPUTS
POLICY = {
    "models": flag(str, "Models to race beside the default ones.", "A,B"),
    "search": flag(str, "auto, always or never: when to tune anew. Default: auto.", "WHEN"),
    "time_limit_minutes": flag(float, "Stop searching early, and still publish.", "N"),
}
READING = {
    "sku_columns": _reading(list[str], "The id column. Repeat it if several form the id.", "NAME", "--sku-column"),
    "week_column": _reading(str, "The column of dates or week numbers.", "NAME"),
    "year_column": _reading(str, "The year, where the week is only a number.", "NAME"),
    "units_column": _reading(str, "The column of units sold.", "NAME"),
    "in_stock_column": _reading(str, "The column that marks weeks in stock.", "NAME"),
    "style_column": _reading(str, "The column of styles.", "NAME"),
    "color_column": _reading(str, "The column of colours.", "NAME"),
    "size_column": _reading(str, "The column of sizes.", "NAME"),
    "price_column": _reading(str, "The column of the price paid for a unit.", "NAME"),
    "list_price_column": _reading(str, "The column of the price before discounts.", "NAME"),
    "discount_column": _reading(str, "The column of discounts: a share, a percentage or an amount.", "NAME"),
    "discount_unit": _reading(str, "share, percent or amount: what that column holds.", "UNIT"),
    "cost_column": _reading(str, "The column of a unit's cost.", "NAME"),
    "location_column": flag(str, "The shop or channel, in the sales and the stock.", "NAME", panel=_SHOPS),
    "stock_column": _reading(str, "The stock file's column of units on hand.", "NAME"),
    "ignore_columns": _reading(list[str], "A column to leave out. It can be repeated.", "NAME", "--ignore-column"),
    "where": _reading(list[str], "Keep only these rows; != leaves rows out. It can be repeated.", "COLUMN=VALUE"),
    "blank": _reading(str, "zero or unknown: what an empty cell means after a SKU's launch.", "MEANING"),
    "layout": _reading(str, "long, wide (a column per week) or columns (one per SKU).", "SHAPE"),
    "sheet": _reading(str, "The workbook's sheet: a name, or a number from 1.", "SHEET"),
    **{
        f"{file}_sheet": _reading(str, f"The sheet of --{file}.", "SHEET")
        for file in ("stock", "products", "plan", "events", "overrides", "budget")
    },
    "header_row": _reading(int, "The header's row, from 1; 0 if there is none.", "N"),
    "encoding": _reading(str, "Such as utf-8, cp949 or cp1252.", "NAME"),
    "delimiter": _reading(str, "comma, semicolon, tab, pipe or one character.", "MARK"),
    "decimal": _reading(str, "The decimal mark: . or ,", "MARK"),
    "day_first": _reading(bool, "Whether 03/04 is 3 April.", None, "--day-first/--month-first"),
    "first_week": _reading(str, "The first week's date, for labels such as W0.", "DATE"),
    "fiscal_year_start": _reading(str, "The first day of any one fiscal year, for retail weeks.", "DATE"),
    "week_start": _reading(str, "The first day of the week, for daily rows. Default: monday.", "DAY"),
    "week_ending": _reading(bool, "Which day of its week a date is.", None, "--week-ending/--week-starting"),
    "timezone": _reading(str, "In which time stamps become days, such as Asia/Seoul.", "ZONE"),
    "frequency": _reading(str, "day, week or month. Only weeks can be published.", "PERIOD"),
    "duplicates": _reading(str, "refuse or sum two rows for one SKU and week.", "RULE"),
    "keep_totals": _reading(bool, "Read rows that look like totals as SKUs.", None, "--keep-totals"),
}


def with_flags(*groups: dict[str, Any]) -> Callable[[Command], Command]:
    """Typer reads flags from a signature, so they are put there in the place of the command's `**flags`."""

    def decorate(command: Command) -> Command:
        flags = {name: kind for group in groups for name, kind in group.items()}
        signature = inspect.signature(command)
        own = [parameter for parameter in signature.parameters.values() if parameter.name != "flags"]
        added = [
            inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=kind)
            for name, kind in flags.items()
        ]
        command.__signature__ = signature.replace(parameters=[*own, *added])  # type: ignore[attr-defined]
        command.__annotations__ |= flags
        return command

    return decorate
