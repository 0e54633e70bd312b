"""The coming changes of margin, as a notice for the members. It says nothing of models or suspect prices."""

from collections.abc import Iterable, Iterator, Sequence
from datetime import date
from decimal import Decimal
from typing import Any, NamedTuple

import pandas as pd

from riskjobs.margin.contracts.terms import Terms
from riskjobs.margin.money import Digits, exactly, plain

COLUMNS = (
    *("date", "contract", "side", "unit", "previous_initial", "initial"),
    *("previous_maintenance", "maintenance", "change_percent"),
)


class Amounts(NamedTuple):
    initial: Decimal
    maintenance: Decimal


def changes(terms: Terms, margin: Any, later_days: Sequence[date]) -> Iterator[tuple[Any, ...]]:
    """Yield the notice's rows for one contract and side.

    `margin` is a row of the query margin/changes, and `later_days` the days of its announced margins. A
    contract's first margin is a change. Nothing is announced from a day on which a person sets the margin.
    """
    earlier = Amounts(margin.previous_initial, margin.previous_maintenance)
    before = earlier if pd.notna(earlier.initial) else None
    coming = [(margin.date.date(), Amounts(margin.initial, margin.maintenance))]
    for day, level in zip(later_days, margin.announced if later_days else (), strict=True):
        if (override := terms.override(day, margin.side)) and not override.lift_limit:
            break
        coming.append((day, Amounts(level, terms.maintenance(level))))
    for day, amounts in coming:
        if amounts != before:
            yield (f"{day}", terms.name, margin.side, terms.unit, *_figures(terms, before, amounts))
        before = amounts


def notice_table(rows: Iterable[tuple[Any, ...]]) -> pd.DataFrame:
    with exactly():  # the rows are worked out as they are drawn
        return pd.DataFrame(sorted(rows, key=lambda row: row[:3]), columns=list(COLUMNS))


def _figures(terms: Terms, before: Amounts | None, after: Amounts) -> tuple[Digits | None, ...]:
    def shown(amount: Decimal) -> Digits:
        return plain(amount, terms.currency) if terms.currency else Digits(f"{amount:.6f}")

    if not before:
        return None, shown(after.initial), None, shown(after.maintenance), None
    amounts = (before.initial, after.initial, before.maintenance, after.maintenance)
    return *map(shown, amounts), Digits(f"{100 * (after.initial / before.initial - 1):.2f}")
