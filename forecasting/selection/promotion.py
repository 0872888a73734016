"""The gate between a challenger and the champion. Both were refitted at the same origins."""

import math
from collections.abc import Collection, Mapping

from forecasting.models.recipe import Recipe
from forecasting.selection.results import Verdict


def decide(
    challenger: Recipe,
    champion: Recipe | None,
    scores: Mapping[Recipe, float],
    margin: float,
    barred: Collection[str] = (),
) -> Verdict:
    """`margin` is the percent of the champion's score by which the challenger must win. A NaN score is no evidence."""
    new, old = (scores.get(recipe, math.nan) if recipe else math.nan for recipe in (challenger, champion))
    figures = [score if math.isfinite(score) else None for score in (new, old)]
    if champion is None:
        return Verdict("first", "There was no champion to beat.", challenger, *figures)
    if challenger == champion:
        return Verdict("unchanged", "The champion's recipe is still the best, and was refitted.", champion, *figures)
    if challenger.key in barred:
        return Verdict("barred", "The best recipe was rolled back earlier, so the champion stays.", champion, *figures)
    if None in figures:
        return Verdict("kept", "No backtest could compare the challenger with the champion.", champion, *figures)
    gain = 100 * (old - new) / old if old else 0.0
    told = f"The challenger ({challenger.label}) scored {new:.2f} against {old:.2f} for the champion ({champion.label})"
    if gain > 0 and gain >= margin:
        return Verdict("promoted", f"{told}: {gain:.1f} % better, and {margin:g} % was needed.", challenger, *figures)
    return Verdict("kept", f"{told}: not the {margin:g} % better that is needed.", champion, *figures)
