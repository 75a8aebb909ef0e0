import re
from pathlib import Path

import pytest

from bidscreen.cli import cli
from market.settings import Settings
from reports.reference import pages
from warehouse.settings_file import read_settings

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def text_of(name):
    return (ROOT / name).read_text(encoding="utf-8")


@pytest.mark.parametrize("name", pages())
def test_generated_pages_are_current(name):
    assert text_of(f"docs/{name}") == pages()[name], "run `make docs`"


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", text_of(page)):
        linked = page.parent / target if target else page
        assert linked.exists()
        if anchor:
            assert anchor in {
                h.lower().strip("`").replace(" ", "-") for h in re.findall(r"(?m)^#+ (.*)", text_of(linked))
            }


def test_the_readme_lists_every_page_and_command():
    readme = text_of("README.md")
    assert [page.name for page in PAGES[1:] if f"(docs/{page.name})" not in readme] == []
    assert [name for name in cli.list_commands(None) if f"`{name}" not in readme] == []


def test_every_setting_is_described_and_the_example_loads(tmp_path):
    page = text_of("docs/settings.md")
    assert [name for name in Settings.__struct_fields__ if f"| `{name}` |" not in page] == []
    (tmp_path / "bidscreen.toml").write_text(re.search(r"(?s)```toml\n(.*?)```", page)[1])
    assert read_settings(tmp_path) != Settings()
