"""When the alarms rise and clear, in a replay of weekly runs.

    python -m benchmarks.alarms ordinary SALES [--weeks 26] [--effort quick]
    python -m benchmarks.alarms shift [--factor 1.6]

`ordinary` replays a file's last weeks through the race and the alarms' rules, with no server and no files.
`shift` makes whole runs on a small synthetic shop whose demand changes for good, and listens to its notification
block on loopback. Run it from the checkout, with the `dev` extra.
"""

import argparse
import os
import tempfile
from collections.abc import Iterator
from contextlib import closing
from dataclasses import replace
from itertools import pairwise
from pathlib import Path

import pandas as pd

from flows._home.home import Home, silence_telemetry
from flows._results.accuracy import accuracy_alarm, blend_alarm, ongoing_fall
from flows._results.alarm import Alarm
from flows.compute import open_runner
from flows.embedded import EmbeddedPrefect, flush_to_prefect
from flows.launch import run_weekly
from flows.publishing.manifest import selection_scores
from flows.settings import Settings, checked_settings
from forecasting import read_sales
from forecasting.evaluation.live import score_publications
from forecasting.selection import race

_SHIFT_WEEK = 112  # the first at the new level, counted from 1
_WEEKS_BEFORE = 6
_MOST_WEEKS_AFTER = 26

Week = tuple[str, list[Alarm]]


def ordinary(path: str, weeks: int, settings: Settings) -> Iterator[Week]:
    whole = read_sales(path)
    published: list[tuple[str, pd.DataFrame]] = []
    alarms: list[Alarm] = []
    tuning = champion = backtest_wape = None
    with tempfile.TemporaryDirectory() as folder, open_runner(settings.compute_options(), cache=Path(folder)) as run:
        for end in range(whole.periods - weeks, whole.periods + 1):
            sales = whole.before(end)
            last_week = sales.dates[-1].date().isoformat()
            outturn = score_publications(sales, published).outturn
            fall = ongoing_fall(outturn, backtest_wape, settings.max_live_error_rise)
            options = replace(settings.race_options(), recent=fall is not None)
            tuning = tuning or race.tune(sales, options, run)
            selection = race.select(race.race(sales, options, tuning, run, champion))
            champion = selection.verdict.recipe
            leaderboard = selection.evidence.leaderboard
            backtest_wape = selection_scores(leaderboard).get("wape")
            forecast = race.refit(sales, selection, run).outlook(sales).forecast
            published.append((last_week, forecast[forecast["horizon"] == 1]))  # the next replaces the later weeks
            alarms = list(filter(None, [accuracy_alarm(fall), blend_alarm(leaderboard, last_week, alarms)]))
            yield last_week, alarms


def shift(factor: float) -> Iterator[Week]:
    from tests.e2e.sales import TINY, sales_frame

    first_shifted = sales_frame(_SHIFT_WEEK)["week"].max()
    print(f"From the week of {first_shifted}, demand is {factor} times what it was.")
    with tempfile.TemporaryDirectory() as folder, closing(EmbeddedPrefect(Home.at(folder))) as server:
        os.environ.update(Home.at(folder).prefect_environment(), PREFECT_API_URL=server.url)
        from tests.e2e.webhook import webhook  # Prefect reads its settings as it is imported

        server.wait()
        places = {"source": f"{folder}/sales.csv", "to": f"{folder}/out", "home": folder}
        settings = checked_settings(**TINY | places | {"origins": 2, "notify": "custom-webhook/replay"})
        with webhook("replay") as heard:
            has_risen = False
            for weeks in range(_SHIFT_WEEK - _WEEKS_BEFORE, _SHIFT_WEEK + _MOST_WEEKS_AFTER):
                sales = sales_frame(weeks)
                shifted = (sales["units"] * factor).round().where(sales["week"] >= first_shifted, sales["units"])
                sales.assign(units=shifted).to_csv(settings.source, index=False)
                alarms = list(run_weekly(settings).alarms)
                yield sales["week"].max(), alarms
                stands = any(alarm.kind == "accuracy" for alarm in alarms)
                if has_risen and not stands:
                    break
                has_risen |= stands
        flush_to_prefect()
    print("The block heard:", *(message["subject"] for message in heard), sep="\n  ")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("replay", choices=["ordinary", "shift"])
    parser.add_argument("sales", nargs="?")
    parser.add_argument("--weeks", type=int, default=26)
    parser.add_argument("--effort", default="quick")
    parser.add_argument("--factor", type=float, default=1.6)
    given = parser.parse_args()
    silence_telemetry()
    if given.replay == "shift":
        replay = shift(given.factor)
    else:
        replay = ordinary(given.sales, given.weeks, checked_settings(effort=given.effort))
    standing: list[set[str]] = [set()]
    for week, alarms in replay:
        standing.append({alarm.kind for alarm in alarms})
        print(week, *alarms or ["no alarm"], flush=True)
    for kind in ("accuracy", "blend"):
        rises = sum(kind in after - before for before, after in pairwise(standing))
        print(f"{kind}: rose {rises} times, and stood for {sum(kind in week for week in standing)} weeks.")


if __name__ == "__main__":
    main()
