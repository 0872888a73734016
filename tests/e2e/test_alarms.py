"""An alarm's whole life: it rises, is seen everywhere, is sent once, and clears."""

import json
from dataclasses import replace
from datetime import UTC, datetime, timedelta

import httpx
import pytest
from typer.testing import CliRunner

from flows.cli import app
from flows.publishing.watch import Watch
from tests.e2e.sales import sales_frame
from tests.e2e.webhook import webhook

pytestmark = pytest.mark.xdist_group("weekly")
SHIFT = sales_frame(111)["week"].max()  # the first week of the higher demand


def tripled(frame):
    return frame.assign(units=frame["units"].where(frame["week"] < SHIFT, 3 * frame["units"]))


def status(shop, *flags, **variables):
    return CliRunner().invoke(app, ["status", "--to", shop.values["to"], *flags], env=variables, catch_exceptions=False)


def shown_in_prefect(api):
    return httpx.get(f"{api}/artifacts/hemcast-alarms/latest", trust_env=False).json()["data"]


def sent(heard, title):
    return sum(title in message["subject"] for message in heard)


def test_a_fall_in_accuracy_is_shown_everywhere_and_sent_once_until_it_clears(shop, prefect_api):
    title = "Live accuracy has fallen"
    shop.values |= {"notify": "custom-webhook/fall", "origins": 2}
    with webhook("fall") as heard:
        calm = shop.run()
        shop.export(112, tripled)
        heard.down = True
        fallen = shop.run()
        assert "accuracy" in [alarm["kind"] for alarm in fallen.manifest["alarms"]]
        assert [len(run.manifest["selection"]["origins"]) for run in (calm, fallen)] == [2, 1]
        assert fallen.manifest["tuning"]["searched"]
        assert title in shown_in_prefect(prefect_api)
        assert title.encode() in shop.store.read(f"runs/{fallen.run_id}/report.html")
        checked = status(shop, "--check")
        assert checked.exit_code == 1 and checked.stdout.startswith(f"ALARM: {title} (since {SHIFT})")

        heard.down = False
        for _ in range(2):
            assert title in [alarm.title for alarm in shop.run().alarms]
        assert sent(heard, title) == 1

        shop.export(112)  # the export had counted each sale three times
        shop.run()
    assert title not in status(shop).stdout + shown_in_prefect(prefect_api)
    assert sent(heard, title) == 1


def test_a_search_that_would_repeat_the_last_is_left_out_and_says_so(shop):
    shop.run()
    tuning = shop.run(search="always", margin=2).manifest["tuning"]
    assert not tuning["searched"] and "would repeat" in tuning["reason"]
    assert "would repeat" in shop.run(search="always", margin=2).skipped


def test_a_schedule_that_has_stopped_is_told_without_a_run(shop, prefect_api):
    title = "The schedule has stopped firing"
    shop.run()
    long_ago = datetime.now(UTC) - timedelta(days=9)
    replace(Watch.read(shop.store), last_scheduled=long_ago).write(shop.store)
    with webhook("stopped") as heard:
        for _ in range(2):
            ended = status(shop, "--json", "--check", "--send", HEMCAST_NOTIFY="custom-webhook/stopped")
    assert ended.exit_code == 1 and title in [alarm["title"] for alarm in json.loads(ended.stdout)["alarms"]]
    assert sent(heard, title) == 1 and title in shown_in_prefect(prefect_api)
