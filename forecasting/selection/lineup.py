"""Who races, and the blend recipes made of them."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from forecasting.data.groups import CLUSTER, assign_groups, default_groupings
from forecasting.data.panel import Panel
from forecasting.errors import UsageError
from forecasting.models.names import find
from forecasting.models.patchtsdd import is_served
from forecasting.models.recipe import ALL, Recipe
from forecasting.selection.options import RaceOptions

NETWORK = "patchtsdd"
TREES = "lightgbm"
AVERAGE = "moving-average"
BLEND = "blend"
PROCESSES = "gp-ensemble"
SEASONS = "seasonal-average"
LEARNERS = (NETWORK, TREES, PROCESSES)
RIVALS = (TREES, PROCESSES, AVERAGE, "moving-median", "seasonal-naive", SEASONS)
_MOST_KERNELS = 512  # more gain nothing
_TREE_ROWS_PER_WINDOW = 3  # likewise


def recipe_for(name: str, options: RaceOptions, tuned: Mapping[str, Any] | None = None) -> Recipe:
    """A model at this run's budget."""
    budget = options.budget
    settings = {}
    if name == NETWORK:
        spending = {"steps": budget.steps, "members": budget.members, "windows": budget.windows}
        settings = {**(tuned or {}), **spending, "pretrained": True}
    elif name == TREES:
        settings = {"steps": budget.steps, "windows": budget.windows, "rows_per_window": _TREE_ROWS_PER_WINDOW}
    elif name == PROCESSES:
        settings = {"kernels": min(1 << budget.steps.bit_length(), _MOST_KERNELS), "lean": True}
    elif find(name).neural and not (name.endswith("-paper") and options.effort == "thorough" and not options.steps):
        settings = {"steps": budget.steps}  # only a thorough run gives a paper's recipe all of its epochs
    return Recipe(name, settings, ALL, options.horizon, options.seed)


def groupings(panel: Panel, options: RaceOptions) -> list[str]:
    """One for all, then each grouping in the table's own spelling."""
    names = default_groupings(panel) if options.group_by is None else options.group_by
    found = (name if name == CLUSTER else assign_groups(panel, name).grouping for name in names)
    return list(dict.fromkeys([ALL, *found]))


def rivals(options: RaceOptions, panel: Panel | None = None) -> list[Recipe]:
    """The trees add nothing beside the pretrained network, so they race only for sales that it cannot forecast."""
    is_pretrained = panel is not None and is_served(panel, options.horizon)
    usual = [name for name in RIVALS if name != TREES or not is_pretrained]
    names = [name for name in dict.fromkeys([*usual, *options.extra_models]) if name not in (NETWORK, BLEND)]
    for name in names:
        if find(name).stored == "backtest only":
            raise UsageError(f"{name} cannot be saved, so it cannot be published. Use it with `hemcast backtest`.")
    return [recipe_for(name, options) for name in names]


def challengers(panel: Panel, options: RaceOptions, tuned: Mapping[str, Any]) -> list[Recipe]:
    """A blend for each grouping of PatchTSDD, the one for all first."""
    if options.is_instant:
        return [blend_of([_instant_network(panel, options)])]
    network = retrained_network(panel, options, tuned)
    networks = [replace(network, grouping=name) for name in groupings(panel, options)]
    others = rivals(options, panel)
    return [blend_of([each, *others]) for each in networks]


def shipped_network(panel: Panel, horizon: int, seed: int = 0) -> Recipe | None:
    """The pretrained weights as they come, if they can forecast this panel."""
    settings = {"pretrained": True, "retraining": 0.0}
    return Recipe(NETWORK, settings, ALL, horizon, seed) if is_served(panel, horizon) else None


def _instant_network(panel: Panel, options: RaceOptions) -> Recipe:
    if (network := shipped_network(panel, options.horizon, options.seed)) is None:
        raise UsageError("The effort 'instant' needs weekly sales and a horizon of at most 52. Use the effort 'quick'.")
    return network


def retrained_network(panel: Panel, options: RaceOptions, tuned: Mapping[str, Any] | None = None) -> Recipe:
    network = recipe_for(NETWORK, options, tuned)
    if not is_served(panel, options.horizon):
        return network
    return network.with_settings(retraining=network.settings.get("retraining", 1.0))


def is_pretrained(members: Sequence[Recipe]) -> bool:
    """Whether a blend's PatchTSDD starts from the pretrained weights."""
    return "retraining" in members[0].settings


def blend_of(members: Sequence[Recipe]) -> Recipe:
    """Its first member is its PatchTSDD. Weights are no part of a recipe: each run fits them from its backtests."""
    first = members[0]
    settings = {"members": [member.to_dict() for member in members]}
    return Recipe(BLEND, settings, first.grouping, first.horizon, first.seed)


def members_of(blend: Recipe) -> list[Recipe]:
    return [Recipe(**member) for member in blend.settings["members"]]
