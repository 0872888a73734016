"""A fitted model as one safetensors file. Nothing is pickled."""

from importlib import import_module
from pathlib import Path

from forecasting.archive import State, pack, unpack
from forecasting.errors import HemcastError, UsageError
from forecasting.models.base import Model
from forecasting.models.isolation import isolated
from forecasting.models.names import find
from forecasting.models.recipe import Recipe


def model_state(model: Model) -> State:
    """The model with its recipe, as a state that another model's can hold."""
    if find(model.recipe.model).stored == "backtest only":
        raise UsageError(f"{model.recipe.model} has no saved form: it is for backtests only.")
    values = {"recipe": model.recipe.to_dict(), "losses": list(model.losses), "design": model.design}
    return State(values, parts={"model": model.state()})


def restore_model(state: State) -> Model:
    recipe = Recipe(**state.values["recipe"])
    model = class_of(recipe, state.values.get("design", 1)).restore(recipe, state.parts["model"])
    model.losses = state.values["losses"]
    return model


def class_of(recipe: Recipe, design: int) -> type[Model]:
    """The live class, or for an earlier design the one that `forecasting._frozen.<name>_<design>` calls `Stored`."""
    live = recipe.model_class()
    if design > live.design:
        raise HemcastError(
            f"This {recipe.model} model has design {design}, and this hemcast reads up to {live.design}. "
            "Upgrade hemcast."
        )
    if design == live.design:
        return live
    return import_module(f"forecasting._frozen.{recipe.model.replace('-', '_')}_{design}").Stored


def pack_model(model: Model) -> bytes:
    return pack("model", model_state(model))


@isolated()
def unpack_model(data: bytes) -> Model:
    return restore_model(unpack("model", data))


def save_model(model: Model, path: str | Path) -> None:
    """Write a fitted model as one safetensors file, which every later hemcast can load.

    Args:
        model: What `Recipe.fit` returned.
        path: The file to write.

    Example:
        >>> from forecasting import Panel
        >>> sales = Panel.from_array([[3, 5, 4, 4]])
        >>> save_model(Recipe("moving-average").fit(sales), "model.safetensors")
    """
    Path(path).write_bytes(pack_model(model))


def load_model(path: str | Path) -> Model:
    """Read a model that `save_model` wrote. Nothing in the file is run as code.

    Args:
        path: The file.

    Returns:
        The model. Its `predict(panel)` gives the numbers that it gave before it was saved.

    Raises:
        HemcastError: The file is damaged, or is from a later hemcast.

    Example:
        >>> from forecasting import Panel
        >>> save_model(Recipe("moving-average").fit(Panel.from_array([[3, 5, 4, 4]])), "model.safetensors")
        >>> load_model("model.safetensors").recipe.model
        'moving-average'
    """
    return unpack_model(Path(path).read_bytes())
