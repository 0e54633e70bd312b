"""Whether a row is long or short. A column that could say so is understood, or the file is refused."""

import re
from collections.abc import Collection, Sequence

from riskjobs.errors import InputError
from riskjobs.market.reader.grid import listed, quoted
from riskjobs.market.reader.numbers import is_number
from riskjobs.market.reader.options import NONE, ReadOptions, setting
from riskjobs.market.reader.records import Located
from riskjobs.market.reader.stamps import split_date
from riskjobs.market.reader.words import key, keys, words

_BUYS = keys(
    "buy bought bot purchase kauf kaufen achat achète compra comprar comprado comprada acquisto koop kopen "
    "köp kjøp køb osto kupno nákup vétel alış al beli mua покупка купля купить خرید شراء קנייה αγορά 买 买入 "
    "買 買入 買い 買建 매수"
)
_SELLS = keys(
    "sell sold sld sale verkauf verkaufen vente vend venta venda vender vendido vendida vendita verkoop "
    "verkopen sälj salg selg sælg myynti sprzedaż prodej eladás satış jual продажа продать فروش بيع מכירה "
    "πώληση 卖 卖出 賣 賣出 売 売り 売建 매도"
)
_LONGS = _BUYS | keys(
    "long lng largo larga longo longa longue lungo lunga lang długa uzun длинная лонг لانگ 多 多头 多頭"
)
_SHORTS = _SELLS | keys(
    "short sht shrt corto corta curto curta courte kurz kort krótka kısa короткая шорт شورت 空 空头 空頭"
)
_QUALIFIERS = keys("to open close cover long short limit market stop")
# K is Kauf beside V and kupno beside S; but C, A and K alone may be a call, an ask or anything.
_LETTERS = {"b": 1, "l": 1, "s": -1, "v": -1}
_PAIRS = ({"c", "v"}, {"a", "v"}, {"k", "v"}, {"k", "s"})
_NUMBERS = {"1": 1, "+1": 1, "+": 1, "-1": -1, "-": -1}

_SIDE_NAMES = keys(
    "side bs ls cv kv av ks buysell longshort boughtsold buyorsell longorshort direction dir sign sens "
    "sentido lado richtung seite kaufverkauf achatvente compraventa compravenda segno strona yön направление "
    "сторона سمت جهت خریدفروش 买卖 方向 买卖方向 多空 売買 売買区分 매매구분"
)
_VAGUE_NAMES = keys(
    "type action position pos transaction txn trans operation way indicator ind flag tipo typ art операция "
    "тип نوع موقعیت 类型 区分"
)
_OTHER_NAMES = keys(
    "currency ccy curr exchange exch venue market mic asset class category sector description desc name "
    "comment comments note notes remark remarks trader desk book portfolio strategy broker member firm "
    "branch client customer owner entity region country model alias source product underlying symbol ticker "
    "instrument contract account origin segment series unit units month expiry maturity level detail status "
    "id isin cusip put call right open close order liquidity session ارز نام توضیحات"
)
_DEBITS = keys(
    "debit credit dr cr d c deposit withdrawal withdraw in out soll haben بدهکار بستانکار واریز برداشت"
)
_LONGEST_WORD = 24


