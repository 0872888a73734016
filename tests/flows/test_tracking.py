from types import SimpleNamespace

from flows.registry.tracking import _tuned
from forecasting.models.recipe import Recipe
from forecasting.selection.lineup import blend_of
from forecasting.selection.results import Tuning


def test_a_champion_that_was_kept_is_logged_with_its_own_settings_and_not_the_searchs():
    kept = blend_of([Recipe("patchtsdd", {"patch": 8})])
    record = SimpleNamespace(verdict=SimpleNamespace(recipe=kept), tuning=Tuning({"patch": 13}))
    assert _tuned(record) == {"tuned.patch": 8, "searched.patch": 13}
