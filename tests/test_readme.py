import re
from pathlib import Path

import pytest

from forecasting.data.sample import write_sample

ROOT = Path(__file__).parents[1]


def test_the_notebook_example_runs(tmp_path, monkeypatch, capsys):
    (code,) = re.findall(r"```python\n(.*?)```", (ROOT / "README.md").read_text(), re.DOTALL)
    write_sample(tmp_path / "sales.csv", skus=18, weeks=110)
    monkeypatch.chdir(tmp_path)
    names = {}
    exec(code, names)
    assert 0 < float(capsys.readouterr().out) < 60
    assert names["table"].shape == (18, 24)


@pytest.mark.parametrize("page", [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))], ids=lambda page: page.name)
def test_links_lead_to_files_that_exist(page):
    targets = re.findall(r"\]\((?!http|#)([^)#]+)", page.read_text())
    assert [target for target in targets if not (page.parent / target).exists()] == []
