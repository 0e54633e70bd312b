"""The sign, the currency and the unit of the amounts in a file of collateral."""

import re

import pandas as pd

from riskjobs.errors import InputError
from riskjobs.market.layouts.rules import Rules
from riskjobs.market.readers.accounts.sides import side_signs, with_sides
from riskjobs.market.readers.records import Faults, LocatedTable
from riskjobs.market.tables.grid import listed, quoted
from riskjobs.market.tables.numbers import CURRENCY_CODES, currency_of
from riskjobs.market.tables.options import NONE, ReadOptions, setting
from riskjobs.market.tables.words import WORDS, key, keys, words

_DEBITS = keys(WORDS["sides"]["debits"])
# A dollar, a yen or a crown may be one of several.
_SURE_SIGNS = {
    "€": "EUR",
    "£": "GBP",
    "₹": "INR",
    "₽": "RUB",
    "₩": "KRW",
    "₺": "TRY",
    "US$": "USD",
    "R$": "BRL",
}
_ALL_CURRENCIES = keys("basesummary basecurrencysummary")
_MULTIPLES = keys("000 000s thousand thousands million millions mn mio lakh lakhs lacs crore crores")


def held_amounts(
    found: LocatedTable, frame: pd.DataFrame, faults: Faults, options: ReadOptions, rules: Rules
) -> tuple[pd.DataFrame, list[str]]:
    """The rows with signed amounts and any currency that the file gives, and sentences on both."""
    notes: list[str] = []
    frame["closing"] = rules.closing or key(found.heading("amount")) == key("Ending Cash")
    if "withdrawn" in frame:
        pairs = zip(frame["amount"], frame["withdrawn"], strict=True)
        frame["amount"] = [(paid or 0) - abs(taken or 0) for paid, taken in pairs]
    if "kind" in frame:
        kinds = {key(given): meant for given, meant in rules.kinds.items()}
        frame["kind"] = [kinds.get(key(given), given) for given in frame["kind"]]
    if not (options.long or options.short or found.place("side") is not None):
        _refuse_debits(found, options)
    elif sides := side_signs(found, options, signed=True, trades=False):
        amounts, notes = with_sides(found, list(frame["amount"]), faults, sides)
        frame = frame.assign(amount=amounts)
    if unit := _currency(found, options):
        return frame.assign(currency=unit), [*notes, f"The amounts are in {unit}."]
    return frame, notes


def one_total(frame: pd.DataFrame, source: str) -> pd.DataFrame:
    """Drop a statement's total of all currencies, unless the account has no other row that day."""
    totals = frame["currency"].map(lambda text: key(text or "") in _ALL_CURRENCIES).astype(bool)
    frame = frame[~(totals & frame.duplicated(["date", "account"], keep=False))]
    if "base_currency" in frame:
        return frame.assign(currency=frame["currency"].mask(totals, frame["base_currency"]))
    if totals[frame.index].any():
        raise InputError(
            f"{source} gives a total in the account's base currency, and does not say which that is. Export "
            f"the balance of each currency, or name it: {setting('fixed.base_currency', 'CODE')}"
        )
    return frame


def _currency(found: LocatedTable, options: ReadOptions) -> str | None:
    """The one currency that the amounts or their heading give, where no column has each row's."""
    table, place, currency_column = found.table, found.place("amount") or 0, found.place("currency")
    name = found.heading("amount")
    if _MULTIPLES.intersection(words(name)):
        raise found.refusal(place, "is not in whole units. Export it in them")
    marks = {*re.findall(r"[A-Z]*[$€£₹₽₩₺]|[A-Z]+", name), *map(currency_of, table.groups(place))}
    units = sorted({_SURE_SIGNS.get(mark, mark.upper()) for mark in marks} & CURRENCY_CODES)
    if currency_column is not None:
        given = sorted({text.upper() for text in table.groups(currency_column)})
        if units and not options.named("currency") and given != units:
            raise found.refusal(
                place,
                f"is in {listed(units)}, but the rows have {listed(given)}. If all are in the former: "
                f"{setting('columns.currency', NONE)}. If not, name the column of currencies there",
            )
        return None
    if len(units) == 1:
        return units[0]
    for at in found.spare if options.named("currency") is None else ():
        if (values := {text.upper() for text in table.groups(at) if text}) and values <= CURRENCY_CODES:
            raise found.refusal(at, f"has {listed(sorted(values))}, which may be currencies", "currency")
    return None


def _refuse_debits(found: LocatedTable, options: ReadOptions) -> None:
    """Refuse sums of money that have a separate column for their direction."""
    for at in found.spare if options.named("side") is None else ():
        values = [value for value in found.table.groups(at) if value]
        spelled = len(values) > 1 or len("".join(values)) > 1
        if spelled and all(key(value) in _DEBITS for value in values):
            raise InputError(
                f"{found.table.grid.source}: column {quoted(found.names[at])} has {listed(values)}, which "
                f"may be the amounts' sign. Give the word for an amount held, {setting('long', 'WORD')}, and "
                f"that for one owed as `short`; or if it is no sign: {setting('columns.side', NONE)}"
            )
