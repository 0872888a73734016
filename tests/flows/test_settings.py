import doctest
import inspect
import os
import re
from dataclasses import fields
from datetime import date
from pathlib import Path

import pytest

from expectations.thresholds import Thresholds
from flows.cli import flags
from flows.compute.options import ComputeOptions
from flows.errors import redact
from flows.settings import NAMES, Settings, checked_settings, load_settings
from forecasting.data.reading.options import ReadOptions
from forecasting.errors import UsageError
from forecasting.planning import OrderTerms, PlanningOptions


@pytest.fixture(autouse=True)
def bare_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in [name for name in os.environ if name.startswith("HEMCAST_")]:
        monkeypatch.delenv(name)


def test_flags_override_variables_which_override_the_file(monkeypatch):
    Path("hemcast.toml").write_text("format_version = 1\nseed = 1\nhorizon = 1\nkeep-runs = 1\nas_of = 2024-01-07\n")
    monkeypatch.setenv("HEMCAST_SEED", "2")
    monkeypatch.setenv("HEMCAST_HORIZON", "2")
    settings = load_settings(seed=3, horizon=None)
    assert (settings.seed, settings.horizon, settings.keep_runs, settings.as_of) == (3, 2, 1, date(2024, 1, 7))
    assert checked_settings() == Settings()


def test_each_part_gets_its_own_settings(monkeypatch):
    monkeypatch.setenv("HEMCAST_GROUP_BY", "style, cluster")
    settings = load_settings(sheet=2, vanished_weeks=9, device="cpu", models="croston", time_limit_minutes=2)
    assert settings.read_options() == ReadOptions(sheet="2")
    assert settings.thresholds() == Thresholds(vanished_weeks=9)
    assert settings.compute_options() == ComputeOptions(device="cpu")
    race = settings.race_options(started=1000)
    assert (race.group_by, race.extra_models, race.deadline) == (("style", "cluster"), ("croston",), 1120)
    assert load_settings(group_by="none").group_by == ()


def test_no_two_parts_share_a_name():
    names = [field.name for part in (ReadOptions, Thresholds, ComputeOptions) for field in fields(part)]
    names += list(Settings.__annotations__)
    assert len(names) == len(set(names))


@pytest.mark.parametrize(
    ("text", "says"),
    [
        ("efort = 'quick'", "efort in hemcast.toml is not a setting. Did you mean effort"),
        ("effort = 'fast'", "effort in hemcast.toml is 'fast'"),
        ("horizon = 0", "horizon in hemcast.toml is 0"),
        ("horizon = ", "not valid TOML"),
        ("[run]\nseed = 1", "top level"),
        ("format_version = 2", "format_version 2"),
        ("models = ['prophet']", "no model named 'prophet'"),
        ("to = 'gs://bucket'", "s3://"),
        ("home = 's3://bucket'", "local folder"),
    ],
)
def test_a_bad_file_is_an_error_that_names_the_place(text, says):
    Path("hemcast.toml").write_text(text)
    with pytest.raises(UsageError, match=says):
        load_settings()


def test_a_bad_variable_is_named_and_foreign_ones_are_ignored(monkeypatch):
    monkeypatch.setenv("HEMCAST_SERVICE_PORT", "80")
    load_settings()
    monkeypatch.setenv("HEMCAST_SEED", "many")
    with pytest.raises(UsageError, match="HEMCAST_SEED is 'many'"):
        load_settings()


def test_a_named_file_must_exist():
    with pytest.raises(UsageError, match=r"absent\.toml"):
        load_settings("absent.toml")


def test_a_secret_is_in_nothing_that_is_shown_or_sent():
    settings = load_settings(optuna_storage="postgresql://me:hunter22@127.0.0.1/optuna", seed=4, as_of="2024-01-07")
    assert "hunter22" not in f"{settings} {settings.public()}"
    assert settings.overrides() == {"as_of": "2024-01-07", "seed": 4}
    with pytest.raises(UsageError) as caught:
        load_settings(source="s3://key:hunter22@bucket/sales.csv")
    assert "hunter22" not in str(caught.value)


def test_overrides_give_the_same_settings_back():
    settings = load_settings(group_by="none", first_week="2024-01-01", day_first=False, sku_columns=["a", "b"])
    assert load_settings(**settings.overrides()) == settings


def test_the_setting_overrides_does_not_hide_the_method_of_that_name(monkeypatch):
    monkeypatch.setenv("HEMCAST_OVERRIDES", "changes.csv")
    settings = load_settings(stock="s3://shop/stock.csv", lead_time_weeks=0)
    assert settings.overrides_file == "changes.csv"
    assert settings.overrides() == {"overrides": "changes.csv", "stock": "s3://shop/stock.csv", "lead_time_weeks": 0}
    assert checked_settings(**settings.overrides()) == settings


