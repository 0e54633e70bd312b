"""The `[holdings]` table that a person would write for some files of holdings."""

import glob
import re
from collections import Counter, defaultdict
from collections.abc import Collection, Mapping, Sequence
from pathlib import PurePosixPath
from typing import Any

from riskjobs.errors import InputError, some_of
from riskjobs.margin.contracts.standard import STANDARD_CONTRACTS
from riskjobs.margin.portfolios.positions import MINOR_UNITS
from riskjobs.margin.valuation.currencies import fixed_parts
from riskjobs.market.readers.accounts.holdings import HoldingRow, HoldingsFile, parse_holdings
from riskjobs.market.readers.codes import split_code
from riskjobs.market.readers.prices.contents import FileContents
from riskjobs.market.readers.titles import dates_in
from riskjobs.market.tables.numbers import CURRENCY_CODES
from riskjobs.market.tables.options import GUESS, ReadOptions
from riskjobs.market.tables.words import keys, words

_NAMES = keys("holding holdings position positions portfolio portfolios exposures weights")
_PRICES = keys("close open high low settle settlement volume adj")
_BLOOMBERG = re.compile(r"(?: [A-Z]{2})? (?:Equity|Index)$", re.IGNORECASE)
_OF_PRICES = {"column", "symbol", "symbol_column", "expiry", "sundays", "timezone"}


def as_holdings(
    content: bytes, name: str, prices: FileContents, options: ReadOptions
) -> tuple[HoldingsFile, ReadOptions] | None:
    """The file's holdings and the options that read them, unless it is better taken for `prices`.

    A file that is named as holdings, has no prices and cannot be read is refused.
    """
    named = bool(_NAMES.intersection(words(name)))
    if not (named or prices.names or prices.problem or prices.one_day):
        return None
    holdings_options = ReadOptions.model_validate(
        options.model_dump(exclude=_OF_PRICES, exclude_defaults=True)
    )
    refusals = []
    for chosen in dict.fromkeys((holdings_options, GUESS)):
        try:
            found = parse_holdings(content, name, chosen)
        except InputError as refusal:
            refusals.append(refusal)
            continue
        quoted = any(_PRICES.intersection(words(label)) for labels in prices.header for label in labels)
        # "Date, Ticker, Value" over many days is a table of prices.
        history = len({row.day for row in found.rows}) > 1 and all(
            row.measure == "value" for row in found.rows
        )
        return (
            (found, chosen)
            if named or prices.problem or not (history or (quoted and not found.levels))
            else None
        )
    if named and (prices.problem or prices.names):
        raise refusals[0]
    return None


def holdings_table(
    files: Mapping[str, HoldingsFile],
    options: ReadOptions,
    instruments: Mapping[str, str],
    others: Collection[str],
) -> tuple[dict[str, Any], list[str], list[str]]:
    """The table, sentences on what was taken to be so, and sentences on what is still lacking.

    `instruments` has each one's futures product, if any, and `others` are the paths of the price files.
    """
    rows = [row for file in files.values() for row in file.rows]
    notes = [f"{PurePosixPath(path).name} has holdings: {file.described}." for path, file in files.items()][
        :3
    ]
    problems = [f"{row.place}: {row.fault}" for row in rows if row.fault]
    rows = [row for row in rows if not row.fault]
    names, unknown = _names({row.name for row in rows}, instruments)
    if names:
        notes.append(
            f"Taken to be the same: {some_of([f'{key} and {name}' for key, name in names.items()], 8)}."
        )
    if unknown:
        problems.append(
            f"no prices were given for {some_of(unknown, 20)}; each night will name what it leaves out"
        )
    sizes = {
        name: STANDARD_CONTRACTS[root].size
        for name, root in instruments.items()
        if root in STANDARD_CONTRACTS and not any(row.multiplier for row in rows)
    }
    notes += [
        f"A contract of {name} is taken to be {size:,} times its price." for name, size in sizes.items()
    ]
    currency, rates, lacking = _conversion(rows, instruments)
    problems += [f'nothing converts {code}; add "{code}/{currency}" to holdings.rates' for code in lacking]
    if rates:
        notes.append(
            f"Figures are in {currency}, by the rates {some_of([f'{k} = {v}' for k, v in rates.items()], 8)}."
        )
    table = {
        "files": tuple(dict.fromkeys(_pattern(path, others) for path in files)),
        "currency": currency,
        "rates": rates,
        "names": names,
        "multipliers": sizes,
        "read": options.model_dump(exclude_defaults=True),
    }
    return {key: value for key, value in table.items() if value}, notes, problems


