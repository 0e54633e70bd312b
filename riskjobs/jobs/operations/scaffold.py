"""Make a new workspace."""

import shutil
from collections import Counter
from collections.abc import Mapping, Sequence
from pathlib import Path

from jinja2 import Environment, FileSystemLoader, StrictUndefined

from riskjobs.errors import InputError, some_of
from riskjobs.files import make_private_folder, replacing
from riskjobs.jobs.operations.holdings_survey import holdings_table
from riskjobs.jobs.operations.survey import survey
from riskjobs.jobs.workspace import SETTINGS_FILE, Workspace
from riskjobs.margin.contracts.standard import STANDARD_CONTRACTS, StandardContract
from riskjobs.market.sources.inbox import matching_files
from riskjobs.market.tables.options import GUESS, ReadOptions
from riskjobs.resources import resource
from riskjobs.settings.loading import toml_key, toml_string
from riskjobs.settings.risk import Risk

_MOST_PROBLEMS = 20


def init_workspace(
    folder: Path, files: Sequence[Path], options: ReadOptions = GUESS
) -> tuple[Workspace, list[str], list[str]]:
    """Copy the files into the inbox, and write their settings.

    Also return sentences on what was taken to be so, and on what is still lacking.
    """
    if (folder / SETTINGS_FILE).exists():
        raise InputError(f"{folder} is already a workspace; to add an instrument, edit its {SETTINGS_FILE}")
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder} is a file; name the workspace's folder first: riskjobs init DIR FILE...")
    copies = _copies(folder, files)
    found = survey(copies, options)
    holdings: dict[str, object] = {}
    contracts: dict[str, tuple[str, StandardContract | None]] = {}
    if found.holdings:
        prices = copies.keys() - found.holdings.keys()
        holdings, notes, lacking = holdings_table(
            found.holdings, found.holdings_options, found.products, prices
        )
    else:
        (contracts, notes), lacking = _contracts(found.products), []
    problems = [*found.problems, *lacking]
    make_private_folder(folder)
    (folder / "inbox").mkdir(exist_ok=True)
    for path, file in copies.items():
        if not (folder / path).exists():
            (folder / path).parent.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(file, folder / path)
    write_settings(
        folder, "new.toml", instruments=found.instruments, holdings=holdings, contracts=contracts, risk=Risk()
    )
    more = [f"and {len(problems) - _MOST_PROBLEMS:,} more"] if len(problems) > _MOST_PROBLEMS else []
    return Workspace.open(folder), notes, [*problems[:_MOST_PROBLEMS], *more]


def _contracts(
    products: Mapping[str, str],
) -> tuple[dict[str, tuple[str, StandardContract | None]], list[str]]:
    """The instrument and any known size of each futures contract, with sentences on them."""
    contracts, counts = {}, Counter(products.values())
    for name, root in products.items():
        if root:
            unique = counts[root] == 1 and root not in products.keys() - {name}
            contracts[root if unique else name] = name, STANDARD_CONTRACTS.get(root)
    known = [
        f"{key} {terms.size:,} times its price in {terms.currency}"
        for key, (_, terms) in contracts.items()
        if terms
    ]
    notes = [f"Check the contracts, which are taken to be CME's: {some_of(known, 8)}."] if known else []
    if unknown := [key for key, (_, terms) in contracts.items() if not terms]:
        notes.append(
            f"For margins in money, give the size and currency of {some_of(unknown, 8)} in {SETTINGS_FILE}."
        )
    return contracts, notes


def _copies(folder: Path, given: Sequence[Path]) -> dict[str, Path]:
    """Each file by the path that it will have in the workspace. A folder keeps its name."""
    copies: dict[str, Path] = {}
    for source in given:
        if source.is_dir():
            within = (
                "inbox"
                if source.resolve() == (folder / "inbox").resolve()
                else f"inbox/{source.resolve().name}"
            )
            found = {
                f"{within}/{file.relative_to(source).as_posix()}": file
                for file in sorted(matching_files(source, "**/*"))
            }
            if not found:
                raise InputError(f"{source} is a folder with no files in it")
        elif source.is_file():
            found = {f"inbox/{source.name}": source}
        else:
            raise InputError(f"{source}: there is no such file")
        for path, file in found.items():
            if copies.setdefault(path, file) is not file:
                raise InputError(f'{copies[path]} and {file} would both be named "{file.stem}"; rename one')
            if (folder / path).exists() and (folder / path).read_bytes() != file.read_bytes():
                raise InputError(f"{folder / path} exists and differs from {file}; move one of them away")
    return copies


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
    if isinstance(value, dict):
        return f"{{ {', '.join(f'{toml_key(key)} = {_toml_value(item)}' for key, item in value.items())} }}"
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, tuple | list):
        return f"[{', '.join(map(_toml_value, value))}]"
    return toml_string(value) if isinstance(value, str) else str(value)
