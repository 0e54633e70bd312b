"""What a price file holds: one series or many, and whether they are futures."""

from contextlib import suppress
from dataclasses import dataclass, replace

from riskjobs.errors import InputError
from riskjobs.market.readers.codes import split_code
from riskjobs.market.readers.prices.columns import SeveralSeries
from riskjobs.market.readers.prices.finding import find_layout
from riskjobs.market.readers.prices.prices import price_quotes, refuse_conflicts
from riskjobs.market.readers.prices.quotes import Quotes
from riskjobs.market.readers.prices.series import holds_futures
from riskjobs.market.readers.prices.settlements import settlement_quotes
from riskjobs.market.readers.prices.weeks import period_of
from riskjobs.market.readers.rows import AbsentSeriesError
from riskjobs.market.tables.options import ReadOptions


@dataclass(frozen=True)
class FileContents:
    """What a price file holds.

    `names` are the series of a file that has several, each picked by the setting `key`. A file of one futures
    `contract` has its `product`, which is empty if the code does not give it. A file of many contracts has
    the `root` that their codes share.
    """

    header: tuple[tuple[str, ...], ...] = ()
    one_day: bool = False
    last_day: str = ""
    futures: bool = False
    key: str = ""
    names: tuple[str, ...] = ()
    contract: str | None = None
    product: str | None = None
    problem: str = ""
    root: str = ""


def contents(content: bytes, source: str, options: ReadOptions) -> FileContents:
    found = FileContents()
    try:
        layout = find_layout(content, source, options)
        found = replace(found, header=tuple(labels[:1] for labels in layout.labels))
        with suppress(InputError):
            days = layout.table.dates(layout.date_columns[0], options).days
            found = replace(found, one_day=days.min() == days.max(), last_day=str(days.max()))
        try:
            return _of_one(found, price_quotes(content, source, options), source)
        except InputError:
            if not holds_futures(layout, options):
                raise
        found = replace(found, futures=True)
        return _of_one(found, settlement_quotes(content, source, options), source)
    except SeveralSeries as several:
        problem = "" if several.names else str(several)
        return replace(found, key=several.key, names=tuple(several.names), problem=problem)
    except InputError as refusal:
        return replace(found, problem=str(refusal))


def _of_one(found: FileContents, quotes: Quotes, source: str) -> FileContents:
    refuse_conflicts(quotes.conflicts)
    if period := period_of(quotes.columns["date"]):
        return replace(found, problem=f"{source} has one row a {period}; a workspace needs daily prices")
    if "contract" in quotes.columns:
        roots = {
            code.root if (code := split_code(str(name))) else "" for name in set(quotes.columns["contract"])
        }
        found = replace(found, root=roots.pop() if len(roots) == 1 else "")
    if quotes.contract is None or found.one_day:
        return found
    code = split_code(quotes.contract)
    return replace(found, contract=quotes.contract, product=code.root if code else "")


def readable(
    found: FileContents, content: bytes, source: str, options: ReadOptions
) -> tuple[list[str], list[str]]:
    """Return the names that have prices, and why any of them cannot be read yet."""
    names, problems = [], []
    for name in found.names:
        chosen = options.model_copy(update={found.key: name})
        try:
            (settlement_quotes if found.futures else price_quotes)(content, source, chosen)
        except AbsentSeriesError:
            continue
        except InputError as refusal:
            problems.append(f"{name}: {refusal}")
        names.append(name)
    return names, problems
