"""List the reconciliation breaks, and record a person's decision on them."""

from collections.abc import Sequence
from datetime import UTC, datetime
from decimal import Decimal
from typing import Literal

import pandas as pd

from riskjobs.errors import InputError
from riskjobs.jobs.margins.account_files import as_text
from riskjobs.jobs.workspace import Workspace
from riskjobs.margin.money import LARGEST
from riskjobs.store.rows import Rows

PRICED = ("break", "vanished", "trade_price")


def latest_breaks(workspace: Workspace) -> pd.DataFrame:
    """Those of the latest night. One that has an `action` is decided, and waits for a rerun."""
    with workspace.store.reading() as store:
        return store.read("ledger/breaks")


def decide_breaks(
    workspace: Workspace,
    ids: Sequence[str],
    action: Literal["accept", "reject"],
    reason: str,
    by: str,
    price: Decimal | None = None,
) -> list[str]:
    """To accept is to say that the file is right; `price` is then the trade's. Return what each break was."""
    if not reason.strip() or not by.strip():
        raise InputError("a decision needs a reason and a name; give --reason and --by")
    if price is not None and (action != "accept" or not price.is_finite() or abs(price) >= LARGEST):
        raise InputError("a price goes only with accept, and must be a number")
    with workspace.store.writing("decision", workspace.settings.as_json()) as store:
        breaks = store.read("ledger/breaks").drop_duplicates("break_id")
        if unknown := set(ids) - set(breaks["break_id"]):
            raise InputError(
                f'the latest night has no break "{min(unknown)}"; `riskjobs break list` shows them'
            )
        chosen = breaks[breaks["break_id"].isin(ids)]
        for row in chosen[~chosen["kind"].isin(PRICED)].itertuples() if action == "accept" else ():
            raise InputError(
                f"{row.break_id} is a row that cannot be booked: {row.message}. Mend it, or reject it"
            )
        if price is not None and chosen["contract"].nunique() > 1:
            raise InputError("these breaks are in different contracts, so one price cannot serve them all")
        rows = chosen[["break_id", "account", "contract", "day", "message"]].assign(
            action=action,
            price=as_text(price),
            reason=reason.strip(),
            decided_by=by.strip(),
            decided_at=datetime.now(UTC).replace(tzinfo=None, microsecond=0),
        )
        store.merge(Rows("break_decisions", rows, rows[["break_id"]]))
    return list(chosen["message"])
