import pytest

from forecasting import Recipe
from forecasting.selection.promotion import decide

OLD, NEW = Recipe("blend", seed=1), Recipe("blend", seed=2)


@pytest.mark.parametrize(
    ("score", "outcome", "winner"),
    [(19.7, "promoted", NEW), (19.9, "kept", OLD), (25, "kept", OLD), (float("nan"), "kept", OLD)],
)
def test_a_challenger_must_win_by_the_margin(score, outcome, winner):
    verdict = decide(NEW, OLD, {OLD: 20, NEW: score}, margin=1)
    assert (verdict.outcome, verdict.recipe) == (outcome, winner)


def test_a_recipe_that_was_rolled_back_is_not_promoted():
    verdict = decide(NEW, OLD, {OLD: 20, NEW: 10}, margin=1, barred=[NEW.key])
    assert (verdict.outcome, verdict.recipe) == ("barred", OLD)
    assert "rolled back" in verdict.reason


def test_the_first_run_and_an_unchanged_recipe_need_no_margin():
    assert decide(NEW, None, {}, margin=1).outcome == "first"
    assert decide(OLD, OLD, {OLD: 20}, margin=1).outcome == "unchanged"
