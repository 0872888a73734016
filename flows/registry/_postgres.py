"""Upgrade an MLflow server's PostgreSQL database, which the server refuses to do. Run it while the server is stopped.

    MLFLOW_BACKEND_STORE_URI=postgresql://... python -m flows.registry._postgres

PostgreSQL undoes a migration that is killed, so it is made in place, after a copy has been kept.
"""

import os

import sqlalchemy
from alembic.migration import MigrationContext

from flows._home.databases import with_driver
from flows._home.home import silence_telemetry
from flows._home.mlflow_database import known_revisions

_MAINTENANCE_DATABASE = "postgres"


def upgrade_database(address: str) -> str:
    """Says what was done."""
    from mlflow.db import upgrade

    url = sqlalchemy.make_url(with_driver(address))
    with sqlalchemy.create_engine(url, poolclass=sqlalchemy.NullPool).connect() as connection:
        revision = MigrationContext.configure(connection).get_current_revision()
    if revision in (None, known_revisions()[0]):  # the server fills an empty database itself
        return "MLflow's database needs no upgrade."
    if revision not in known_revisions():
        raise SystemExit("A later MLflow has upgraded this database. Use that release, or restore the copy it kept.")
    backup = f"{url.database}_at_{revision}"
    _copy(url, backup)
    upgrade.main([url.render_as_string(hide_password=False)], standalone_mode=False)
    return f"MLflow's database was upgraded. The database {backup} is a copy of it as it was."


def _copy(url: sqlalchemy.URL, name: str) -> None:
    engine = sqlalchemy.create_engine(
        url.set(database=_MAINTENANCE_DATABASE), poolclass=sqlalchemy.NullPool, isolation_level="AUTOCOMMIT"
    )
    quote = engine.dialect.identifier_preparer.quote
    with engine.connect() as connection:
        connection.exec_driver_sql(f"DROP DATABASE IF EXISTS {quote(name)}")  # left by an upgrade that was undone
        connection.exec_driver_sql(f"CREATE DATABASE {quote(name)} TEMPLATE {quote(str(url.database))}")


if __name__ == "__main__":
    silence_telemetry()
    print(upgrade_database(os.environ["MLFLOW_BACKEND_STORE_URI"]))
