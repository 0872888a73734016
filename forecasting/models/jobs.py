"""One fit as a unit of work: keyed by its content, and able to travel to another process or machine as bytes."""

from __future__ import annotations

import hashlib
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache, cached_property
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path

import numpy as np

from forecasting.archive import State, as_array, pack, unpack
from forecasting.data.panel import Panel
from forecasting.errors import TrainingError
from forecasting.models.base import Forecast, Model
from forecasting.models.isolation import isolated
from forecasting.models.names import find
from forecasting.models.recipe import ALL, Recipe
from forecasting.models.saving import pack_model, unpack_model

_GROUPS_NAMED = 4
_PACKAGE = Path(__file__).parents[1]
_SOURCES = ("*.py", "*.safetensors")
_LIBRARIES = ("holidays", "lightgbm", "numba", "numpy", "pandas", "scikit-learn", "scipy", "statsforecast", "torch")
_LIBRARIES_OF_EXTRAS = {"chronos": ("chronos-forecasting", "transformers"), "compare": ("neuralforecast",)}


@cache
def code_version() -> str:
    """A hash of this package's source and weights, and of its libraries' versions. No cached fit outlives them."""
    digest = hashlib.sha256(" ".join(map(_release, _LIBRARIES)).encode())
    for path in sorted(path for pattern in _SOURCES for path in _PACKAGE.rglob(pattern)):
        digest.update(path.read_bytes())
    return digest.hexdigest()[:12]


def _release(library: str) -> str:
    """Without a suffix such as +cpu, since a GPU worker has another build of the same torch."""
    try:
        return version(library).partition("+")[0]
    except PackageNotFoundError:  # the fit will say which extra to install
        return ""


@dataclass(frozen=True, eq=False)
class Fit:
    """What a job gave: a forecast and the packed model, or the reason why the recipe cannot fit this panel."""

    forecast: Forecast | None
    model: bytes | None = None
    seconds: float = 0.0
    problem: str | None = None

    def to_bytes(self) -> bytes:
        forecast = State() if self.forecast is None else self.forecast.state()
        arrays = forecast.arrays | ({} if self.model is None else {"model": as_array(self.model)})
        return pack("fit", State({"seconds": self.seconds, "problem": self.problem}, arrays, forecast.parts))

    @classmethod
    def from_bytes(cls, data: bytes) -> Fit:
        state = unpack("fit", data)
        arrays = state.arrays
        forecast = Forecast.restore(state) if "mean" in arrays else None
        model = arrays["model"].tobytes() if "model" in arrays else None
        return cls(forecast, model, state.values["seconds"], state.values["problem"])


@dataclass(frozen=True, eq=False)
class Job:
    recipe: Recipe
    panel: Panel  # already cut at the origin
    start: bytes | None = None  # the packed parent model; it saves time and does not change the result
    purpose: str = "train"  # the label's first word
    fitted: bytes | None = None  # the recipe's packed model, if it was fitted on other SKUs and is only to predict
    is_zero_shot: bool = False  # whether the recipe learns nothing, and only its forecast is wanted

    @cached_property
    def key(self) -> str:
        digest = hashlib.sha256(f"{code_version()} {self.recipe.key} {self.panel.fingerprint}".encode())
        digest.update(self.fitted or b"zero shot" * self.is_zero_shot)
        libraries = _LIBRARIES_OF_EXTRAS.get(find(self.recipe.model).extra or "", ())
        digest.update(" ".join(map(_release, libraries)).encode())
        return digest.hexdigest()[:32]

    @property
    def neural(self) -> bool:
        return find(self.recipe.model).neural and not self.is_zero_shot

    @property
    def trains(self) -> bool:
        return self.fitted is None and not self.is_zero_shot

    @property
    def trivial(self) -> bool:
        """True if running it takes less time than sending it anywhere."""
        return find(self.recipe.model).target.startswith(("baselines:", "seasonal:"))

    @property
    def label(self) -> str:
        """Such as `train style=A,B,C (patchtsdd to 2024-01-29)`. It holds users' text."""
        grouping = groups = self.recipe.grouping
        if grouping != ALL and grouping in self.panel.attributes:
            names = sorted(self.panel.attributes[grouping].unique())
            more = f" and {len(names) - _GROUPS_NAMED} more" if len(names) > _GROUPS_NAMED else ""
            groups = f"{grouping}={','.join(names[:_GROUPS_NAMED])}{more}"
        return f"{self.purpose} {groups} ({self.recipe.model} to {self.panel.dates[-1].date()})"

    @isolated()
    def run(self, device: str = "auto") -> Fit:
        """Fit and forecast. A recipe that cannot fit this panel gives a `problem`; any other error is raised."""
        started = time.perf_counter()
        try:
            model = self._model(device)
            forecast = model.predict_on(device, self.panel)
            if np.isinf(forecast.mean).any():
                raise TrainingError(f"{self.recipe.label} gave an infinite forecast.")
        except TrainingError as error:
            return Fit(None, seconds=time.perf_counter() - started, problem=str(error))
        is_kept = self.trains and find(self.recipe.model).stored != "backtest only"
        return Fit(forecast, pack_model(model) if is_kept else None, time.perf_counter() - started)

    def _model(self, device: str) -> Model:
        if self.fitted is not None:
            return unpack_model(self.fitted)
        return self.recipe.fit(self.panel, device, None if self.start is None else unpack_model(self.start))

    def to_bytes(self) -> bytes:
        models = {"start": self.start, "fitted": self.fitted}
        arrays = {name: as_array(model) for name, model in models.items() if model is not None}
        values = {"recipe": self.recipe.to_dict(), "purpose": self.purpose, "is_zero_shot": self.is_zero_shot}
        return pack("job", State(values, arrays, {"panel": self.panel.state()}))

    @classmethod
    def from_bytes(cls, data: bytes) -> Job:
        state = unpack("job", data)
        models = {name: array.tobytes() for name, array in state.arrays.items()}
        panel = Panel.restore(state.parts["panel"])
        values = state.values
        recipe = Recipe(**values["recipe"])
        return cls(recipe, panel, purpose=values["purpose"], is_zero_shot=values["is_zero_shot"], **models)


Runner = Callable[[Sequence[Job]], list[Fit]]
"""Runs independent jobs, anywhere and in any order, and returns their fits in the jobs' order."""


def run_here(jobs: Sequence[Job]) -> list[Fit]:
    return [job.run() for job in jobs]


def fit_all(
    recipes: Sequence[Recipe], panels: Sequence[Panel], run: Runner, purpose: str = "train"
) -> list[dict[Recipe, Fit]]:
    """Each recipe on each panel, in two rounds: group models start from the model for all, so that comes first."""
    parents = {recipe: recipe.model_class().parent(recipe) for recipe in recipes}
    first = list(dict.fromkeys(parent or recipe for recipe, parent in parents.items()))
    fits: list[dict[Recipe, Fit]] = [{} for _ in panels]

    def run_round(jobs: list[tuple[int, Job]]) -> None:
        for (number, job), fit in zip(jobs, run([job for _, job in jobs]) if jobs else [], strict=True):
            fits[number][job.recipe] = fit

    run_round([(n, Job(recipe, panel, purpose=purpose)) for n, panel in enumerate(panels) for recipe in first])
    second = []
    for number, panel in enumerate(panels):
        for recipe, parent in parents.items():
            if parent is not None and fits[number][parent].problem is None:
                second.append((number, Job(recipe, panel, fits[number][parent].model, purpose)))
            elif parent is not None:
                fits[number][recipe] = fits[number][parent]
    run_round(second)
    return [{recipe: found[recipe] for recipe in parents} for found in fits]
