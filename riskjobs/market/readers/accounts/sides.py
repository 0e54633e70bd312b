"""Whether a row is long or short. A column that could say so is understood, or the file is refused."""

import re
from collections.abc import Collection, Sequence
from decimal import Decimal

from riskjobs.errors import InputError
from riskjobs.market.readers.records import Faults, LocatedTable
from riskjobs.market.readers.table import cell
from riskjobs.market.tables.grid import listed, quoted
from riskjobs.market.tables.numbers import is_number
from riskjobs.market.tables.options import NONE, ReadOptions, setting
from riskjobs.market.tables.stamps import split_date
from riskjobs.market.tables.words import WORDS, Role, key, keys, plain, role, words

_BUYS = keys(WORDS["sides"]["buys"])
_SELLS = keys(WORDS["sides"]["sells"])
_LONGS = _BUYS | keys(WORDS["sides"]["longs"])
_SHORTS = _SELLS | keys(WORDS["sides"]["shorts"])
_QUALIFIERS = keys("to open close cover long short limit market stop ca")
_PADDING = keys("net position type")
# K is Kauf beside V and kupno beside S; but C, A and K alone may be a call, an ask or anything.
_LETTERS = {"b": 1, "l": 1, "bto": 1, "btc": 1, "s": -1, "v": -1, "ss": -1, "sto": -1, "stc": -1}
_PAIRS = ({"c", "v"}, {"a", "v"}, {"k", "v"}, {"k", "s"})
_NUMBERS = {"1": 1, "+1": 1, "+": 1, "-1": -1, "-": -1}

_SIDE_NAMES = keys(WORDS["sides"]["side_names"])
_VAGUE_NAMES = keys(WORDS["sides"]["vague_names"])
_OTHER_NAMES = keys(WORDS["sides"]["other_names"])
_FIGURES = keys("fee fees commission comm tax pnl profit swap multiplier size lot lots line seq number days")
_VALUES = keys("marketvalue mktvalue mktval positionvalue notional notionalvalue exposure netexposure")
_CLOSING = keys("close closed closing exit out 平 平仓 平今 平昨 平倉")
_GLUED_NAMES = re.compile("side|direction|buysell|longshort")
# Interactive Brokers takes a trade back by a row whose quantity has the other sign.
_CANCELLED = "(Ca.)"
_LONGEST_WORD = 24


def side_signs(
    found: LocatedTable, options: ReadOptions, signed: bool, trades: bool
) -> tuple[int, dict[str, int]] | None:
    """The column of sides, and 1 or -1 for each of its values that is understood.

    `signed` says that some quantities are negative, so that no column need give the sign.
    """
    if options.named("side") == NONE:
        return None
    table, place = found.table, found.place("side")
    readings = {
        at: _signs(
            table.groups(at), found.names[at] if at < len(found.names) else "side", options, at == place
        )
        for at in (found.spare if place is None else [place])
    }
    if place is not None:
        return place, _of_trades(found, readings[place], options) if trades else readings[place]
    sides = [at for at, signs in readings.items() if signs]
    if trades and len(sides) > 1:
        # A sale may close a long position, and is still a sale.
        sides = [at for at in sides if not {"long", "short", "l"} & set(map(key, readings[at]))] or sides
    columns = {tuple(readings[at].get(text.strip()) for text in table.cells(at)) for at in sides}
    if len(columns) > 1:
        raise InputError(
            f"{table.grid.source}: the columns {listed([found.names[at] for at in sides])} give different "
            f"sides. Say which counts: {setting('columns.side', 'NAME')}"
        )
    if sides:
        return sides[0], _of_trades(found, readings[sides[0]], options) if trades else readings[sides[0]]
    selecting = {key(name) for name, _ in options.where}
    for at in (at for at in found.spare if key(found.names[at]) not in selecting):
        values = [value for value in table.groups(at) if value]
        if values and key(found.names[at]) in _SIDE_NAMES and not (signed and all(map(is_number, values))):
            raise InputError(_ambiguity(found, at, values))
        if values and not signed and _could_be_a_side(found.names[at], values):
            raise InputError(_ambiguity(found, at, values))
    if not signed and not options.negate:
        _refuse_headed_shorts(found)
        if not trades:
            _refuse_signed_values(found)
    return None


