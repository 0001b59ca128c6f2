import re
import runpy
from pathlib import Path

import pytest

from groundroll.stream.owner import Owner

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def test_the_reference_tables_match_the_code():
    for path, text in runpy.run_path(str(ROOT / "docs" / "reference.py"))["pages"]().items():
        assert path.read_text(encoding="utf-8") == text, "run python docs/reference.py"


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!http)([^)#]+)", page.read_text(encoding="utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_the_readme_lists_every_page():
    readme = PAGES[0].read_text(encoding="utf-8")
    assert [page.name for page in PAGES[1:] if f"docs/{page.name}" not in readme] == []


def test_the_python_examples_run(tmp_path, monkeypatch, small_files, capsys):
    monkeypatch.chdir(tmp_path)
    with Owner("site", role="batch") as owner:
        for file in small_files:
            owner.record(file)
    for example in re.findall(r"```python\n(.*?)```", (ROOT / "docs" / "python.md").read_text(encoding="utf-8"), re.S):
        exec(example, {})
    assert "(12, 500) 0.001" in capsys.readouterr().out
    assert (tmp_path / "stacks.sgy").stat().st_size == 3600 + 6 * 12 * (240 + 4 * 500)
