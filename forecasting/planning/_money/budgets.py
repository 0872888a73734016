"""The most that this week's orders may cost: one amount, or a file with an amount for each scope."""

from __future__ import annotations

import math
from dataclasses import dataclass
from numbers import Real

import numpy as np

from forecasting.data.panel import Panel
from forecasting.data.reading.planner.sheet import Names, Sheet, Source
from forecasting.errors import UsageError
from forecasting.planning._scopes import read_scopes

COLUMNS: Names = {"amount": "budget budgetamount opentobuy otb limit betrag montant presupuesto importe 예산 금액"}
THE_SETTING = "--budget"


@dataclass(frozen=True, eq=False)
class Budget:
    """Where scopes overlap, every budget holds."""

    skus: np.ndarray  # rows of the panel
    amount: float  # at cost
    place: str = THE_SETTING  # where it was given, as in "budget.csv, row 3"


def one_budget(budget: float | Source | None, panel: Panel) -> list[Budget]:
    """For every SKU, if the budget is an amount. Else nothing."""
    if (amount := _as_amount(budget)) is None:
        return []
    if not 0 <= amount < math.inf:
        raise UsageError(f"budget must be an amount of at least 0, or a file, not {budget!r}.")
    return [Budget(np.arange(len(panel.skus)), amount)]


def read_budgets(sheet: Sheet, panel: Panel) -> list[Budget]:
    sheet.require("amount")
    amounts = sheet.amounts("amount")
    sheet.refuse(np.isnan(amounts), "the amount is blank. Write 0 to order nothing, or remove the row.")
    sheet.refuse(amounts < 0, "but a budget cannot be negative. Write 0 to order nothing.", "amount")
    scopes = read_scopes(sheet, panel)
    return [Budget(skus, float(amounts[row]), sheet.table.place(row)) for row, skus in enumerate(scopes) if len(skus)]


def _as_amount(budget: object) -> float | None:
    try:
        return float(budget) if isinstance(budget, Real | str) else None
    except ValueError:
        return None
