"""A column of numbers. The whole column, then the rest of the file, decides what a point or comma means."""

import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from itertools import pairwise

from riskjobs.market.tables.fractions import FRACTION, as_decimal, notation_of
from riskjobs.market.tables.grid import CellError, Number, quoted
from riskjobs.market.tables.options import ReadOptions, setting
from riskjobs.market.tables.words import plain

_MISSING = re.compile(
    r"|\.{1,3}|-{1,3}|[?*]|n[./]?[adc]\.?|nan|nat|<na>|\(?null\)?|none|nil|missing|\\n|k\.a\.|s/d|no data"
    r"|#(?:n/?a.*|nv|n/d|value!|div/0!|num!|null!|ref!)|not available|(?:bank )?holiday|closed"
    r"|ندارد|تعطیل|نامشخص|ناموجود",
    re.IGNORECASE,
)
CURRENCY_CODES = frozenset(
    re.findall(
        r"\w+",
        "USD EUR GBP GBX JPY CHF CAD AUD NZD CNY CNH HKD SGD INR PKR IRR IRT AED SAR QAR KWD EGP TRY RUB "
        "UAH PLN CZK HUF RON SEK NOK DKK BRL MXN COP CLP ARS PEN ZAR NGN KRW TWD THB IDR MYR PHP VND ILS",
    )
)
_SIGNS = (
    r"[A-Z]{0,2}[$¢£¤¥֏₠-₿﷼]|kr\.?|Kč|zł|Ft|Fr\.|Rs\.?|Rp|TL|руб\.?|円|元|ر[یي]ال|تومان|دلار"
    rf"|(?i:{'|'.join(sorted(CURRENCY_CODES))})"
)
_CURRENCY = re.compile(rf"^([-+(]?) ?({_SIGNS}) ?|(?<=\d) ?({_SIGNS})(?=\)?$)")
# Barchart marks a settlement with "s".
_SETTLED = re.compile(r"(?<=\d)s$", re.MULTILINE)
_TAG = re.compile(r"</?[a-zA-Z][^<>]{0,200}>")
_EXPONENT = r"(?:[eE][-+]?\d{1,3})?"


def _pattern(point: str, group: str) -> re.Pattern[str]:
    grouped = rf"[1-9]\d{{0,2}}(?:[{group} ']\d{{3}})+|[1-9]\d?(?:[{group}]\d\d)+[{group}]\d{{3}}"
    return re.compile(rf"-?(?:(?:\d+|{grouped})(?:[{point}]\d*)?|[{point}]\d+){_EXPONENT}", re.ASCII)


_PATTERNS = {".": _pattern(".", ","), ",": _pattern(",", ".")}
_COLUMNS = {mark: re.compile(rf"(?:(?:{one.pattern})?\n)++", re.ASCII) for mark, one in _PATTERNS.items()}
_TO_BARE = {".": str.maketrans("", "", ", '"), ",": str.maketrans(",", ".", ". '")}
_MARK_NAMES = {".": "decimal point", ",": "decimal comma"}


@dataclass(frozen=True)
class Numbers:
    """A column read as numbers.

    Each cell as Python would write it, or "" where it is missing or `faults` has a cause.
    """

    texts: Sequence[str]
    described: str
    faults: dict[int, str]


def is_missing(cell: str, options: ReadOptions) -> bool:
    text = plain(_TAG.sub("", cell) if "<" in cell and "</" in cell else cell)
    return bool(_MISSING.fullmatch(text)) or text in options.missing


def is_number(cell: str) -> bool:
    text = _clean(cell, percent=True)[0]
    return any(pattern.fullmatch(text) for pattern in (*_PATTERNS.values(), FRACTION))


def currency_of(cell: str) -> str:
    """The sign or code that stands beside a number, if one does."""
    return _clean(cell, percent=False)[1]


def decimal_mark(cells: Iterable[str]) -> str | None:
    """The decimal mark that these cells prove, if they agree on one."""
    proofs = {_proof(_clean(cell, percent=True)[0]) for cell in cells if not isinstance(cell, Number)} - {
        None
    }
    return proofs.pop() if len(proofs) == 1 else None


