"""The manual's examples run, and its links lead somewhere."""

import re
import shlex
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

from forecasting.data.sample import make_sample
from forecasting.selection import options

ROOT = Path(__file__).parents[1]
PAGES = [*sorted(ROOT.glob("*.md")), *sorted(ROOT.glob("docs/*.md"))]
SMALL = ["--trials", "1", "--steps", "5", "--origins", "1", "--group-by", "none", "--cores", "1"]


def examples(page):
    """Each block's language and code."""
    return re.findall(r"```(\w+)\n(.*?)```", (ROOT / page).read_text(), re.DOTALL)


@pytest.mark.parametrize("page", ["README.md", "docs/python.md"])
def test_the_python_examples_run_on_a_plain_table(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    small = options.Budget(origins=1, trials=0, steps=5, members=1, windows=200)
    monkeypatch.setattr(options, "_BUDGETS", dict.fromkeys(options._BUDGETS, small))
    panel = make_sample(skus=6, weeks=80)
    wide = pd.DataFrame(panel.units, pd.MultiIndex.from_frame(panel.attributes["style"].reset_index()), panel.dates)
    wide.rename_axis(columns="week").stack().reset_index(name="units").to_csv("sales.csv", index=False)
    names = {}
    for language, code in examples(page):
        if language == "python":
            exec(code, names)
    assert names["table"]["sku"].nunique() == 6


@pytest.mark.server
def test_the_tutorial_runs_from_top_to_bottom(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    weeks = []
    for language, code in examples("docs/tutorial.md"):
        if language == "python":
            exec(code, {})
            continue
        for _, command, *flags in map(shlex.split, code.replace("\\\n", "").splitlines()):
            flags += SMALL if command in ("demo", "run") else []
            done = subprocess.run([sys.executable, "-m", "flows.cli", command, *flags], capture_output=True, text=True)
            assert done.returncode == 0, done.stderr
            if command in ("run", "rollback"):
                weeks.append(pd.read_csv("forecasts/latest/forecast.csv")["week"].min())
    assert weeks == ["2024-04-22", "2024-04-29", "2024-04-22"]
    assert "Name: forecast" in capsys.readouterr().out


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text(), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_to_files_and_headings_that_exist(page):
    for file, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / file if file else page
        assert target.exists(), file
        assert not anchor or anchor in anchors(target), f"{file}#{anchor}"


def test_the_readme_leads_to_every_page():
    readme = (ROOT / "README.md").read_text()
    assert [page.name for page in ROOT.glob("docs/*.md") if f"(docs/{page.name})" not in readme] == []