def _pattern(path: str, others: Collection[str]) -> str:
    """One that takes the same name with any date, unless it would take a file of prices."""
    file = PurePosixPath(path)
    stem = file.stem
    for day in dates_in(stem):
        stem = stem.replace(day, "\0")
    parts = [glob.escape(part.strip(" _-.")) for part in stem.split("\0")]
    wide = f"{glob.escape(str(file.parent))}/{'*'.join(parts).rstrip('*')}*"
    return glob.escape(path) if any(PurePosixPath(other).match(wide) for other in others) else wide


def _names(tickers: Collection[str], instruments: Mapping[str, str]) -> tuple[dict[str, str], list[str]]:
    """The instrument of each ticker that is a word of only one's name, and the tickers with none."""
    folded = {name.casefold() for name in instruments}
    holders: dict[str, set[str]] = defaultdict(set)
    claimed = {ticker.casefold() for ticker in tickers}
    for name, root in instruments.items():
        for word in {*re.split(r"[\s_]+", name), *re.split(r"[\W_]+", name), root}:
            holders[word.casefold()] |= {name} if name.casefold() not in claimed else set()
    names, unknown = {}, []
    for ticker in sorted(tickers):
        code = split_code(ticker)
        product = code.root if code and code.root in instruments.values() else ticker
        if product.casefold() in folded or product.upper() in ("CASH", *CURRENCY_CODES):
            continue
        if len(found := holders.get(_BLOOMBERG.sub("", product).casefold(), set())) == 1:
            names[product] = min(found)
        else:
            unknown.append(ticker)
    counts = Counter(names.values())
    unknown += [ticker for ticker, name in names.items() if counts[name] > 1]
    return {ticker: name for ticker, name in names.items() if counts[name] == 1}, unknown


def _conversion(
    rows: Sequence[HoldingRow], instruments: Collection[str]
) -> tuple[str, dict[str, str | float], list[str]]:
    """The currency of the figures, the pairs that instruments are named after, and the currencies left over.

    It is that of the values' heading, or else the dollar if any row has it, or else the commonest.
    """
    counts = Counter(row.currency for row in rows if re.fullmatch("[A-Z]{3,5}", row.currency))
    stated = next((row.value_currency for row in rows if row.value_currency), "USD" * ("USD" in counts))
    currency = stated or max(counts, key=lambda code: counts[code], default="")
    currency = MINOR_UNITS.get(currency, currency)
    rates: dict[str, str | float] = {
        f"{main}/{minor}": 100.0 for minor, main in MINOR_UNITS.items() if minor in counts
    }
    wanted = {currency, *(MINOR_UNITS.get(code, code) for code in counts)}
    for name in instruments if len(wanted) > 1 else ():
        for base, quote in re.findall(r"(?<![A-Z])(?=([A-Z]{3})[\W_]?([A-Z]{3})(?![A-Z]))", name.upper()):
            fresh = base != quote and not {f"{base}/{quote}", f"{quote}/{base}"} & rates.keys()
            if fresh and {base, quote} <= wanted | {"USD"}:
                rates[f"{base}/{quote}"] = name
    return currency, rates, sorted(counts.keys() - fixed_parts(currency, rates).keys())