def read_numbers(
    cells: Sequence[str],
    options: ReadOptions,
    elsewhere: Callable[[str], str | None],
    *,
    percent: bool = False,
    fractions: bool = False,
) -> Numbers:
    """Read a column. `elsewhere` gives the file's decimal mark, given a cell that could have either.

    With `fractions` the column holds prices, which may be in 32nds or eighths.
    """
    joined = "\n".join(cells) + "\n"
    if fractions and _SETTLED.search(joined):
        cells = [_SETTLED.sub("", cell) for cell in cells]
        joined = "\n".join(cells) + "\n"
    if fractions and (notation := notation_of(cells, joined, options)):
        return _in_fractions(cells, notation, options)
    # Most columns hold nothing but numbers and blanks that fit one decimal mark only.
    fitting = [mark for mark, column in _COLUMNS.items() if column.fullmatch(joined)]
    sure = len(fitting) == 1 or (fitting and "." not in joined and "," not in joined)
    if (
        sure
        and options.decimal in (None, fitting[0])
        and not options.missing
        and joined.count("\n") == len(cells)
    ):
        return Numbers(joined.translate(_TO_BARE[fitting[0]]).split("\n")[:-1], _MARK_NAMES[fitting[0]], {})
    texts: list[str] = []
    currencies: dict[str, int] = {}
    for position, cell in enumerate(cells):
        text, currency = ("", "") if is_missing(cell, options) else _clean(cell, percent)
        texts.append(text)
        if currency:
            currencies.setdefault(currency, position)
    if len(currencies) > 1:
        one, two, *_ = currencies.values()
        raise CellError(
            one, f"{quoted(cells[one])} and {quoted(cells[two])} are in different currencies", two
        )
    mark = options.decimal or _column_mark(texts, cells, elsewhere)
    faults = {}
    for position, text in enumerate(texts):
        if not text or isinstance(text, Number):
            continue
        if _PATTERNS[mark].fullmatch(text):
            texts[position] = text.translate(_TO_BARE[mark])
            continue
        texts[position] = ""
        faults[position] = f"{quoted(cells[position])} is not a number" + (
            f" with a {_MARK_NAMES[mark]}" if _proof(text) else ""
        )
    return Numbers(texts, _MARK_NAMES[mark] + "".join(f", in {sign}" for sign in currencies), faults)


def _in_fractions(cells: Sequence[str], notation: str, options: ReadOptions) -> Numbers:
    texts = ["" if is_missing(cell, options) else as_decimal(cell, notation) for cell in cells]
    faults = {
        at: f"{quoted(cells[at])} is not a price in {notation}"
        for at, text in enumerate(texts)
        if text is None
    }
    return Numbers([text or "" for text in texts], f"in {notation}", faults)


def _clean(cell: str, percent: bool) -> tuple[str, str]:
    """Leave only the sign, digits and marks of a cell, and give its currency."""
    if isinstance(cell, Number):
        return cell, ""
    text = plain(_TAG.sub("", cell) if "<" in cell else cell).removeprefix("=").strip("'\"")
    if len(text) > 60:
        return "?", ""
    currency = ""
    if found := _CURRENCY.search(text):
        currency = found[2] or found[3]
        text = text[: found.start()] + (found[1] or "") + text[found.end() :]
    if percent:
        text = text.rstrip("%٪ ")
    if text[:1] == "(" and text[-1:] == ")":
        text = "-" + text[1:-1].strip()
    elif text[-1:] == "-":
        text = "-" + text[:-1]
    text = text.removeprefix("+").replace("- ", "-", 1)
    if not cell.isascii():
        text = re.sub("[٬،’]", "'", text)
        # The Arabic decimal sign is unambiguous, and so is the slash that Persian typists use for it.
        pointed = text.replace("٫", ".").replace("/", "." if re.search("[۰-۹٠-٩]", cell) else "/")
        if pointed != text and _PATTERNS["."].fullmatch(pointed):
            return Number(pointed.translate(_TO_BARE["."])), currency
    return text or cell.strip(), currency


def _proof(text: str) -> str | None:
    point, comma = (pattern.fullmatch(text) is not None for pattern in _PATTERNS.values())
    return None if point == comma else "." if point else ","


def _column_mark(texts: list[str], cells: Sequence[str], elsewhere: Callable[[str], str | None]) -> str:
    proofs: dict[str, int] = {}
    ambiguous = None
    for position, text in enumerate(texts):
        if isinstance(text, Number) or ("." not in text and "," not in text):
            continue
        if mark := _proof(text):
            proofs.setdefault(mark, position)
        elif ambiguous is None and _PATTERNS["."].fullmatch(text):
            ambiguous = position
    if len(proofs) > 1:
        point, comma = proofs["."], proofs[","]
        raise CellError(
            point,
            f"{quoted(cells[point])} has a decimal point but {quoted(cells[comma])} a decimal comma. "
            f"Write all numbers one way, or say which is meant: {setting('decimal', '.')}",
            comma,
        )
    if proofs or ambiguous is None:
        return next(iter(proofs), ".")
    text = texts[ambiguous]
    if mark := _mark_by_neighbours(texts) or elsewhere(text):
        return mark
    written = "." if "." in text else ","
    raise CellError(
        ambiguous,
        f'{quoted(cells[ambiguous])} is ambiguous: "{written}" may mark decimals or thousands, and no other '
        f'number settles it. Name the decimal mark: {setting("decimal", ".")} (or ",")',
    )


def _mark_by_neighbours(texts: list[str]) -> str | None:
    """Infer the decimal mark from neighbouring values.

    Next to 998, "1.002" is a thousand and two. Next to 1, it is not.
    """
    votes = set()
    for pair in pairwise(text for text in texts if _PATTERNS["."].fullmatch(text)):
        sure = [text for text in pair if isinstance(text, Number) or text.isdigit()]
        if len(sure) == 1 and (level := float(sure[0])):
            ambiguous = pair[pair[0] is sure[0]]
            votes |= {
                mark
                for mark, table in _TO_BARE.items()
                if 0.8 < float(ambiguous.translate(table)) / level < 1.25
            }
    return votes.pop() if len(votes) == 1 else None
