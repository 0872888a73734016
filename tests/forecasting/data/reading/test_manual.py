"""The examples and lists in docs/data.md are true."""

import re
from dataclasses import fields
from pathlib import Path

from forecasting.data.reading import ReadOptions, with_plan
from forecasting.data.reading.columns.platforms import platforms
from forecasting.data.reading.options import flag
from tests.forecasting.data.reading.examples import dates, table, weeks

MANUAL = (Path(__file__).parents[4] / "docs" / "data.md").read_text(encoding="utf-8")
SHAPES = re.findall(r"```csv\n(.*?)```", MANUAL, re.DOTALL)


def test_every_shape_gives_the_same_sales(read):
    assert len(SHAPES) == 5
    for example in SHAPES:
        reading = read(example)
        assert (table(reading), dates(reading)) == ({"0012": [14, 9], "0013": [20, 17]}, weeks(2))


def test_the_plan_fits_the_long_table(read, save):
    (plan,) = re.findall(r"```csv plan\n(.*?)```", MANUAL, re.DOTALL)
    panel = with_plan(read(SHAPES[1]).panel, save(plan, "plan.csv"))
    assert panel.attributes["size"].tolist() == ["S", "M", "L", "S"]
    assert panel.plan["price"][2, 1] == 39


def test_every_flag_that_it_names_exists():
    flags = {flag(field.name) for field in fields(ReadOptions)} | {"--month-first", "--plan", "--force"}
    assert set(re.findall(r"`(--[a-z-]+)", MANUAL)) <= flags


def test_every_known_platform_is_listed():
    assert [each.name for each in platforms() if each.name.split()[0].strip(",") not in MANUAL] == []
