"""The command as a user meets it: a new process, no server and no settings."""

import gzip
import io
import json
import re
import sqlite3
import subprocess
import sys
import time
import zipfile

import pandas as pd
import psutil
import pytest

from flows._home.home import Home
from flows.publishing.destination import Destination
from flows.storage import open_store
from forecasting.models.names import MODELS
from tests.e2e.reader import check_agreement
from tests.e2e.sales import sales_frame
from tests.forecasting.data.reading import shops

_SMALL = ["--horizon", "4", "--steps", "5", "--origins", "1", "--cores", "1"]
_LISTING = "import atexit, sys; atexit.register(lambda: open('imported', 'w').write(' '.join(sys.modules))); "


@pytest.fixture
def hemcast(tmp_path):
    sales_frame().to_csv(tmp_path / "sales.csv", index=False)

    def call(*arguments):
        command = [sys.executable, "-c", _LISTING + "from flows.cli import main; main()", *arguments]
        done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
        assert "Traceback" not in done.stderr, done.stderr
        done.imported = set((tmp_path / "imported").read_text().split())
        return done

    return call


def test_help_and_models_import_nothing_heavy(hemcast):
    shown, listed = hemcast("--help"), hemcast("models")
    assert all(name in shown.stdout for name in ("demo", "run", "check", "backtest", "up", "status", "rollback"))
    assert [line.split()[0] for line in listed.stdout.splitlines()] == list(MODELS)
    assert not (shown.imported | listed.imported) & {"numpy", "pandas", "torch", "prefect", "mlflow"}


@pytest.mark.parametrize(
    ("arguments", "status", "says"),
    [
        ("run", 2, "Give SOURCE"),
        ("run absent.csv", 2, "no file or folder absent.csv"),
        ("run sales.csv --effort huge", 2, "'quick', 'standard' or 'thorough'"),
        ("run sales.csv --frequency day", 2, "backtest"),
        ("run .", 2, "would be read as sales"),
        ("backtest sales.csv --models prophet", 2, "no model named"),
        ("rollback", 1, "Nothing is published"),
    ],
)
def test_a_mistake_is_a_few_plain_lines_and_leaves_nothing_behind(hemcast, tmp_path, arguments, status, says):
    done = hemcast(*arguments.split())
    assert (done.returncode, done.stdout) == (status, "") and says in done.stderr
    assert {path.name for path in tmp_path.iterdir()} == {"sales.csv", "imported"}


def test_check_prints_json_alone_and_needs_no_torch_prefect_or_mlflow(hemcast):
    done = hemcast("check", "sales.csv", "--json", "--as-of", "2022-12-31")
    found = json.loads(done.stdout)
    assert (found["series"], found["periods"], found["last"]) == (12, 51, "2022-12-19")
    assert found["compared_with"] is None and "Not checked: missing SKUs" in found["comparison"]
    assert not done.imported & {"torch", "prefect", "mlflow"}


def test_refused_sales_exit_3_without_waiting_for_prefect(hemcast, tmp_path):
    (tmp_path / "sales.csv").write_text("sku,week,units\na,2024-01-01,3\na,2024-01-08,12 pcs\n")
    done = hemcast("run", "sales.csv")
    assert done.returncode == 3 and "12 pcs" in done.stderr and not (tmp_path / "forecasts").exists()
    assert not done.imported & {"torch", "prefect", "mlflow"}
    assert len(list(tmp_path.glob(".hemcast/refused/*/validation.html"))) == 1


def test_backtest_prints_a_leaderboard_and_needs_no_server(hemcast):
    done = hemcast("backtest", "sales.csv", "--models", "seasonal-naive,moving-average", "--json", *_SMALL)
    assert {"seasonal-naive", "moving-average"} <= {row["model"] for row in json.loads(done.stdout)}
    assert not done.imported & {"prefect", "mlflow"}