def test_a_variable_holds_several_conditions_whose_values_may_have_commas(monkeypatch):
    monkeypatch.setenv("HEMCAST_WHERE", "Store=Leeds, North,Channel!=B2B")
    assert load_settings().where == ("Store=Leeds, North", "Channel!=B2B")


def test_the_settings_of_planning_have_its_defaults():
    for part in (PlanningOptions, OrderTerms):
        assert part(**{field.name: getattr(Settings(), field.name) for field in fields(part)}) == part()


@pytest.mark.parametrize(
    ("name", "given", "meant"),
    [
        ("products", "a.csv, s3://shop/b.csv", ("a.csv", "s3://shop/b.csv")),
        ("products", "tops, tees.csv", ("tops, tees.csv",)),
        ("products", [Path("a.csv")], ("a.csv",)),
        ("budget", "50000", 50000),
        ("budget", 0, 0),
        ("budget", "2025.csv", "2025.csv"),
        ("markdown_steps", "20%, 30%", (20, 30)),
        ("markdown_steps", 20, (20,)),
        ("warehouse", 1, "1"),
    ],
)
def test_a_setting_takes_each_of_its_forms_and_passes_through_a_flow_run(name, given, meant):
    Path("tops, tees.csv").touch()
    settings = load_settings(**{name: given})
    assert getattr(settings, name) == meant
    assert checked_settings(**settings.overrides()) == settings


@pytest.mark.parametrize("budget", ["50,000", "50.000", "$5000", "50k", "5000 EUR", "-1", True])
def test_a_budget_that_could_be_misread_is_refused(budget):
    with pytest.raises(UsageError, match=r"budget in the flags.*an amount"):
        load_settings(budget=budget)


def test_redacting_hides_credentials_and_leaves_the_rest(monkeypatch):
    monkeypatch.setenv("MLFLOW_TRACKING_TOKEN", "tok-1234567")
    text = "postgresql://me:p@ss@db/x?sslmode=require&password=abc and tok-1234567 at models:/hemcast@champion"
    assert redact(text) == "postgresql://***@db/x?sslmode=require&*** and *** at models:/hemcast@champion"


def test_every_reading_option_has_a_flag_and_every_flag_a_setting():
    offered = {*flags.PLACES, *flags.RACE, *flags.INPUTS, *flags.POLICY, *flags.READING}
    assert {field.name for field in fields(ReadOptions)} <= offered <= set(NAMES)


def test_the_manual_lists_every_setting():
    manual = (Path(__file__).parents[2] / "docs" / "settings.md").read_text()
    assert set(NAMES) - set(re.findall(r"`(\w+)`", manual)) == set()


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
@pytest.mark.parametrize(
    "written", [r'"C:\Users\Zoë\sales.csv"', r'"C:\\Users\\Zoë\\sales.csv"  # weekly', r"'C:\Users\Zoë\sales.csv'"]
)
def test_the_file_is_read_as_windows_saves_it(encoding, written):
    Path("hemcast.toml").write_bytes(f'source = {written}\r\nplan = "D:\\temp\\new.csv"\r\n'.encode(encoding))
    settings = load_settings()
    assert (settings.source, settings.plan) == (r"C:\Users\Zoë\sales.csv", r"D:\temp\new.csv")


@pytest.mark.parametrize(
    ("written", "meant"),
    [
        (r'"\\server\share\sales"', r"\\server\share\sales"),
        (r'"\\\\server\\share"', r"\\server\share"),
        ('"C:\\Sales\\"', "C:\\Sales\\"),
        (r'"C:\Users\O' + "'" + r'Neil\x.csv"', r"C:\Users\O'Neil\x.csv"),
    ],
)
def test_a_path_is_read_as_it_was_meant(written, meant):
    Path("hemcast.toml").write_text(f"source = {written}")
    assert load_settings().source == meant


@pytest.mark.parametrize(
    ("line", "says"),
    [("source = “sales.csv”", "straight quotes"), ("source = sales.csv", "in quotes"), ("force = True", "lower case")],
)
def test_a_line_that_is_not_toml_is_told_what_to_write(line, says):
    Path("hemcast.toml").write_text(f"seed = 1\n{line}\n", encoding="utf-8")
    with pytest.raises(UsageError, match=f"line 2.*{says}"):
        load_settings()


def test_the_example_in_the_docstring_is_true():
    assert doctest.testmod(inspect.getmodule(load_settings)) == (0, 1)
