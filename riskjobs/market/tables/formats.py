"""A file's format, told from its content: providers' file names are not to be trusted."""

import re
from collections.abc import Callable, Sequence
from functools import lru_cache, wraps
from pathlib import Path
from typing import Any, ParamSpec, TypeVar, cast

from riskjobs.errors import InputError
from riskjobs.market.tables import binary
from riskjobs.market.tables.grid import MAX_BYTES, Grid, check_bytes, listed, position_of, quoted
from riskjobs.market.tables.json_tables import json_grids
from riskjobs.market.tables.options import GUESS, ReadOptions, setting
from riskjobs.market.tables.text import decode, delimited_grid
from riskjobs.market.tables.words import Role, key, names_a_date, role
from riskjobs.market.tables.xml_tables import xml_grids

Given = ParamSpec("Given")
Found = TypeVar("Found")
_MARKUP = re.compile(
    r"\s*<(?:!doctype|!--|(?:html|head|body|table|div|meta|title|script|h1|p|br|center)[\s>])", re.I
)
_JSON = re.compile(r'\s*(?:\{\s*["}]|\[\s*(?:[\[\]{"\d-]|null))')
_LEADING_COMMENTS = re.compile(r"(?:\s*(?://|#).*\n)*")
_FENCE = re.compile(r"^```\w*[ \t]*(?=\r?$)", re.MULTILINE)


class NoTableError(InputError):
    """A sheet holds nothing like the table that is wanted, so another sheet may."""


def file_bytes(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            check_bytes(path.name, path.stat().st_size)
            content = file.read(MAX_BYTES + 1 if not path.is_file() else -1)
    except FileNotFoundError:
        raise InputError(f"{path}: there is no such file") from None
    except IsADirectoryError:
        raise InputError(f"{path} is a folder; name a file in it") from None
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}") from None
    return content


def file_grids(content: bytes, source: str, options: ReadOptions) -> tuple[Grid, ...]:
    return _grids(content, source, options.only("encoding", "separator", "decimal", "widths"))


def find_table(
    grids: Sequence[Grid],
    source: str,
    options: ReadOptions,
    locate: Callable[[Grid], Found],
    likely: Callable[[Found], bool] = lambda _: True,
) -> Found:
    """What `locate` finds in the one sheet that has it."""
    if options.sheet is not None and (len(grids) > 1 or grids[0].title):
        grids = (_named_sheet(grids, options.sheet, source),)
    found, failures = {}, []
    for grid in grids:
        try:
            found[grid] = locate(grid)
        except NoTableError as failure:
            failures.append((len(grid.rows), failure))
    if not found:
        raise max(failures, key=lambda failure: failure[0])[1]
    if len(found) == 1:
        return next(iter(found.values()))
    found = {grid: table for grid, table in found.items() if likely(table)} or found
    wanted = {key(name) for name in (*options.symbols, options.column) if name}
    for candidates in (
        list(found),
        [grid for grid in found if wanted & {key(grid.title), *map(key, grid.title.split("."))}],
        [grid for grid in found if role(grid.title)[0] is not Role.NOT_A_PRICE],
        [grid for grid in found if wanted & {key(cell) for row in grid.rows[:10] for cell in row}],
    ):
        if len(candidates) == 1:
            return found[candidates[0]]
    titles = [grid.title for grid in found]
    raise InputError(
        f"{source} has several tables: {listed(titles)}. Name one: {setting('sheet', titles[0])}"
    )


def idle_settings(grid: Grid, options: ReadOptions) -> dict[str, str]:
    """The settings that a file of this format has no use for, each with a sentence."""
    unused = [] if grid.title else ["sheet"]
    if grid.separator is None:
        unused += ["separator", "widths"] if grid.unit == "record" else ["separator", "widths", "encoding"]
    return {
        key: f"{grid.source} is {grid.described}, so {key} has no effect. Remove it"
        for key in unused
        if getattr(options, key)
    }


def naming_encoding(read: Callable[Given, Found]) -> Callable[Given, Found]:
    """Have a reader's refusal name the setting `encoding` first, if the file's words may be garbled."""

    @wraps(read)
    def named(*args: Given.args, **keywords: Given.kwargs) -> Found:
        try:
            return read(*args, **keywords)
        except InputError as refusal:
            content, source, *rest = cast(Any, args)
            options = next((each for each in rest if isinstance(each, ReadOptions)), GUESS)
            grid = file_grids(content, source, options)[0]
            foreign = [text for row in grid.rows[:200] for text in row if not text.isascii()]
            known = any(role(text)[0] is not Role.UNKNOWN or names_a_date(text) for text in foreign[:50])
            if (guess := grid.guessed_encoding) and not known:
                fix = setting("encoding", "NAME")
                refusal.args = (f"{source} was read as {guess}. If that is wrong: {fix}. If not, {refusal}",)
            raise

    return named


def idle_timezone(source: str) -> str:
    return f"{source} has no times in UTC or with an offset, so timezone has no effect. Remove it"


def _named_sheet(grids: Sequence[Grid], name: str, source: str) -> Grid:
    titles = [grid.title for grid in grids]
    if (place := titles.index(name) if name in titles else position_of(name, titles)) is None:
        raise InputError(f"{source} has no sheet {quoted(name)}; it has {listed(titles)}")
    return grids[place]


# One wide or long file often serves every instrument of a night.
@lru_cache(maxsize=2)
def _grids(content: bytes, source: str, options: ReadOptions) -> tuple[Grid, ...]:
    check_bytes(source, len(content))
    if content.startswith(b"\x1f\x8b"):
        content = binary.unpack_gzip(content, source)
    if content.startswith(b"PK\x03\x04"):
        content = binary.unpack_zip(content, source)
    if content.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        sheets = binary.workbook_grids(content, source)
        if not any(grid.rows for grid in sheets):
            raise InputError(f"{source} is an empty workbook; the export may have failed")
        return tuple(sheets)
    if content.startswith(b"PAR1"):
        return (binary.parquet_grid(content, source),)
    if content.startswith(b"%PDF"):
        raise InputError(f"{source} is a PDF; export the table as CSV or xlsx")
    text, encoding = decode(content, source, options.encoding)
    if text.lstrip().startswith("```"):
        text = _FENCE.sub("", text)
    if not text.strip():
        raise InputError(f"{source} is empty; the download or export may have failed")
    if _MARKUP.match(re.sub(r"^\s*<\?xml[^>]*>(\s*<!--.*?-->)?", "", text[:2000], flags=re.DOTALL)):
        title = re.search(r"<(?:title|h1)[^<>]*>([^<]+)", text[:20_000], re.IGNORECASE)
        raise InputError(
            f"{source} is an HTML page{f' titled {quoted(title[1])}' if title else ''}, not a "
            "data file. If it is an error page, download again; if it shows a table, save that as CSV or xlsx"
        )
    if re.match(r"\s*<\?xml|\s*<[\w:]+(?:\s+[\w:]+=|>\s*<)", text) and re.search("</|/>", text):
        return tuple(xml_grids(text, source))
    uncommented = _LEADING_COMMENTS.sub(lambda found: "\n" * found[0].count("\n"), text, count=1)
    if _JSON.match(uncommented):
        return tuple(json_grids(uncommented, source))
    return (delimited_grid(text, source, encoding, options),)