def side_signs(
    found: Located, options: ReadOptions, signed: bool, trades: bool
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
        return place, readings[place]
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
        return sides[0], readings[sides[0]]
    selecting = {key(name) for name, _ in options.where}
    for at in (at for at in found.spare if key(found.names[at]) not in selecting):
        values = [value for value in table.groups(at) if value]
        if values and key(found.names[at]) in _SIDE_NAMES and not (signed and all(map(is_number, values))):
            raise InputError(_doubt(found, at, values))
        if values and not signed and _could_be_a_side(found.names[at], values):
            raise InputError(_doubt(found, at, values))
    return None


def refuse_debits(found: Located, options: ReadOptions) -> None:
    """Sums of money with a column that says which way they went."""
    for at in found.spare if options.named("side") is None else ():
        values = [value for value in found.table.groups(at) if value]
        spelled = len(values) > 1 or len("".join(values)) > 1
        if spelled and all(key(value) in _DEBITS for value in values):
            raise InputError(
                f"{found.table.grid.source}: column {quoted(found.names[at])} has {listed(values)}, which "
                f"may be the amounts' sign. Give the word for an amount held, {setting('long', 'WORD')}, and "
                f"that for one owed as `short`; or if it is no sign: {setting('columns.side', NONE)}"
            )


def unknown_side(text: str) -> str:
    return (
        f"the side {quoted(text)} is neither long nor short. If it is one of them, say which: "
        f"{setting('long', 'WORD')}, or the same with `short`"
    )


def _signs(values: Collection[str], name: str, options: ReadOptions, certain: bool) -> dict[str, int]:
    """What the values mean, or nothing if they do not show the column to be one of sides."""
    values = [value for value in values if value]
    own = {word.casefold(): sign for sign, said in ((1, options.long), (-1, options.short)) for word in said}
    signs = {value: sign for value in values if (sign := own.get(value.casefold()) or _word_sign(value))}
    letters = {value.lower() for value in values}
    certain = certain or key(name) in _SIDE_NAMES
    if certain or (letters in ({"b", "s"}, {"l", "s"}) and not _is_something_else(name)):
        known = _LETTERS | _NUMBERS if "0" not in letters and "2" not in letters else dict(_LETTERS)
        for pair in _PAIRS:
            if letters == pair or (letters <= pair and set(key(name)) == pair):
                known |= {letter: -1 if letter in "sv" else 1 for letter in pair}
        return {value: known[value.lower()] for value in values if value.lower() in known} | signs
    stated = any(value.casefold() in own for value in values)
    if _is_something_else(name) and not (stated or len(signs) == len(values) > 1):
        return {}
    return signs if 2 * len(signs) >= len(values) else {}


def _word_sign(text: str) -> int:
    first, *rest = words(text) or ("",)
    if not rest:
        first = re.sub("[开開平]仓?$|[开開平]倉$", "", first)
        return 1 if first in _LONGS else -1 if first in _SHORTS else 0
    if _QUALIFIERS.issuperset(rest):
        return 1 if first in _BUYS else -1 if first in _SELLS or words(text) == ("short", "sell") else 0
    return 0


def _is_something_else(name: str) -> bool:
    return bool(_OTHER_NAMES.intersection(words(name))) and not _SIDE_NAMES.intersection(words(name))


def _could_be_a_side(name: str, values: Sequence[str]) -> bool:
    """A few short words or codes could be long, short and flat in any language."""
    spellings = {key(value) for value in values}
    flagged = (_LONGS | _SHORTS).intersection(words(name)) and not {"name", "price", "code"} & set(
        words(name)
    )
    if flagged or spellings in ({"b", "s"}, {"l", "s"}):
        return True
    if _is_something_else(name) or len(spellings) > 4:
        return all(map(_word_sign, values))
    telling = bool((_VAGUE_NAMES | _SIDE_NAMES).intersection(words(name)))
    if any(map(is_number, values)):
        return set(values) == {"1", "-1"} or (telling and set(values) <= {"0", "1", "2", "-1"})
    if any(len(value) > _LONGEST_WORD or re.search(r"\d", value) or split_date(value) for value in values):
        return False
    if all(re.match(r"(?i)fut|opt|stock|stk|equit|commod", value) for value in values):
        return False
    lone = len(spellings) == 1 and len(values[0]) > 1 and values[0].isascii()
    return telling or (len(spellings) <= 3 and not lone)


def _doubt(found: Located, at: int, values: Sequence[str]) -> str:
    return (
        f"{found.table.grid.source}: column {quoted(found.names[at] or str(at + 1))} has {listed(values)}, "
        f"which could say long or short. If it does, give the words: {setting('long', 'WORD')}; and "
        f"{setting('short', 'WORD')}. If the file has no column of sides: {setting('columns.side', NONE)}"
    )
