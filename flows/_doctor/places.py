"""Checks of where a run reads and writes."""

import tempfile
from pathlib import Path

from flows._doctor.finding import Caution, Unused
from flows._home.databases import is_sound, is_stamped
from flows._home.home import Home
from flows._home.mlflow_database import is_known_schema
from flows._inputs.intake import Intake
from flows._runtime.disk import nearest_folder
from flows._runtime.workspace import check_usage
from flows.publishing.destination import Destination
from flows.registry.client import DEFAULT_NAME, Registry
from flows.settings import Settings
from flows.storage import is_s3, open_store
from flows.storage.local import FolderLock, writing
from flows.storage.probe import prove_conditional_writes
from forecasting.errors import HemcastError

_DEFAULT_EXPERIMENT = "0"


def source(settings: Settings) -> str:
    with tempfile.TemporaryDirectory() as folder:
        sales = Intake(settings, Path(folder), _location(settings)).sales
    check_usage(settings, Home.at(settings.home), _location(settings))
    return f"{settings.source} has {len(sales.skus):,} SKUs, to the week of {sales.dates[-1].date()}."


def destination(settings: Settings) -> str:
    found = Destination(open_store(settings.to))
    if is_s3(settings.to):
        found.store.list("runs/")
        prove_conditional_writes(found.store)
    else:
        _try_folder(Path(found.location))
    if (pointer := found.refresh()) is None:
        return f"{found.location} takes conditional writes. Nothing is published yet."
    found.verified(pointer.current)
    found.document(pointer.current)
    return f"{found.location} takes conditional writes. Run {pointer.run_id} is published, and whole."


def home(settings: Settings) -> str:
    root = Home.at(settings.home).root
    _try_folder(root)
    return f"{root} can be written and locked."


def registry(settings: Settings) -> str:
    found = _registry(settings)
    if found.embedded:
        return _home_registry(settings)
    with found.errors():
        found.client.search_registered_models(max_results=1)
    published = Destination(open_store(settings.to))
    try:
        pointer = published.refresh()
    except HemcastError:  # the destination has a line of its own
        pointer = None
    if pointer is not None and not found.holds(pointer.current):
        raise Caution(f"{found.shown} lacks the published model. The next run registers a new one.")
    return f"{found.shown} answers."


def artifacts(settings: Settings) -> str:
    found = _registry(settings)
    if found.embedded:
        folder = Home.at(settings.home).mlflow_artifacts
        _try_folder(folder)
        return f"{folder} can be written."
    try:
        with found.errors():
            experiment = found.client.get_experiment_by_name(settings.model_name or DEFAULT_NAME)
            location = (experiment or found.client.get_experiment(_DEFAULT_EXPERIMENT)).artifact_location
    except HemcastError:
        raise Unused("Not tried, as the registry does not say where they go.") from None
    if not found.try_artifacts(location):
        raise Caution(f"Files at {location} cannot be deleted, so old models will stay. Allow deleting there.")
    return f"{location} takes and gives up a file."


def _home_registry(settings: Settings) -> str:
    """It is not opened with MLflow, which would make it or upgrade it."""
    database = Home.at(settings.home).mlflow_database
    if not database.exists():
        return f"The first run makes {database}."
    if not is_sound(database):
        raise HemcastError(f"{database} is damaged. Restore it, or run `hemcast repair`.")
    if not (is_stamped(database, "mlflow") or is_known_schema(database)):
        raise HemcastError(f"{database} is from a later MLflow. Upgrade MLflow, or run `hemcast repair`.")
    return f"{database} is sound."


def _registry(settings: Settings) -> Registry:
    return Registry(Home.at(settings.home), _location(settings), settings.model_name)


def _location(settings: Settings) -> str:
    return settings.to.rstrip("/") if is_s3(settings.to) else open_store(settings.to).location


def _try_folder(path: Path) -> None:
    """In a folder of its own, as near to the path as exists."""
    with (
        writing(path),
        tempfile.TemporaryDirectory(prefix=".probe-", dir=nearest_folder(path)) as folder,
        FolderLock(Path(folder)).holding(0),
    ):
        prove_conditional_writes(open_store(folder))
