"""Find the instruments in some price files, for a new workspace's settings."""

import glob
import re
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from fnmatch import fnmatchcase
from itertools import takewhile
from pathlib import Path, PurePosixPath
from typing import Any

from riskjobs.errors import InputError
from riskjobs.jobs.operations.holdings_survey import as_holdings
from riskjobs.market.readers.accounts.holdings import HoldingsFile
from riskjobs.market.readers.prices.contents import FileContents, contents, readable
from riskjobs.market.readers.titles import dates_in
from riskjobs.market.tables.formats import file_bytes
from riskjobs.market.tables.options import GUESS, ReadOptions

Settings = dict[str, Any]


@dataclass
class _Family:
    """Files that feed the same instruments."""

    paths: list[str] = field(default_factory=list)
    contents: list[FileContents] = field(default_factory=list)


@dataclass
class Survey:
    """What some files hold. `products` has the futures product of each instrument, or "" if it is no future.

    `problems` say why any file cannot be read yet.
    """

    instruments: dict[str, Settings] = field(default_factory=dict)
    products: dict[str, str] = field(default_factory=dict)
    holdings: dict[str, HoldingsFile] = field(default_factory=dict)
    holdings_options: ReadOptions = GUESS
    problems: list[str] = field(default_factory=list)


def survey(files: Mapping[str, Path], options: ReadOptions) -> Survey:
    """Find what the files hold. `files` are by the path that each will have in the workspace."""
    result = _survey(files, options)
    if result.holdings and (result.holdings_options.columns or result.holdings_options.fixed):
        # Those name the fields of the holdings, which files of prices do not have.
        prices = {path: file for path, file in files.items() if path not in result.holdings}
        alone = _survey(prices, options.model_copy(update={"columns": (), "fixed": ()}))
        return replace(alone, holdings=result.holdings, holdings_options=result.holdings_options)
    return result


def _survey(files: Mapping[str, Path], options: ReadOptions) -> Survey:
    result = Survey()
    families: dict[object, _Family] = defaultdict(_Family)
    instruments, problems = result.instruments, result.problems
    for path, file in files.items():
        try:
            content = file_bytes(file)
            found = contents(content, file.name, options)
        except InputError as refusal:
            content, found = b"", FileContents(problem=str(refusal))
        if held := as_holdings(content, file.name, found, options):
            result.holdings[path], result.holdings_options = held
            continue
        problems += filter(None, [found.problem])
        family = families[_kinship(path, found)]
        family.paths.append(path)
        family.contents.append(found)
    for family in families.values():
        patterns = _patterns(family, list(files))
        # Of many symbols, take the latest file's: one that has been delisted would fail every night.
        found, path = max(zip(family.contents, family.paths, strict=True), key=lambda pair: pair[0].last_day)
        names, refusals = (
            readable(found, file_bytes(files[path]), files[path].name, options) if found.names else ([], [])
        )
        problems += refusals
        for name, settings in _instruments(family, replace(found, names=tuple(names)), options):
            # A share and its futures have the same symbol.
            spare = f"{name} futures" if "futures" in settings else f"{name} {_stem(family)}"
            if name in instruments and (spare in instruments or not (found.names or found.futures)):
                raise InputError(f'two of the files would both be named "{name}"; rename {family.paths[0]}')
            product = (name if found.names else found.root or found.product or name) * ("futures" in settings)
            name = spare if name in instruments else name
            instruments[name], result.products[name] = {"files": patterns} | settings, product
    return result


def _undated(path: str) -> str:
    for day in dates_in(path):
        path = path.replace(day, "\0")
    return path


def _without_month(path: str) -> str:
    return re.sub(r"(?i)[FGHJKMNQUVXZ]\d{1,4}(?![a-z\d])", "\0", _undated(path))


def _shared_start(texts: Sequence[str]) -> str:
    return "".join(
        marks[0] for marks in takewhile(lambda marks: len(set(marks)) == 1, zip(*texts, strict=False))
    )


def _kinship(path: str, found: FileContents) -> object:
    if found.product is not None:
        return found.product or _without_month(path), found.header
    if found.one_day or found.names or found.futures:
        return re.sub(r"[\d\0]+", "", _undated(path)) if found.one_day else _undated(path), found.header
    return path


def _stem(family: _Family) -> str:
    path = PurePosixPath(family.paths[0])
    if len(family.paths) == 1:
        return path.stem
    names = [PurePosixPath(_without_month(path)).stem for path in family.paths]
    shared = re.sub(r"[\W\d_]+$", "", _shared_start(names))
    return re.sub(r"[ _-]*\x00[ _-]*", "_", shared).strip("_") or path.parent.name


def _patterns(family: _Family, everything: Sequence[str]) -> str | tuple[str, ...]:
    """Return a pattern for these files and those to come, if one matches no unrelated file."""
    first, found = family.paths[0], family.contents[0]
    shared = _shared_start(family.paths)
    guesses = [glob.escape(_undated(first)).replace("\0", "*")] if found.one_day or found.names else []
    if found.futures and found.product is None:
        # Tomorrow's file may have the same name with a date after it, or another date in it.
        stem, dot, suffix = PurePosixPath(_undated(first)).name.partition(".")
        start = glob.escape(
            str(PurePosixPath(first).with_name(re.sub(r"\d{6,}", "\0", stem).rstrip("\0_- ") or "\0"))
        )
        guesses.insert(0, f"{start}*{dot}{glob.escape(suffix)}".replace("\0", "*").replace("**", "*"))
    if found.product is not None and len(family.paths) > 1:
        guesses.append(glob.escape(_without_month(first)).replace("\0", "?[0-9]*", 1).replace("\0", "*"))
    if len(family.paths) > 1:
        guesses.append(f"{glob.escape(shared.rstrip('0123456789'))}*")
    for guess in guesses:
        if [
            path for path in everything if fnmatchcase(path, guess) and path.count("/") == guess.count("/")
        ] == family.paths:
            return guess
    return glob.escape(first) if len(family.paths) == 1 else tuple(map(glob.escape, family.paths))


def _instruments(
    family: _Family, latest: FileContents, options: ReadOptions
) -> Iterator[tuple[str, Settings]]:
    shared = options.model_dump(exclude_defaults=True)
    contracts = {found.contract for found in family.contents}
    if latest.futures or (latest.product is not None and len(contracts) > 1):
        shared["futures"] = True
    if not latest.names:
        symbol = options.symbols[-1] if options.symbols and len(family.paths) > 1 else None
        yield (
            symbol or ("futures" in shared and len(family.paths) > 1 and latest.product) or _stem(family),
            shared,
        )
    for name in latest.names:
        yield name, shared | {latest.key: name}
