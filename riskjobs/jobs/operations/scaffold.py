"""Make a new workspace."""

import glob
import shutil
from collections.abc import Sequence
from pathlib import Path

from jinja2 import Environment, FileSystemLoader, StrictUndefined

from riskjobs.errors import InputError
from riskjobs.files import replacing
from riskjobs.jobs.workspace import SETTINGS_FILE, Workspace
from riskjobs.market.reader.options import GUESS, ReadOptions
from riskjobs.market.reader.prices import read_prices
from riskjobs.resources import resource
from riskjobs.settings.loading import toml_key, toml_string
from riskjobs.settings.risk import Risk


def init_workspace(
    folder: Path, files: Sequence[Path], options: ReadOptions = GUESS
) -> tuple[Workspace, list[str]]:
    """Copy each file into the inbox as an instrument. Also return why any of them cannot be read yet."""
    if (folder / SETTINGS_FILE).exists():
        raise InputError(f"{folder} is already a workspace; to add an instrument, edit its {SETTINGS_FILE}")
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder} is a file; name the workspace's folder first: riskjobs init DIR FILE...")
    named: dict[str, Path] = {}
    for file in files:
        copy = folder / "inbox" / file.name
        if not file.is_file():
            raise InputError(f"{file}: there is no such file")
        if file.stem in named:
            raise InputError(f'{named[file.stem]} and {file} would both be named "{file.stem}"; rename one')
        if copy.exists() and copy.read_bytes() != file.read_bytes():
            raise InputError(f"{copy} exists and differs from {file}; move one of them away")
        named[file.stem] = file

    (folder / "inbox").mkdir(parents=True, exist_ok=True)
    problems = []
    for file in files:
        copy = folder / "inbox" / file.name
        if not copy.exists():
            shutil.copyfile(file, copy)
        try:
            read_prices(copy, options)
        except InputError as error:
            problems.append(str(error))
    patterns = {name: f"inbox/{glob.escape(file.name)}" for name, file in named.items()}
    reading = options.model_dump(exclude_defaults=True)
    write_settings(folder, "new.toml", instruments=patterns, reading=reading, risk=Risk())
    return Workspace.open(folder), problems


def write_settings(folder: Path, template: str, **values: object) -> None:
    """Write `riskjobs.toml` from one of `templates/workspace`."""
    environment = Environment(
        loader=FileSystemLoader(resource("templates") / "workspace"),
        undefined=StrictUndefined,
        trim_blocks=True,
        keep_trailing_newline=True,
    )
    environment.filters |= {"key": toml_key, "toml": _toml_value}
    with replacing(folder / SETTINGS_FILE) as draft:
        draft.write_text(environment.get_template(template).render(values), encoding="utf-8")


def _toml_value(value: object) -> str:
    if isinstance(value, tuple):
        return f"[{', '.join(map(_toml_value, value))}]"
    return toml_string(value) if isinstance(value, str) else str(value)
