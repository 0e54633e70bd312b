"""Which rows of a futures file are one product's, which contract each is of, and when that expires."""

import re
from collections import defaultdict
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from riskjobs.errors import InputError
from riskjobs.market.readers.codes import code_in_name, contract_month, is_option_or_spread, split_code
from riskjobs.market.readers.dated_rows import Layout
from riskjobs.market.readers.expiries import LAST_ROW, by_rule, month_end
from riskjobs.market.readers.prices.columns import SeveralSeries, distinct_name, labelled
from riskjobs.market.readers.prices.series import (
    ChosenRows,
    choose_rows,
    contract_column,
    named_column,
    symbol_columns,
    telling_column,
    text_columns,
)
from riskjobs.market.readers.rows import AbsentSeriesError, option_rows, rows_with
from riskjobs.market.readers.table import Table
from riskjobs.market.readers.titles import dates_in, file_name
from riskjobs.market.tables.dates import read_dates
from riskjobs.market.tables.grid import CellError, listed, quoted
from riskjobs.market.tables.options import ReadOptions, setting
from riskjobs.market.tables.stamps import split_date
from riskjobs.market.tables.words import MONTH_NUMBERS, WORDS, key, keys, names_an_expiry, plain

_PRODUCTS = keys(WORDS["headings"]["products"])
_SLACK = np.timedelta64(7, "D")


class ContractColumns(NamedTuple):
    """The columns of the contracts and of their expiries, where the file has them."""

    contract: int | None
    expiry: int | None


def choose_product(layout: Layout, options: ReadOptions) -> tuple[ChosenRows, ContractColumns]:
    """The futures of the product that `symbol` names, or of the only one in the file."""
    places = layout.table.kept(
        ("places", options.columns, options.symbol_column, bool(options.symbols)),
        lambda: _places(layout, options),
    )
    choice = choose_rows(layout, options)
    if choice.symbol_column is None and choice.names:
        name = choice.names[0]
        if options.symbols or not (labelled(layout, name) or name.isdecimal()):
            choice = _by_root(layout, choice, places, options.symbols or (name,))
    choice = _futures_only(layout, choice, places)
    if places.contract is None and "contract" not in layout.supplied and options.named("contract") is None:
        places = places._replace(contract=_symbols_as_contracts(layout, choice, places, options))
    if choice.symbol_column is None:
        _refuse_several(layout, choice.table, places, options)
    return choice, places


def _places(layout: Layout, options: ReadOptions) -> ContractColumns:
    expiry = named_column(layout, options, "expiry")
    if options.named("expiry") is None and "expiry" not in layout.supplied:
        headed = (
            c
            for c in range(len(layout.labels))
            if names_an_expiry(layout.name(c)) and c != layout.date_columns[0]
        )
        expiry = next((c for c in headed if c in layout.date_columns or _holds_dates(layout, c)), None)
    contract = None if "contract" in layout.supplied else contract_column(layout, options)
    if expiry is not None and options.named("contract") is None and "contract" not in layout.supplied:
        # Beside expiries, the contracts need not be named by codes.
        said = None if options.symbols else named_column(layout, options, "symbol")
        titled = (c for c in range(len(layout.labels)) if key(layout.name(c)) == "contract")
        contract = next(titled, contract) if said is None else said
    if contract is not None and expiry is not None and options.named("contract") is None:
        # A "contract" with several expiries on one day is a product, as in ICE's files.
        rows = list(zip(*map(layout.table.cells, (layout.date_columns[0], contract, expiry)), strict=True))
        if len({row[:2] for row in rows}) < 0.9 * len(set(rows)):
            return ContractColumns(None, expiry)
    return ContractColumns(contract, expiry)


def _holds_dates(layout: Layout, column: int) -> bool:
    numbers = key(layout.name(column)) != "lasttrade"  # which may be a price
    return any(split_date(text, numbers) and not split_code(text) for text in layout.table.groups(column))


def _roots(layout: Layout, table: Table, places: ContractColumns) -> dict[str, list[str]]:
    """Group the contracts' codes by product. Names that only look like codes give none."""
    if places.contract is None:
        return {}
    roots = defaultdict(list)
    for name, positions in table.groups(places.contract).items():
        code = split_code(name)
        stamp = None if places.expiry is None else split_date(table.cells(places.expiry)[positions[0]], True)
        if (
            code
            and stamp
            and stamp.first > 31
            and (stamp.first < 1900 or (code.month - stamp.second + 1) % 12 > 3)
        ):
            return {}
        if code and code.root:
            roots[code.root].append(name)
    return roots


