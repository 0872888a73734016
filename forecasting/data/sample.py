"""A synthetic leggings table, shaped like the private one of the PatchTSDD paper. No real sale is in it."""

import math
from pathlib import Path

import numpy as np
import pandas as pd

from forecasting.data.calendar import Frequency
from forecasting.data.panel import Panel
from forecasting.errors import UsageError

_FIRST_WEEK = pd.Timestamp("2020-02-03")
_COLORS = ("Black", "Navy", "Charcoal", "Olive", "Wine", "Sand")
_SIZES = tuple(f"{size}{length}" for length in ("", " Short", " Tall") for size in ("M", "S", "L", "XS", "XL"))
_SKUS_PER_STYLE = 60
_ORDINALS = ("1st", "2nd", "3rd", "4th", "5th")
_MONTHS = ("Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec")


def make_sample(seed: int = 0, skus: int = 83, weeks: int = 221) -> Panel:
    """Weekly sales with summer peaks, sudden jumps and late launches. A SKU has zeros before its launch."""
    if skus < 1 or weeks < 1:
        raise UsageError(f"A sample needs at least one SKU and one week, not {skus} and {weeks}.")
    random = np.random.default_rng(seed)
    dates = Frequency.WEEK.dates(_FIRST_WEEK, weeks)
    style, color, size = _assortment(skus)

    level = random.lognormal(5.6, 0.45, style.max() + 1)[style] * 0.8**color * 0.85 ** (size % 5) * 0.6 ** (size // 5)
    demand = _style_curves(random, style.max() + 1, dates)[style]
    demand *= (level * random.lognormal(0, 0.2, skus))[:, None]
    demand *= np.exp(_drift(random, len(_COLORS), weeks, 0.015))[color]
    demand *= np.exp(_drift(random, skus, weeks, 0.015))

    # A listing won or lost moves one SKU's level for good.
    week = np.arange(weeks)
    jump = np.where(random.random(skus) < 0.25, random.choice([0.55, 1.8], skus), 1)
    demand *= np.where(week >= random.integers(0, weeks, skus)[:, None], jump[:, None], 1)

    launch = np.where(random.random(skus) < 0.15, random.uniform(0.1, 0.85, skus) * weeks, -np.inf)
    demand *= ((week - np.floor(launch)[:, None] + 1) / 5).clip(0, 1)

    units = random.poisson(demand * random.gamma(30, 1 / 30, demand.shape))
    attributes = pd.DataFrame(
        {
            "style": [_letters(number) for number in style.tolist()],
            "color": np.array(_COLORS, dtype=object)[color],
            "size": np.array(_SIZES, dtype=object)[size],
        },
        index=pd.Index([f"SYN-{number + 1:0{max(3, len(str(skus)))}}" for number in range(skus)], name="sku"),
    )
    return Panel.from_array(units, _FIRST_WEEK, attributes)


def write_sample(path: str | Path, seed: int = 0, skus: int = 83, weeks: int = 221) -> Path:
    """Write the sample as the paper's wide CSV, with columns named like `1st week Feb 2020`."""
    return write_wide(make_sample(seed, skus, weeks), Path(path))


def write_wide(panel: Panel, path: Path) -> Path:
    labels = [f"{_ORDINALS[(day.day - 1) // 7]} week {_MONTHS[day.month - 1]} {day.year}" for day in panel.dates]
    sales = pd.DataFrame(panel.units.astype(np.int32), panel.skus, labels)
    path.parent.mkdir(parents=True, exist_ok=True)
    panel.attributes.rename(columns=str.title).join(sales).to_csv(path, index_label="Code (DPCI)", lineterminator="\n")
    return path


def _assortment(skus: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each SKU's style, colour and size. No two SKUs have the same three, and a small table has fewer of each."""
    styles = min(skus, max(3, math.ceil(skus / _SKUS_PER_STYLE)))
    colors, sizes = (min(len(values), max(2, skus // 4)) for values in (_COLORS, _SIZES))
    turn, style = np.divmod(np.arange(skus), styles)
    color = (turn + turn // math.lcm(colors, sizes) + style) % colors
    size = (turn + 5 * style) % sizes
    order = np.lexsort((size, color, style))
    return style[order], color[order], size[order]


def _style_curves(random: np.random.Generator, styles: int, dates: pd.DatetimeIndex) -> np.ndarray:
    """(style, week) multipliers: a summer peak, a late-November sale, slow drift, and bursts that fade."""
    day = dates.dayofyear.to_numpy()

    def bump(centre: np.ndarray | float, days: np.ndarray | float) -> np.ndarray:
        return np.exp(-0.5 * np.square(((day - centre + 182) % 365 - 182) / days))

    centre, days, height = random.uniform((165, 28, 0.8), (205, 48, 2.0), (styles, 3)).T[:, :, None]
    season = 1 + height * bump(centre, days) + 0.6 * bump(328, 6)
    bursts = (random.random(season.shape) < 0.02) * random.uniform(0.5, 1.5, season.shape)
    for week in range(1, len(dates)):
        bursts[:, week] += 0.45 * bursts[:, week - 1]
    return season * (1 + bursts) * np.exp(_drift(random, styles, len(dates), 0.012))


def _drift(random: np.random.Generator, rows: int, weeks: int, step: float) -> np.ndarray:
    return random.normal(0, step, (rows, weeks)).cumsum(axis=1)


def _letters(number: int) -> str:
    """A, B, ... Z, AA, AB, ..."""
    return (_letters(number // 26 - 1) if number >= 26 else "") + chr(ord("A") + number % 26)
