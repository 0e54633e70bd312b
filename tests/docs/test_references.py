"""The manual's references say what the code does."""

import json
import re
import tomllib
from pathlib import Path

import pytest
import typer

from docs import references

ROOT = Path(__file__).parents[2]
PAGES = sorted([ROOT / "README.md", *(ROOT / "docs").rglob("*.md")])


@pytest.mark.parametrize("page", references.PAGES)
def test_a_generated_page_is_up_to_date(page):
    assert (ROOT / "docs" / page).read_text("utf-8") == references.current(page), "run `make docs`"


def test_the_settings_in_the_manual_are_toml_with_keys_that_exist():
    from pydantic import ValidationError

    from riskjobs.market.layouts.rules import layouts
    from riskjobs.settings.root import Settings

    blocks = [block for page in PAGES for block in re.findall(r"```toml\n(.*?)```", page.read_text(), re.S)]
    assert blocks
    for block in blocks:
        if block.startswith("source = "):  # a layout's file
            assert layouts(json.dumps(tomllib.loads(block)))
            continue
        try:
            Settings.model_validate(tomllib.loads(block))
        except ValidationError as error:  # a fragment may lack a key, or name an instrument that it omits
            assert "unknown key" not in str(error), block


def test_the_commands_in_the_manual_exist_with_their_flags_and_each_is_listed():
    from riskjobs.cli.main import app

    root = typer.main.get_command(app)
    for page in PAGES:
        for name, rest in re.findall(r"(?:^\$ |^|`)riskjobs ([a-z-]+)([^`#\n]*)", _code(page), re.M):
            command = root.get_command(None, name)
            assert command, f"{page.name}: riskjobs {name}"
            within = list(getattr(command, "commands", {}).values()) or [command]
            flags = {flag for own in within for option in own.params for flag in option.opts}
            assert set(re.findall(r" (--[a-z-]+)", rest)) <= {*flags, "--help"}, f"{page.name}: {name}{rest}"
    listing = (ROOT / "docs" / "commands.md").read_text()
    assert [name for name in root.list_commands(None) if f"`{name}" not in listing] == []


def test_the_modules_that_the_architecture_page_names_exist():
    files = [path.as_posix() for folder in ("riskjobs", "tests") for path in (ROOT / folder).rglob("*.py")]
    named = re.findall(r"`([\w/]+\.py)`", (ROOT / "docs" / "architecture.md").read_text("utf-8"))
    assert named and [name for name in named if not any(file.endswith(f"/{name}") for file in files)] == []


def _code(page):
    return "\n".join(re.findall(r"```.*?```|`[^`\n]+`", page.read_text(), re.S))


def test_the_links_of_the_readme_lead_somewhere():
    """The site's build checks those of the other pages."""
    targets = re.findall(r"\]\((?!http)([^)#]+)", (ROOT / "README.md").read_text())
    assert targets and [target for target in targets if not (ROOT / target).exists()] == []
