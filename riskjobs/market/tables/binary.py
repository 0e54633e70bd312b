"""Workbooks, Parquet and archives, each measured before it is unpacked."""

import gzip
import io
import math
import re
import zipfile
import zlib
from datetime import date, datetime, time
from decimal import Decimal
from typing import Any

from riskjobs.errors import InputError
from riskjobs.market.tables.grid import MAX_BYTES, Grid, Number, check_bytes, check_shape

_CELL_REFERENCE = re.compile(rb"""\sr\s*=\s*["']([A-Za-z]{0,7})(\d{1,12})["']""")
DAMAGE = (zipfile.BadZipFile, zlib.error, EOFError, NotImplementedError, RuntimeError, ValueError, OSError)


def cell_text(value: Any) -> str:
    """A typed cell as text that reads back as the same value."""
    if isinstance(value, str):
        return value
    if value is None or (isinstance(value, float) and math.isnan(value)):
        return ""
    if isinstance(value, float) and math.isfinite(value):
        return Number(repr(value).removesuffix(".0"))
    if isinstance(value, int | Decimal) and not isinstance(value, bool):
        return Number(value)
    if isinstance(value, datetime | date | time):
        return value.isoformat().removesuffix("T00:00:00")
    return str(value)


def unpack_gzip(content: bytes, source: str) -> bytes:
    try:
        unpacked = gzip.GzipFile(fileobj=io.BytesIO(content)).read(MAX_BYTES + 1)
    except DAMAGE as error:
        raise _damaged(source, "gzip file", error) from None
    check_bytes(f"{source}, once unpacked,", len(unpacked))
    return unpacked


def unpack_zip(content: bytes, source: str) -> bytes:
    """The only file in an archive, or a workbook that is safe to open."""
    try:
        archive = zipfile.ZipFile(io.BytesIO(content))
        members = [m for m in archive.infolist() if not m.is_dir() and not m.filename.startswith("__MACOSX")]
        check_bytes(source, sum(member.file_size for member in members), unpacked=True)
        if any(member.filename.lower() == "xl/workbook.xml" for member in members):
            # Reading every part also proves its declared size, which the workbook library trusts.
            with zipfile.ZipFile(checked := io.BytesIO(), "w") as copy:
                for name, part in {member.filename: archive.read(member) for member in members}.items():
                    if part.startswith((b"\xff\xfe", b"\xfe\xff")):  # as MetaTrader writes it
                        part = re.sub(r"^<\?xml[^>]*>", "", part.decode("utf-16")).encode()
                    _check_extent(part, source)
                    copy.writestr(name, part)
            return checked.getvalue()
        if len(members) == 1:
            check_bytes(f"{source}, once unpacked,", members[0].file_size)
            inner = archive.read(members[0])
            if not inner.startswith(b"PK\x03\x04"):
                return inner
    except InputError:
        raise
    except DAMAGE as error:
        raise _damaged(source, "workbook or zip archive", error) from None
    raise InputError(
        f"{source} is neither an xlsx workbook nor an archive of one file; save it as xlsx or CSV"
    )


def _check_extent(part: bytes, source: str) -> None:
    """Refuse a sheet with a cell in a far corner, for which the library allocates the whole rectangle."""
    if b"sheetData" not in part:
        return
    rows, letters = 0, {b"A"}
    for reference in _CELL_REFERENCE.finditer(part):
        if part[reference.end() : part.find(b">", reference.end()) + 1].endswith(b"/>"):
            continue
        letters.add(reference[1])
        rows = max(rows, int(reference[2]))
    last = max((name.upper() for name in letters), key=lambda name: (len(name), name))
    check_shape(source, rows, sum((letter - 64) * 26**power for power, letter in enumerate(reversed(last))))


def workbook_grids(content: bytes, source: str) -> list[Grid]:
    from python_calamine import CalamineError, CalamineWorkbook, PasswordError

    grids = []
    try:
        workbook = CalamineWorkbook.from_filelike(io.BytesIO(content))
        for name in workbook.sheet_names:
            sheet = workbook.get_sheet_by_name(name)
            last_row, last_column = sheet.end or (-1, -1)
            check_shape(source, last_row + 1, last_column + 1)
            cells = sheet.to_python(skip_empty_area=False) if sheet.end else []
            rows = [[cell_text(value) for value in row] for row in cells]
            place = f'{source} sheet "{name}"' if len(workbook.sheet_names) > 1 else source
            grids.append(
                Grid(place, rows, range(1, len(rows) + 1), f'sheet "{name}" of a workbook', "row", name)
            )
    except PasswordError:
        raise InputError(f"{source} is protected by a password; save a copy without one") from None
    except BaseException as error:
        # A panic in the library's Rust code arrives as a BaseException that cannot be imported.
        if isinstance(error, CalamineError | OSError) or type(error).__name__ == "PanicException":
            raise _damaged(source, "workbook", error) from None
        raise
    return grids


def parquet_grid(content: bytes, source: str) -> Grid:
    import pyarrow as pa
    import pyarrow.parquet as pq

    try:
        file = pq.ParquetFile(io.BytesIO(content))
        shape = file.metadata
        check_shape(source, shape.num_rows, shape.num_columns)
        unpacked = sum(shape.row_group(group).total_byte_size for group in range(shape.num_row_groups))
        check_bytes(source, unpacked, unpacked=True)
        table = file.read(use_threads=False)
        columns = []
        for column in table.columns:
            # Through text, a 32-bit 1.1 stays 1.1 and does not become 1.100000023841858.
            exact = column.cast(pa.string()).cast(pa.float64()) if column.type == pa.float32() else column
            columns.append([cell_text(value) for value in exact.to_pylist()])
    except InputError:
        raise
    except (pa.ArrowException, OSError, ValueError, OverflowError) as error:
        raise _damaged(source, "Parquet file", error) from None
    names = ["" if name.startswith("__index_level_") else name for name in table.column_names]
    rows = [names, *map(list, zip(*columns, strict=True))]
    return Grid(source, rows, range(len(rows)), "Parquet", "row", point_is_decimal=True)


def _damaged(source: str, kind: str, error: BaseException) -> InputError:
    return InputError(f"{source} is a damaged or unfinished {kind} ({error}); download or save it again")
