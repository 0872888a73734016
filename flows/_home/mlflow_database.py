"""The home's own MLflow database: made, upgraded, and kept true to where the home lies.

SQLite keeps half of a migration that is killed, and MLflow cannot finish it. So each is made on a draft.
"""

import logging
import re
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from flows._home.databases import backup_path, connect, copy_database, is_stamped, sqlite_url, stamp
from flows._home.home import Home
from forecasting.errors import HemcastError

log = logging.getLogger(__name__)
_ARTIFACT_ROOT = re.compile(r".*/mlflow/artifacts(?=/|$)")
_OUR_LOCATIONS = """
    SELECT artifact_location FROM experiments WHERE experiment_id IN (
        SELECT experiment_id FROM runs JOIN tags USING (run_uuid) WHERE key = 'mlflow.source.name' AND value = 'hemcast'
    )"""
_PATH_COLUMNS = (
    ("experiments", "artifact_location"),
    ("runs", "artifact_uri"),
    ("model_versions", "source"),
    ("model_versions", "storage_location"),
)


def prepare_database(home: Home) -> None:
    if not home.mlflow_database.exists():
        _create(home)
    elif not is_stamped(home.mlflow_database, "mlflow"):
        _upgrade(home)
    _mend_paths(home)


def is_known_schema(database: Path) -> bool:
    """False for a database that a later MLflow has upgraded."""
    return _revision(database) in known_revisions()


def _create(home: Home) -> None:
    from mlflow.store.tracking.sqlalchemy_store import SqlAlchemyStore

    home.mlflow_database.parent.mkdir(parents=True, exist_ok=True)
    with _draft(home) as draft:
        SqlAlchemyStore(sqlite_url(draft), home.mlflow_artifacts.as_uri()).engine.dispose()
        stamp(draft, "mlflow")
        draft.replace(home.mlflow_database)


def _upgrade(home: Home) -> None:
    from mlflow.db import upgrade

    database = home.mlflow_database
    revision = _revision(database)
    revisions = known_revisions()
    if revision not in revisions:
        raise HemcastError(
            f"{database} was not written by this MLflow or an earlier one. Install the MLflow that wrote it, restore "
            "a backup from beside it, or run `hemcast repair` to set it aside."
        )
    if revision != revisions[0]:
        backup = backup_path(database, "mlflow")
        copy_database(database, backup)
        with _draft(home) as draft:
            copy_database(backup, draft)
            upgrade.main([sqlite_url(draft)], standalone_mode=False)
            copy_database(draft, database)
        log.info("The registry was upgraded for this MLflow. Its backup is %s.", backup)
    stamp(database, "mlflow")


def _mend_paths(home: Home) -> None:
    """MLflow records absolute paths. Those of a home that was moved or copied are pointed at its own files."""
    here = home.mlflow_artifacts.as_uri()
    with connect(home.mlflow_database) as database, database:
        found = [_ARTIFACT_ROOT.match(location) for (location,) in database.execute(_OUR_LOCATIONS)]
        roots = {match[0] for match in found if match and match[0].startswith(("file:", "/"))}
        for before in roots - {here, str(home.mlflow_artifacts)}:
            log.info("The home has moved, so the registry's paths under %s were mended.", before)
            for table, column in _PATH_COLUMNS:
                database.execute(
                    f"UPDATE {table} SET {column} = :here || substr({column}, length(:before) + 1) "
                    f"WHERE substr({column}, 1, length(:before)) = :before",
                    {"here": here, "before": before},
                )


def _revision(path: Path) -> str | None:
    with connect(path) as database:
        if not database.execute("SELECT 1 FROM sqlite_master WHERE name = 'alembic_version'").fetchone():
            return None
        return database.execute("SELECT max(version_num) FROM alembic_version").fetchone()[0]


def known_revisions() -> list[str]:
    """Those that the installed MLflow knows, newest first."""
    from alembic.script import ScriptDirectory
    from mlflow.store import db_migrations

    return [script.revision for script in ScriptDirectory(db_migrations.__path__[0]).walk_revisions()]


@contextmanager
def _draft(home: Home) -> Iterator[Path]:
    home.scratch.mkdir(exist_ok=True)
    with tempfile.TemporaryDirectory(dir=home.scratch, ignore_cleanup_errors=True) as folder:
        yield Path(folder) / "mlflow.db"