def _of_trades(found: LocatedTable, signs: dict[str, int], options: ReadOptions) -> dict[str, int]:
    """Interpret the sides of trades.

    Beside "Close", "Long" is a purchase in some systems and the sale of a long position in others.
    """
    held = {sign: text for text, sign in signs.items() if key(text) in (_LONGS | _SHORTS) - _BUYS - _SELLS}
    for at in found.spare if held and not (options.long or options.short) else ():
        values = set(map(key, found.table.groups(at)))
        if values & _CLOSING or ("c" in values and "close" in words(found.names[at])):
            said = (setting("long" if sign > 0 else "short", text) for sign, text in held.items())
            raise InputError(
                f"{found.table.grid.source}: column {quoted(found.names[at])} has trades that close, so "
                f"{listed(list(held.values()))} may be the side of the position that was closed. Export the "
                f"trades with buy and sell, or if these words are the trades' own sides: "
                f"{'; and '.join(said)}"
            )
    return signs


def _refuse_headed_shorts(found: LocatedTable) -> None:
    """Refuse a file in which a title or a heading between the rows may be all that says which are short."""
    grid, body = found.table.grid, set(found.table.body)
    for row in range(found.table.body[-1]):
        if row in body or grid.rows[row] == found.names:
            continue
        text = " ".join(grid.rows[row]).strip()
        if (_SHORTS - _SELLS).intersection(words(text)) and not _LONGS.intersection(words(text)):
            whole = f"If all are short: {setting('negate', 'quantity')}" if row < min(body) else ""
            raise InputError(
                f"{grid.place(row)}: {quoted(text)} may say that the rows below it are short, but no "
                f"quantity is negative. {whole or 'Give the shorts a minus sign or a column of sides'}. "
                f"If all are long: {setting('columns.side', NONE)}"
            )


def _refuse_signed_values(found: LocatedTable) -> None:
    """Refuse a file that may show a short only by the sign of its value, which may also be a profit."""
    for at in (at for at in found.spare if key(found.names[at]) in _VALUES):
        if below := [value for value in found.table.groups(at) if re.search(r"^[-(].*[1-9]|\d-$", value)]:
            raise InputError(
                f"{found.table.grid.source}: column {quoted(found.names[at])} has {quoted(below[0])}, as a "
                f"short would, but no quantity is negative. Give the shorts a minus sign or a column of "
                f"sides. If all are long: {setting('columns.side', NONE)}"
            )


def with_sides(
    found: LocatedTable, amounts: list[Decimal | None], faults: Faults, sides: tuple[int, dict[str, int]]
) -> tuple[list[Decimal | None], list[str]]:
    place, signs = sides
    negative = any(amount is not None and amount < 0 for amount in amounts)
    result = []
    for at, (text, amount) in enumerate(zip(map(plain, found.table.cells(place)), amounts, strict=True)):
        sign = signs.get(text, 0)
        if text.endswith(_CANCELLED):
            result.append(amount)
            continue
        if amount and text and not sign:
            faults.setdefault(at, _unknown_side(text))
        elif amount and sign > 0 > amount:
            faults.setdefault(
                at, f"the side {quoted(text)} with the quantity {amount} is neither long nor short"
            )
        elif amount and not text and signs and not negative:
            faults.setdefault(at, "side is missing")
        result.append(amount.copy_abs().copy_negate() if amount and sign < 0 else amount)
    meanings = ", ".join(
        f"{quoted(text)} is {'long' if sign > 0 else 'short'}" for text, sign in signs.items()
    )
    name = cell(found.names, place) or "side"
    return result, [f"The side is in column {quoted(name)}: {meanings}."] if signs else []


def _unknown_side(text: str) -> str:
    return (
        f"the side {quoted(text)} is neither long nor short. If it is one of them, say which: "
        f"{setting('long', 'WORD')}, or the same with `short`"
    )


