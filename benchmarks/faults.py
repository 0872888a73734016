"""Kill `hemcast run` at random moments, inject each fault, and check what a reader sees and what the next run does.

    python -m benchmarks.faults [--kills 20] [--seed 0] [--only NAME ...]

Run it from the checkout, with the `dev` extra. The sales are synthetic and tiny. The servers (Prefect, MLflow and
moto's S3) are its own, on 127.0.0.1. Each run is a process forked after the imports, so that a kill lands in real work.
"""

import argparse
import logging
import os
import random
import signal
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from functools import partial
from pathlib import Path

import boto3
from moto.server import ThreadedMotoServer

from benchmarks.fault_site import Site
from flows._home.home import silence_telemetry
from tests.e2e.proxy import FaultyProxy, first
from tests.e2e.reader import polling
from tests.e2e.servers import aws_environment, serve_mlflow, serve_prefect

Fault = Callable[[Site], str]
"""Spoils the run on a new export, and says what happened to it."""
_MISSED = "ended before the kill"


def kill_at_random(site: Site, draws: random.Random, late: bool) -> str:
    """Training takes most of a run, so half of the kills are drawn from the short stretch that writes."""
    run = site.start()
    if late:
        run.wait_for("Register in MLflow")
    time.sleep(draws.random() * (site.publishing_seconds if late else site.run_seconds))
    step = run.kill()
    return f"killed in '{step}'" if run.wait() == -signal.SIGKILL else _MISSED


def kill_at_write(site: Site, key: str, when: str) -> str:
    """At the very request: the store has it (`after`) or never gets it (`before`)."""
    run, rule = site.start(), first(1, "PUT", key)
    setattr(site.s3, when, lambda method, path: rule(method, path) and bool(run.kill()))
    assert run.wait() == -signal.SIGKILL
    return f"killed {when} writing {key}"


def fill_disk(site: Site, room: int) -> str:
    """A limit on each file's size stands in for a full disk: writes fail part-way in the same manner."""
    return site.start(file_limit=room).fails()


def s3_unavailable(site: Site, key: str, times: int, survives: bool) -> str:
    site.s3.before, run = first(times, "PUT", key), site.start()
    return f"retried and published (exit {run.succeeds()})" if survives else run.fails()


def mlflow_down(site: Site, from_step: str | None) -> str:
    run = site.start()
    site.mlflow.before = lambda method, path: from_step is None or run.has_said(from_step)
    return run.fails()


def two_at_once(site: Site, one_home: bool) -> str:
    runs = [site.start(), site.start(home=site.home if one_home else site.home.with_name("second-home"))]
    assert [run.succeeds() for run in runs] == [0, 0]
    assert sorted(run.has_said("Skipped.") for run in runs) == [False, True]
    return "one published, and one waited and skipped"


# By name: whether it needs the site on S3 with an MLflow server, and the fault.
FAULTS: dict[str, tuple[bool, Fault]] = {
    "kill-between-copies": (True, partial(kill_at_write, key="latest/forecast.csv", when="before")),
    "kill-before-pointer": (True, partial(kill_at_write, key="latest.json", when="before")),
    "kill-after-pointer": (True, partial(kill_at_write, key="latest.json", when="after")),
    "disk-full-in-training": (False, partial(fill_disk, room=20_000)),
    "disk-full-in-publishing": (False, partial(fill_disk, room=3_000_000)),
    "s3-503-briefly": (True, partial(s3_unavailable, key="latest.json", times=3, survives=True)),
    "s3-503-on-files": (True, partial(s3_unavailable, key="report.html", times=100, survives=False)),
    "s3-503-on-pointer": (True, partial(s3_unavailable, key="latest.json", times=100, survives=False)),
    "mlflow-down-at-start": (True, partial(mlflow_down, from_step=None)),
    "mlflow-down-at-register": (True, partial(mlflow_down, from_step="Register in MLflow")),
    "mlflow-down-at-alias": (True, partial(mlflow_down, from_step="Write files")),
    "two-runs-one-home": (False, partial(two_at_once, one_home=True)),
    "two-runs-one-bucket": (True, partial(two_at_once, one_home=False)),
}


def survive(site: Site, fault: Fault) -> tuple[str, str, int]:
    """Gives what happened, which forecast the pointer then named, and how many whole reads a reader made meanwhile."""
    old = site.agreed()
    site.export_next()
    with polling(site.store, 0.5 if site.remote else 0.1) as reads:
        happened = fault(site)
        site.heal()
        left = "old" if site.published() == old else "new"
        site.start().succeeds()
    assert reads and not any(reads), [read for read in reads if read]
    assert site.agreed() != old
    return happened, left, len(reads)


@contextmanager
def sites(folder: Path) -> Iterator[Callable[[bool], Site]]:
    """A site on local paths with its own MLflow store, and one on S3 with an MLflow server."""
    logging.getLogger("werkzeug").setLevel(logging.ERROR)
    with ExitStack() as stack:
        for name in ("prefect", "mlflow"):
            (folder / name).mkdir()
        prefect, made = stack.enter_context(serve_prefect(folder / "prefect")), {}

        def site(remote: bool) -> Site:
            if remote and remote not in made:
                s3 = ThreadedMotoServer("127.0.0.1", 0, verbose=False)
                s3.start()
                stack.callback(s3.stop)
                os.environ.update(aws_environment(f"http://127.0.0.1:{s3.get_host_and_port()[1]}"))
                boto3.Session().client("s3").create_bucket(Bucket="faults")
                servers = os.environ["AWS_ENDPOINT_URL"], stack.enter_context(serve_mlflow(folder / "mlflow"))
                proxies = [stack.enter_context(FaultyProxy(server)) for server in servers]
                made[remote] = Site(folder / "remote", prefect, "s3://faults/out", *proxies)
            elif remote not in made:
                made[remote] = Site(folder / "local", prefect)
            return made[remote]

        yield site


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--kills", type=int, default=20)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--only", nargs="*", choices=FAULTS, default=list(FAULTS), metavar="NAME")
    arguments = parser.parse_args()
    silence_telemetry()

    draws = random.Random(arguments.seed)
    faults = {
        f"kill {number + 1}": (number % 4 > 1, partial(kill_at_random, draws=draws, late=number % 2 == 1))
        for number in range(arguments.kills)
    } | {name: FAULTS[name] for name in arguments.only}
    print("| Fault | Store | The run | Pointer after | Whole reads | Next run |\n|---|---|---|---|---:|---|")
    failed = 0
    with tempfile.TemporaryDirectory() as folder, sites(Path(folder)) as site:
        for name, (remote, fault) in faults.items():
            try:
                while (result := survive(site(remote), fault))[0] == _MISSED:
                    site(remote).shorten_spans()  # only a kill that lands is counted
                row = [*map(str, result), "finished; all agree"]
            except AssertionError as error:
                failed, row = failed + 1, ["", "", "", f"FAILED: {error}"]
                site(remote).heal()
                site(remote).start().wait()
            print("|", " | ".join([name, "S3" if remote else "folder", *row]).replace(folder, ""), "|", flush=True)
    print(f"\n{len(faults) - failed} passed, {failed} failed")
    return 1 if failed else 0


if __name__ == "__main__":
    sys.exit(main())