def _by_root(
    layout: Layout, choice: ChosenRows, places: ContractColumns, wanted: tuple[str, ...]
) -> ChosenRows:
    table, source = choice.table, layout.table.grid.source
    roots = table.kept(("roots", places), lambda: _roots(layout, table, places))
    names = {part.strip().upper() for name in wanted for part in name.split(",")}
    rest = choice.names[1:]
    if places.contract is not None and (codes := [code for name in names for code in roots.get(name, ())]):
        table.refuse(
            dict.fromkeys(table.groups(places.contract).get("", ()), "contract is missing"), ". Fill it in"
        )
        note = f"The rows are those whose contract's code begins with {listed(sorted(names))}."
        return ChosenRows(
            rows_with(table, places.contract, codes), rest, (*choice.notes, note), places.contract
        )
    columns = [column for column in symbol_columns(layout) if column != places.contract]
    if not roots and not columns:
        # A contract's file may name its product only in its own name.
        tokens = [layout.supplied.get("symbol", ""), layout.supplied.get("contract", ""), table.grid.title]
        tokens += "".join(c if c.isalnum() else " " for c in file_name(source)).split()
        if names & {code.root if (code := split_code(token)) else token.upper() for token in tokens}:
            return replace(choice, names=rest)
    known = list(table.groups(columns[0])) if columns else list(roots)
    held = f"it has {listed(known)}" if known else "neither its rows nor its name say which product it is of"
    raise AbsentSeriesError(f"{source} has no product {listed(wanted)}; {held}")


def _futures_only(layout: Layout, choice: ChosenRows, places: ContractColumns) -> ChosenRows:
    table = choice.table
    names = layout.table.kept("names", lambda: [layout.name(c) for c in range(len(layout.labels))])
    others = option_rows(table, names)
    for name, positions in () if places.contract is None else table.groups(places.contract).items():
        if is_option_or_spread(name):
            others.update(positions)
    if not others:
        return choice
    if len(others) == len(table.body):
        raise AbsentSeriesError(f"{table.grid.source} has only options or spreads of that product")
    futures = table.only([at for at in range(len(table.body)) if at not in others])
    return replace(
        choice, table=futures, notes=(*choice.notes, f"Left out as options or spreads: {len(others):,} rows.")
    )


def _symbols_as_contracts(
    layout: Layout, choice: ChosenRows, places: ContractColumns, options: ReadOptions
) -> int | None:
    """The column of symbols, if each has an expiry of its own and so is a contract and not a product."""
    table, named = choice.table, named_column(layout, options, "symbol")
    for column in symbol_columns(layout) if named is None else (named,):
        if column in (choice.symbol_column, places.expiry) or places.expiry is None:
            continue
        symbols, expiries = table.groups(column), table.groups(places.expiry)
        lone = next(iter(symbols))
        if len(symbols) == 1:
            if len(lone) == 1 or any(map(str.isdigit, lone)) or key(lone) in MONTH_NUMBERS:
                return column if choice.symbol_column is None else None
        elif (
            len(symbols)
            == len(expiries)
            == len(set(zip(table.cells(column), table.cells(places.expiry), strict=True)))
        ):
            return column
    return None


def _refuse_several(layout: Layout, table: Table, places: ContractColumns, options: ReadOptions) -> None:
    said = {key(name) for name, _ in options.where}
    named = named_column(layout, options, "symbol")
    headed = [
        column
        for column in (*symbol_columns(layout), *text_columns(layout))
        if layout.labels[column] and key(layout.meanings[column][0]) in _PRODUCTS
    ]
    columns = [c for c in (headed if named is None else [named]) if c != places.contract]
    identity = places.contract if places.contract is not None else places.expiry
    if identity is not None and (telling := telling_column(layout, table, table.cells(identity))) is not None:
        columns.append(telling)
    contracts = 0 if places.contract is None else len(table.groups(places.contract))
    # A column with a value for each contract is another name for the contracts.
    varied = [c for c in columns if 1 < len(table.groups(c)) != contracts and key(layout.name(c)) not in said]
    products = list(table.groups(varied[0]) if varied else () if said else _roots(layout, table, places))
    if len(products) > 1:
        holder = f"column {layout.shown(varied[0])} holds" if varied else "the contracts' codes are of"
        raise SeveralSeries(
            f"{table.grid.source}: {holder} several products: {listed(products)}. Name one: "
            f"{setting('symbol', products[0])}",
            "symbol",
            products,
        )


def row_contracts(
    layout: Layout, table: Table, places: ContractColumns, days: np.ndarray, options: ReadOptions
) -> tuple[np.ndarray, np.ndarray, bool, list[str]]:
    """Each row's contract and expiry, whether the expiries are known, and sentences on their origin."""
    names, origin = _contract_names(layout, table, places, days)
    expiries, source = None, ""
    if options.expiry is None or names is None:
        expiries, source = _given_expiries(layout, table, places, days, options, names)
    if names is None and expiries is not None:
        names, origin = list(np.datetime_as_string(expiries)), "named by their expiries"
    if names is None:
        if options.expiry != LAST_ROW:
            raise InputError(_no_contracts(layout, table))
        names, origin = [file_name(table.grid.source).partition(".")[0]] * len(days), "named after the file"
    table.refuse({at: "contract is missing" for at, name in enumerate(names) if not name})
    known = expiries is not None or options.expiry is not None
    if expiries is None:
        expiries, source = _from_codes(layout, table, names, days, options)
    return np.array(names, object), expiries, known, [f"Contracts are {origin}.", f"Expiries are {source}."]


