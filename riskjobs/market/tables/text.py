"""Delimited text: its encoding, its separator and its rows."""

import csv
import io
import re
from collections import Counter
from collections.abc import Sequence
from itertools import accumulate, islice, pairwise

from charset_normalizer import from_bytes

from riskjobs.errors import InputError
from riskjobs.market.tables.aligned import aligned_rows, fixed_width_rows
from riskjobs.market.tables.grid import Grid, check_shape, quoted
from riskjobs.market.tables.options import ReadOptions, setting
from riskjobs.market.tables.stamps import split_date

_UNICODE = ["utf_16", "utf_16_le", "utf_16_be", "utf_32"]
_CODE_PAGES = ["cp1252", "cp1256", "cp1251", "gb18030", "cp932"]
# In order of preference: a comma, colon or space is more likely than the others to be part of a cell.
_SEPARATORS = "\t;|؛,،~^: "
_SEPARATOR_NAMES = {"\t": "tabs", ";": "semicolons", ",": "commas", " ": "spaces"}
_NO_SEPARATOR = "\x1f"
_PACKED = re.compile(r"(?<![.\d])\d{20}|^\d{8,}[A-Z]")
_COMMA_NUMBER = re.compile(r"\s*[-+]?\d+(,\d+)?\s*")


def decode(content: bytes, source: str, encoding: str | None) -> tuple[str, str]:
    """The text, and the name of its encoding."""
    name = encoding or _likely_encoding(content)
    try:
        text = content.decode(name)
    except UnicodeError as error:
        line = content.count(b"\n", 0, getattr(error, "start", 0)) + 1
        raise InputError(
            f"{source} line {line} is not {name} text. Name its encoding: {setting('encoding', 'cp1256')}"
        ) from None
    text = text.lstrip("\ufeff").rstrip("\x00\x1a")
    if "\x00" in text:
        raise InputError(
            f"{source} is not text, a workbook, Parquet or JSON, or it is damaged; export it again"
        )
    return text, name


def _likely_encoding(content: bytes) -> str:
    """Guess the encoding.

    Text that is valid UTF-8 is that. Of any other, only the lines that are not ASCII say anything.
    """
    wide = b"\0" in content[:100]
    if not wide and len(content.decode(errors="ignore").encode()) == len(content):
        return "utf-8"
    sample = (
        content if wide else b"\n".join(islice((x for x in content.splitlines() if not x.isascii()), 200))
    )
    found = from_bytes(sample, cp_isolation=_UNICODE if wide else _CODE_PAGES, threshold=1).best()
    return found.encoding.replace("_", "-") if found else "utf-8"


