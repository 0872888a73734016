"""The home's Prefect database through upgrades. The server's own writes are made by hand."""

import pytest

from flows._home.databases import connect
from flows._home.home import Home
from flows._home.prefect_database import after_start, before_start


@pytest.fixture
def home(tmp_path):
    """As an earlier Prefect left it."""
    home = Home.at(tmp_path)
    home.prefect.mkdir()
    add_table(home.prefect_database, "earlier")
    return home


def add_table(path, name):
    with connect(path) as database:
        database.execute(f"CREATE TABLE {name} (id)")


def tables(path):
    with connect(path) as database:
        return [name for (name,) in database.execute("SELECT name FROM sqlite_master")]


def test_an_upgrade_that_was_killed_starts_again_from_its_backup_and_one_that_ended_is_not_repeated(home):
    assert not before_start(home)
    add_table(home.prefect_database, "half")
    assert not before_start(home)
    add_table(home.prefect_database, "whole")
    after_start(home)
    assert before_start(home)
    (backup,) = home.prefect.glob("prefect.before-*.db")
    assert (tables(backup), tables(home.prefect_database)) == (["earlier"], ["earlier", "whole"])


def test_a_server_that_ran_on_another_database_has_not_upgraded_the_homes(home, monkeypatch):
    with monkeypatch.context() as elsewhere:
        elsewhere.setenv("PREFECT_API_DATABASE_CONNECTION_URL", "sqlite+aiosqlite:///other.db")
        before_start(home)
        after_start(home)
    assert not before_start(home)