def test_the_demo_publishes_with_its_own_servers_whatever_the_settings_say(hemcast, tmp_path, monkeypatch):
    (tmp_path / "hemcast.toml").write_text("to = 'real'\nhome = 'real-home'\n")
    monkeypatch.setenv("MLFLOW_TRACKING_URI", f"sqlite:///{tmp_path}/real.db")
    home = Home(tmp_path / "hemcast-demo")
    home.reserve(synthetic=True)
    home.prefect.mkdir()
    (home.prefect / "creating").touch()  # as a kill during the first start leaves it
    (home.prefect / "prefect.db").write_text("half a database")

    done = hemcast("demo", "--trials", "1", "--group-by", "none", *_SMALL)
    assert done.returncode == 0, done.stderr
    assert all(text in done.stdout for text in ("SYNTHETIC", "13-week average", "selection score", "report.html"))
    run_id = check_agreement(open_store(home.root / "forecasts"), home.mlflow_uri)
    assert {path.name for path in tmp_path.iterdir()} == {"sales.csv", "imported", "hemcast.toml", "hemcast-demo"}
    with sqlite3.connect(home.prefect / "prefect.db") as prefect:
        assert prefect.execute("select name, state_name from flow_run").fetchall() == [(run_id, "Completed")]
        assert prefect.execute("select distinct state_name from task_run").fetchall() == [("Completed",)]
    assert hemcast("run", "sales.csv", "--home", "hemcast-demo").returncode == 2


def test_a_shopify_export_runs_with_no_flag_and_its_customers_reach_nothing(hemcast, tmp_path):
    lines = shops.with_postage(shops.orders(weeks=30, cancelled=0.05))
    (tmp_path / "sales.csv").write_text(shops.as_text([shops.shopify(line) for line in lines]))
    done = hemcast("run", "sales.csv", "--search", "never", "--group-by", "none", *_SMALL)
    assert done.returncode == 0, done.stderr
    (manifest,) = tmp_path.glob("forecasts/runs/*/manifest.json")
    account = {entry["item"]: entry["units"] for entry in json.loads(manifest.read_text())["reading"]["reconciliation"]}
    assert account["modelled"] == sum(map(sum, shops.sold(lines).values()))
    destination = Destination(open_store(tmp_path / "forecasts"))
    sales = destination.sales(destination.refresh().current)
    assert {*sales.attributes, *sales.covariates} == {"style", "color", "size", "Vendor", "price", "discount"}
    written = [path for path in tmp_path.rglob("*") if path.is_file() and path.name != "sales.csv"]
    assert {".db", ".html", ".xlsx", ".parquet", ".safetensors"} <= {path.suffix for path in written}
    texts = {path: _unpacked(path.read_bytes()) for path in written} | {"output": (done.stdout + done.stderr).encode()}
    # A post code alone could be any six digits of a score.
    planted = re.compile(rb"Zq[a-f][a-z]{2} |zq[a-f][a-z]{2}[@ ]|202555017\d|(?<![\w.+/])9871[0-5]3(?![\w+/])")
    assert planted.search((tmp_path / "sales.csv").read_bytes())
    assert [path for path, text in texts.items() if planted.search(text)] == []

    (tmp_path / "sales.csv").write_text(shops.as_text([shops.shopify(line) for line in shops.orders(weeks=28)]))
    stale = hemcast("check", "sales.csv")
    assert stale.returncode == 3 and "Compared with run" in stale.stdout and "stale" in stale.stderr


def _unpacked(data):
    """With what is compressed in it."""
    if data.startswith(b"PAR1"):
        return pd.read_parquet(io.BytesIO(data)).to_csv().encode()
    if data.startswith(b"\x1f\x8b"):
        return _unpacked(gzip.decompress(data))
    if data.startswith(b"PK\x03\x04"):
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            return b"\n".join(_unpacked(archive.read(name)) for name in archive.namelist())
    return data


def test_the_embedded_server_is_on_loopback_and_ends_with_a_killed_run(tmp_path):
    code = "from flows.embedded import *; server = EmbeddedPrefect(Home.at('.')); print(server.url); input()"
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-u", "-c", code], cwd=tmp_path, **pipes) as run:
        run.stdout.readline()
        (server,) = psutil.Process(run.pid).children()
        assert {connection.laddr.ip for connection in server.net_connections()} == {"127.0.0.1"}
        run.kill()
    for _ in range(300):
        try:
            if server.status() == psutil.STATUS_ZOMBIE:
                return
        except psutil.NoSuchProcess:
            return
        time.sleep(0.1)
    pytest.fail("The server outlived its run.")