def delimited_grid(text: str, source: str, encoding: str, options: ReadOptions) -> Grid:
    text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n") if "\r" in text else text
    check_shape(source, text.count("\n"), 1)
    guessed = encoding if encoding in _CODE_PAGES and not options.encoding else None
    if fixed := _fixed_width(text, options):
        check_shape(source, len(fixed), max(map(len, fixed)))
        described = f"{encoding} text, in columns of fixed width"
        return Grid(
            source,
            fixed,
            range(1, len(fixed) + 1),
            described,
            separator=_NO_SEPARATOR,
            guessed_encoding=guessed,
        )
    separator = options.separator
    if declared := re.match(r'"?sep=(.)"?[,;\t]*(?=\n)', text, re.IGNORECASE):
        separator, text = separator or declared[1], text[declared.end() :]
    sample = _sample(text)
    if separator is None and _quoted_whole(sample):
        # A spreadsheet that did not split the lines saves each of them as one quoted cell.
        text = re.sub(r'(?m)^"(.*)"$', lambda line: line[1].replace('""', '"'), text)
        sample = _sample(text)
    separator = separator or _separator(sample, source, options)
    if separator != " ":
        check_shape(source, 1, max((line.count(separator) + 1 for line in sample), default=1))
        check_shape(source, text.count("\n") + 1, text.count(separator) // (text.count("\n") + 1) + 1)
    rows, lines = _rows(text, separator, source)
    check_shape(source, len(rows), max(map(len, rows), default=0))
    if separator == " " and '"' not in text:
        rows = aligned_rows(text.split("\n"), rows, source) or rows
    if separator in (" ", _NO_SEPARATOR) and len(sample) > 2 and all(map(_PACKED.search, sample[1:-1])):
        raise InputError(
            f"{source} seems to have columns of fixed width. Give each one's number of characters: "
            f"{setting('widths', 'N,N,N')}"
        )
    layout = f"separated by {_SEPARATOR_NAMES.get(separator, quoted(separator))}"
    return Grid(
        source,
        rows,
        lines,
        f"{encoding} text, {'in one column' if separator == _NO_SEPARATOR else layout}",
        separator=separator,
        point_is_decimal=separator in (",", _NO_SEPARATOR)
        and not re.search(r'"\d+\.\d+\.\d+"|"\d+\.\d{3}"', text[:5000]),
        guessed_encoding=guessed,
    )


def _fixed_width(text: str, options: ReadOptions) -> list[list[str]] | None:
    if not options.widths:
        return fixed_width_rows(text.split("\n")) if text.startswith("00") else None
    spans = list(pairwise(accumulate(options.widths, initial=0)))
    return [[line[start:end].strip() for start, end in spans] for line in text.split("\n")]


def _sample(text: str) -> list[str]:
    """Lines from the start, middle and end, so that neither a long preamble nor a footer decides."""
    lines = text[:100_000].split("\n", 40)[:40]
    if text.count("\n") > 40:
        lines += text[len(text) // 2 :][:100_000].split("\n", 13)[1:-1]
        lines += text[-100_000:].rsplit("\n", 12)[1:]
    return [line for line in lines if line.strip()]


def _quoted_whole(sample: list[str]) -> bool:
    whole = [
        line
        for line in sample
        if re.fullmatch(r'"(?:[^"]|"")*"', line) and re.search(r"[^\d\"],|[;\t]|,.*[,.]", line)
    ]
    return 2 * len(whole) > len(sample)


def _split(line: str, separator: str) -> list[str]:
    try:
        return next(csv.reader([line.strip(" ")], delimiter=separator, skipinitialspace=True), [])
    except csv.Error:
        return [line]


def _separator(sample: list[str], source: str, options: ReadOptions) -> str:
    """The mark that sets dates apart in the most lines, or failing dates, splits the most lines alike."""
    numbers = [line for line in sample if _COMMA_NUMBER.fullmatch(line)]
    headings = [line for line in sample if not _COMMA_NUMBER.fullmatch(line)]
    paired = [line for line in numbers if "," in line]
    if len(numbers) > len(headings) and paired and not split_date(paired[0].split(",")[0], True):
        if options.decimal == "," or (headings and not any("," in line for line in headings)):
            return _NO_SEPARATOR
        if not headings and options.decimal is None:
            raise InputError(
                f"{source}: {quoted(paired[0])} may be one number or two columns. "
                f"Name the decimal mark: {setting('decimal', ',')}"
            )
    best, best_score, headed = _NO_SEPARATOR, (0.0, 0.0), False
    for separator in _SEPARATORS:
        rows = [_split(line, separator) for line in sample if separator in line]
        rows = [row for row in rows if len(row) > 1]
        if not rows or (separator in ": " and (best_score[0] or headed or 2 * len(rows) <= len(sample))):
            continue
        names = any(len(row) > 2 and not re.search(r"\d", "".join(row)) for row in rows)
        headed = headed or (names and 2 * len(rows) >= len(sample))
        dated = sum(any(split_date(cell) for cell in (*row[:8], *row[8:][-4:])) for row in rows)
        alike = Counter(map(len, rows)).most_common(1)[0][1]
        if separator in ": " and not dated and best != _NO_SEPARATOR:
            continue
        # A date in a title line or two says nothing about the table.
        score = (dated if 4 * dated > len(rows) else 0, alike)
        # The sections of a statement differ in width, and on a quiet day they are little but headers.
        sure = score[0] or (separator == "," and all('","' in line for line in sample if "," in line))
        if score > best_score and (sure or alike > min(1 if separator in "\t;|" else 2, len(sample) / 2)):
            best, best_score = separator, score
    return best


def _rows(text: str, separator: str, source: str) -> tuple[list[list[str]], Sequence[int]]:
    if separator == " ":
        text = "\n".join(line.strip(" ") for line in text.split("\n"))
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
    rows: list[list[str]] = []
    ends = [0]
    try:
        if '"' not in text:
            rows.extend(reader)
            return rows, range(1, len(rows) + 1)
        for row in reader:
            if reader.line_num > ends[-1] + 1 and _swallows_rows(row, separator):
                raise csv.Error
            rows.append(row)
            ends.append(reader.line_num)
    except csv.Error:
        raise InputError(
            f"{source} line {len(rows) + 1 if len(ends) == 1 else ends[-1] + 1}: a quotation mark is never "
            "closed, or a cell is far too long. Fix that line"
        ) from None
    return rows, [end + 1 for end in ends[:-1]]


def _swallows_rows(row: list[str], separator: str) -> bool:
    """Whether a cell of several lines is a stray quotation mark that has eaten the rows below it."""
    inner = [line.split(separator) for cell in row for line in cell.split("\n")[1:]]
    return any(
        len(cells) >= max(len(row), 2)
        and any(split_date(cell, True) or cell.strip().lstrip("-").isdigit() for cell in cells)
        for cells in inner
    )