def _contract_names(
    layout: Layout, table: Table, places: ContractColumns, days: np.ndarray
) -> tuple[list[str] | None, str]:
    if places.contract is not None:
        # A spreadsheet may add a decimal to a month such as 202406.
        names = [plain(text).removesuffix(".0") for text in table.cells(places.contract)]
        return names, f"in column {layout.shown(places.contract)}"
    month, year = (labelled(layout, f"contract {part}") for part in ("month", "year"))
    if not (month and year):
        month, year = (labelled(layout, part) for part in ("month", "year"))
    if month and year and places.expiry is None and _months_apart(table, month[0], year[0], days):
        pairs = zip(table.cells(month[0]), table.cells(year[0]), strict=True)
        return [f"{m}/{y}" if m.isdigit() else f"{m}{y}" for m, y in pairs], "named by their month and year"
    code = layout.supplied.get("contract")
    if code is None and (places.expiry is None or len(table.groups(places.expiry)) == 1):
        code = code_in_name(table.grid.source, days.max())
    return (None, "") if code is None else ([code] * len(days), f"all {quoted(code)}")


def _months_apart(table: Table, month: int, year: int, days: np.ndarray) -> bool:
    """Whether a month and a year are a contract's, and not only those of each row's own date."""
    row_months = [(str(day.month), str(day.year)) for day in days.tolist()]
    return row_months != [
        (m.lstrip("0"), y) for m, y in zip(table.cells(month), table.cells(year), strict=True)
    ] or (len({*row_months}) == 1)


def _given_expiries(
    layout: Layout,
    table: Table,
    places: ContractColumns,
    days: np.ndarray,
    options: ReadOptions,
    names: list[str] | None,
) -> tuple[np.ndarray | None, str]:
    if (column := places.expiry) is not None:
        dates = table.dates(column, options)
        table.refuse({at: f"expiry {cause}" for at, cause in dates.faults.items()})
        return dates.days, f"in column {layout.shown(column)}"
    if (text := layout.supplied.get("expiry")) is not None:
        dates = Table(table.grid, table.body, table.header, {0: text}).dates(0, options)
        table.refuse(dates.faults)
        return dates.days, f"all {quoted(text)}"
    if names and re.fullmatch(r"\w \(.*\)", names[0]) and len(set(names)) == 1:
        # Cboe names each contract's file by its expiry.
        for text in re.findall(r"\d{4}-\d\d-\d\d", file_name(table.grid.source)):
            if text[:7] == str(contract_month(names[0], days.max())) and text >= str(days.max()):
                return read_dates([text] * len(days), options).days, "in the file's name"
    if names is not None and all(len(dates_in(name)) == 1 for name in set(names)):
        with suppress(CellError):
            if not (dates := read_dates([dates_in(name)[0] for name in names], options)).faults:
                return dates.days, "in the contracts' names"
    return None, ""


def _from_codes(
    layout: Layout, table: Table, names: list[str], days: np.ndarray, options: ReadOptions
) -> tuple[np.ndarray, str]:
    rule = None if options.expiry == LAST_ROW else options.expiry
    found = {}
    pairs = list(zip(names, days.astype("datetime64[M]").tolist(), strict=True))
    for name, when in dict.fromkeys(pairs):
        if (month := contract_month(name, np.datetime64(when))) is not None:
            found[name, when] = by_rule(rule, month) if rule else month_end(month)
        elif options.expiry == LAST_ROW:
            found[name, when] = days.max()
        else:
            raise InputError(
                f"{table.grid.source} has no column of expiries, and {quoted(name)} does not give a month. "
                f"{_expiry_fix(layout)}"
            )
    expiries = np.array([found[pair] for pair in pairs], "datetime64[D]")
    if rule:
        late = np.flatnonzero(days > expiries + _SLACK)[:1]
        table.refuse(
            {
                int(at): f'{names[at]} settles on {days[at]}, but by "{rule}" it ended on {expiries[at]}'
                for at in late
            },
            ". Fix the rule",
        )
        return expiries, f'by the rule "{rule}" on the month in each code'
    return expiries, (
        "each contract's last row once it has ended, and until then estimated from the month in its code "
        '(`expiry` takes a rule, such as "third friday")'
    )


def _expiry_fix(layout: Layout) -> str:
    table, (dates, *others) = layout.table, layout.date_columns
    if later := [column for column in others if table.cells(column) != table.cells(dates)]:
        name = distinct_name(layout, later[0]) if len(later) == 1 else "NAME"
        return f"If another column of dates has the expiries, say which: {setting('columns.expiry', name)}"
    return f"To take each contract's last row as its expiry: {setting('expiry', LAST_ROW)}"


def _no_contracts(layout: Layout, table: Table) -> str:
    start = (
        f"{table.grid.source} has no column of contracts or expiries, and no contract's code in its name. "
    )
    fix = _expiry_fix(layout)
    if LAST_ROW in fix and len(table.groups(layout.date_columns[0])) < len(table.body):
        telling = telling_column(layout, table)
        name = "NAME" if telling is None else distinct_name(layout, telling)
        fix = f"Say which column has the contracts: {setting('columns.contract', name)}"
    return start + fix
