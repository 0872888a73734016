"""Orders played out week by week with lost sales.

    python -m benchmarks.orders service [--shops 8]          the service level that is met, on simulated shops
    python -m benchmarks.orders cost SALES.csv DATE ...      the VN2 contest's game, begun after each of these weeks

A game's blend is raced and fitted once, at quick effort with no search, on the weeks before the game. At each order it
then forecasts from the sales so far. The sales are taken for the demand.
"""

import argparse
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from forecasting import Panel, read_sales
from forecasting.planning import OrderTerms, read_planning
from forecasting.selection import race
from forecasting.selection.blend import Blend
from forecasting.selection.options import RaceOptions
from forecasting.selection.results import Tuning
from forecasting.simulation import simulate_shop

HORIZON = 24
FIRST_SEED = 9_000_000
MOST_SKUS = 150  # of a simulated shop
CONTEST = OrderTerms(lead_time_weeks=2, review_weeks=1, service_level=100 / 1.2)
CONTEST_ORDERS = 6
HOLDING_COST = 0.2
WARM_UP = 8

Policy = Callable[[Panel, np.ndarray, np.ndarray], np.ndarray]  # the history, on hand, and arrivals ahead -> the order


@dataclass
class Warehouse:
    """Arrays are (sku, week), over the whole panel."""

    sales: Panel
    week: int
    on_hand: np.ndarray
    arrivals: np.ndarray
    lost: np.ndarray
    left: np.ndarray

    @classmethod
    def empty(cls, sales: Panel, week: int) -> "Warehouse":
        return cls(sales, week, np.zeros(len(sales.skus)), *np.zeros((3, len(sales.skus), sales.periods + HORIZON)))

    def copy(self) -> "Warehouse":
        return replace(self, arrivals=self.arrivals.copy(), lost=self.lost.copy(), left=self.left.copy())

    def order(self, policy: Policy, lead: int) -> np.ndarray:
        order = policy(self.sales.before(self.week, HORIZON), self.on_hand, self.arrivals[:, self.week :][:, :HORIZON])
        self.arrivals[:, self.week + lead] += order
        return order

    def sell(self, weeks: int) -> None:
        for week in range(self.week, self.week + weeks):
            balance = self.on_hand + self.arrivals[:, week] - self.sales.units[:, week]
            self.on_hand = balance.clip(min=0)
            self.lost[:, week] = self.on_hand - balance
            self.left[:, week] = self.on_hand
        self.week += weeks


def fitted(history: Panel) -> Blend:
    history = history.take(history.observed.any(axis=1))
    options = RaceOptions("quick", horizon=HORIZON, group_by=())
    return race.refit(history, race.select(race.race(history, options, Tuning({}))))


def hemcast(blend: Blend, terms: OrderTerms, history: Panel, on_hand: np.ndarray, arrivals: np.ndarray) -> np.ndarray:
    listed = history.observed.any(axis=1)
    skus, steps = np.nonzero(arrivals * listed[:, None])
    open_orders = {"sku": history.skus[skus], "on_order": arrivals[skus, steps]}
    open_orders["arrives"] = history.future_dates(HORIZON)[steps]
    stock = pd.DataFrame({"sku": history.skus, "on_hand": on_hand})[listed]
    stock = stock.merge(pd.DataFrame(open_orders), how="left")
    orders = read_planning(history.take(listed), HORIZON, stock=stock, terms=terms).apply(blend).orders
    return orders.set_index("sku")["order"].reindex(history.skus, fill_value=0).to_numpy()


def organisers_rule(history: Panel, on_hand: np.ndarray, arrivals: np.ndarray) -> np.ndarray:
    """Four weeks of cover at the 13-week average, with one seasonal index for the whole assortment."""
    demand = pd.DataFrame(np.where(history.known, history.units, np.nan))
    week_numbers = history.dates.isocalendar().week.to_numpy(int)
    season = demand.mean().groupby(week_numbers).mean()
    rate = (demand / season[week_numbers].to_numpy()).iloc[:, -13:].mean(axis=1).fillna(0).to_numpy()
    cover = rate * season[history.future_dates(4).isocalendar().week.to_numpy(int)].sum()
    return (cover - on_hand - arrivals.sum(axis=1)).clip(min=0).round()


def service(shops: int, first_seed: int) -> None:
    cycles = 6
    rows = []
    for seed in range(first_seed, first_seed + shops):
        terms = OrderTerms(lead_time_weeks=(2, 4, 8)[seed % 3], review_weeks=(2, 4)[seed % 2], service_level=90)
        lead = terms.lead_time_weeks
        review = terms.review_weeks
        sales = simulate_shop(seed, 190)
        start = sales.periods - cycles * review - lead
        selling = np.flatnonzero(sales.units[:, start - 52 :].any(axis=1))
        sales = sales.take(selling[:: -(-len(selling) // MOST_SKUS)])
        policy = partial(hemcast, fitted(sales.before(start, HORIZON)), terms)
        warehouse = Warehouse.empty(sales, start)
        ordered = []
        for _ in range(cycles):
            ordered.append(warehouse.order(policy, lead) > 0)
            warehouse.sell(review)
        warehouse.sell(lead)
        met = ~warehouse.lost[:, start + lead : sales.periods].reshape(-1, cycles, review).any(axis=2)
        ordered = np.transpose(ordered)
        in_use = np.logical_or.accumulate(ordered, axis=1)
        rows.append({"cycles": ordered.sum(), "with an order": met[ordered].mean(), "all": met[in_use].mean()})
        print(f"shop {seed}, lead {lead}, review {review}: {pd.Series(rows[-1]).round(3).to_dict()}", flush=True)
    table = pd.DataFrame(rows)
    print(
        f"Averaged over the shops, a service level of 90 is met in {table['with an order'].mean():.1%} of the cycles "
        f"that begin with an order, and in {table['all'].mean():.1%} of all cycles since a SKU's first order."
    )


def cost(path: Path, last_weeks: list[str]) -> None:
    """Both policies start from the stock that eight weeks of the organiser's rule leave."""
    sales = read_sales(path)
    lead = CONTEST.lead_time_weeks
    for last_week in last_weeks:
        start = sales.dates.get_loc(last_week) + 1
        opening = Warehouse.empty(sales, start - WARM_UP)
        for _ in range(WARM_UP):
            opening.order(organisers_rule, lead)
            opening.sell(1)
        costs = []
        for policy in (partial(hemcast, fitted(sales.before(start)), CONTEST), organisers_rule):
            warehouse = opening.copy()
            for _ in range(CONTEST_ORDERS):
                warehouse.order(policy, lead)
                warehouse.sell(1)
            warehouse.sell(lead)
            scored = slice(start + lead, warehouse.week)
            costs.append(warehouse.lost[:, scored].sum() + HOLDING_COST * warehouse.left[:, scored].sum())
        ours, theirs = costs
        print(f"After {last_week}: hemcast {ours:,.0f}, the rule {theirs:,.0f}, ratio {ours / theirs:.2f}", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("question", choices=["service", "cost"])
    parser.add_argument("sales", type=Path, nargs="?")
    parser.add_argument("last_weeks", nargs="*", metavar="DATE")
    parser.add_argument("--shops", type=int, default=8)
    parser.add_argument("--first-seed", type=int, default=FIRST_SEED)
    given = parser.parse_args()
    if given.question == "service":
        service(given.shops, given.first_seed)
    elif not given.last_weeks:
        parser.error("cost needs the sales, and the last week before each game")
    else:
        cost(given.sales, given.last_weeks)


if __name__ == "__main__":
    main()