def _signs(values: Collection[str], name: str, options: ReadOptions, certain: bool) -> dict[str, int]:
    """What the values mean, or nothing if they do not show the column to be one of sides."""
    values = [value for value in values if value]
    stated_signs = {
        word.casefold(): sign for sign, said in ((1, options.long), (-1, options.short)) for word in said
    }
    signs = {
        value: sign for value in values if (sign := stated_signs.get(value.casefold()) or _word_sign(value))
    }
    letters = {value.lower() for value in values}
    certain = certain or key(name) in _SIDE_NAMES
    if certain or (letters in ({"b", "s"}, {"l", "s"}) and not _is_something_else(name)):
        # 1 is a purchase in FIX and a sale in CTP, so only a sign or a -1 beside it shows what it means.
        signed = letters <= _NUMBERS.keys() and (letters != {"1"} or key(name) == "sign")
        known = _LETTERS | (_NUMBERS if signed else {})
        for pair in _PAIRS:
            if letters == pair or (letters <= pair and set(key(name)) == pair):
                known |= {letter: -1 if letter in "sv" else 1 for letter in pair}
        return {value: known[value.lower()] for value in values if value.lower() in known} | signs
    stated = any(value.casefold() in stated_signs for value in values)
    if _is_something_else(name) and not (stated or len(signs) == len(values) > 1):
        return {}
    return signs if 2 * len(signs) >= len(values) else {}


def _word_sign(text: str) -> int:
    first, *rest = [word for word in words(text) if word not in _PADDING and not word.isdigit()] or [""]
    if not rest:
        traded = re.sub("[开開平]仓?$|[开開平]倉$", "", first)
        first = traded if traded in _BUYS | _SELLS else first
        return 1 if first in _LONGS else -1 if first in _SHORTS else 0
    if _QUALIFIERS.issuperset(rest):
        return 1 if first in _BUYS else -1 if first in _SELLS or words(text) == ("short", "sell") else 0
    return 0


def names_a_kind(name: str) -> bool:
    """Whether a column of this name may say what sort of row each is."""
    return key(name) in _SIDE_NAMES or bool({*_VAGUE_NAMES, "kind", "activity"}.intersection(words(name)))


def _is_something_else(name: str) -> bool:
    found = set(words(name))
    return bool(found & _OTHER_NAMES) and not (found & _SIDE_NAMES or "action" in found)


def _could_be_a_side(name: str, values: Sequence[str]) -> bool:
    """Return whether a column's few short words or codes could be long, short and flat in some language."""
    spellings = {key(value) for value in values}
    named = set(words(name))
    flagged = named & (_LONGS | _SHORTS) and not {"name", "price", "code"} & named
    if flagged or (named & _LONGS and named & _SHORTS and "price" not in named):
        return True
    if spellings in ({"b", "s"}, {"l", "s"}) or (spellings == {"s"} and named & _VAGUE_NAMES):
        return True
    said = [set(words(value)) for value in values]
    if all(found & (_LONGS | _SHORTS) for found in said) and any(not found & _LONGS for found in said):
        return True
    if _is_something_else(name) or len(spellings) > 4:
        return all(map(_word_sign, values))
    telling = bool((_VAGUE_NAMES | _SIDE_NAMES).intersection(words(name)) or _GLUED_NAMES.search(key(name)))
    if any(map(is_number, values)):
        codes = {re.sub(r"^\+|[.,]0+$", "", value) for value in values}
        unknown = bool(named) and role(name)[0] is Role.UNKNOWN and not named & _FIGURES
        return codes == {"1", "-1"} or (
            codes <= {"-1", "0", "1", "2", "3"} and (telling or (unknown and len(codes) == 2))
        )
    if any(len(value) > _LONGEST_WORD or re.search(r"\d", value) or split_date(value) for value in values):
        return False
    if all(re.match(r"(?i)fut|opt|stock|stk|equit|commod", value) for value in values):
        return False
    lone = len(spellings) == 1 and len(values[0]) > 1 and values[0].isascii()
    return telling or (len(spellings) <= 3 and not lone)


def _ambiguity(found: LocatedTable, at: int, values: Sequence[str]) -> str:
    return (
        f"{found.table.grid.source}: column {quoted(found.names[at] or str(at + 1))} has {listed(values)}, "
        f"which could say long or short. If it does, give the words: {setting('long', 'WORD')}; and "
        f"{setting('short', 'WORD')}. If the file has no column of sides: {setting('columns.side', NONE)}"
    )
