"""Which date a night is for, and the dates for which none may be run."""

from datetime import date, timedelta
from pathlib import Path

import pandas as pd

from riskjobs.errors import InputError, RiskjobsError
from riskjobs.jobs.workspace import SETTINGS_FILE, Workspace
from riskjobs.market.calendars.trading_days import calendar_for
from riskjobs.store.access import Reader

# A night may go ahead without any price for this many trading days.
_LONGEST_DELAY = 5


def night_date(workspace: Workspace, store: Reader, as_of: date | None) -> date:
    """The night's date, by default the latest with prices. One that would harm the ledger is refused."""
    earliest, priced = _price_dates(workspace, store)
    as_of = as_of or priced
    if as_of < earliest:
        raise InputError(f"the as-of date {as_of} is before the first price, of {earliest}")
    if (as_of - date.today()).days > 1 and as_of > priced:
        raise InputError(f"the as-of date {as_of} is in the future; the latest price is of {priced}")
    if _is_far_beyond(workspace, priced, as_of):
        raise InputError(
            f"the as-of date {as_of} is more than {_LONGEST_DELAY} trading days after the latest price, "
            f"of {priced}; correct the date, or load the prices first"
        )
    if (latest := latest_night(store)) and latest > as_of and _is_far_beyond(workspace, priced, latest):
        raise InputError(premature_night(workspace, store))
    _check_restored(workspace, store, latest, as_of)
    return as_of


def latest_night(store: Reader) -> date | None:
    runs = store.read("night_run", night=None)
    return None if runs.empty else runs["as_of"].iloc[0].date()


def last_price_date(workspace: Workspace, store: Reader) -> date:
    return _price_dates(workspace, store)[1]


def premature_night(workspace: Workspace, store: Reader) -> str:
    """What to do about a latest night that is later than every price. Empty if it is not."""
    latest, priced = latest_night(store), last_price_date(workspace, store)
    if latest is None or latest <= priced:
        return ""
    return (
        f"the night of {latest} is stored, though the latest price is of {priced}, and no earlier night can "
        f"settle accounts; if its date was a mistake, take it back with `riskjobs cancel-night {latest}`"
    )


def has_mistaken_night(workspace: Workspace, store: Reader) -> bool:
    """Whether the latest night is further beyond every price than a night may be."""
    (priced,) = store.rows(dict[str, date], "price_dates", instruments=list(workspace.settings.instruments))
    latest = latest_night(store)
    return bool(latest and priced["latest"] and _is_far_beyond(workspace, priced["latest"], latest))


def priced_days_between(workspace: Workspace, store: Reader, after: date | None, until: date) -> list[date]:
    """The days with any price that are later than `after`, up to `until`. With no `after`, the last alone."""
    names, count = list(workspace.settings.instruments), max((until - after).days, 0) if after else 1
    days = store.column("operations/price_days", until=until, instruments=names, count=count)
    return sorted(day for day in days if day > (after or date.min))


def restored_file(root: Path) -> Path:
    """The file in which a restore notes the latest night of its backup."""
    return root / "store" / "restored"


def _check_restored(workspace: Workspace, store: Reader, latest: date | None, as_of: date) -> None:
    """Refuse to skip a day on a restored store's first night, since nights may have run since its backup."""
    note = restored_file(workspace.root)
    if not (workspace.settings.accounts and latest and note.exists() and note.read_text() == str(latest)):
        return
    if skipped := priced_days_between(workspace, store, latest, as_of - timedelta(1)):
        raise RiskjobsError(
            f"this workspace was restored from a backup whose latest night is {latest}, so the night of "
            f"{as_of} would also pay for the days from {skipped[0]} to {skipped[-1]}. If nights were "
            f"published for them, use `riskjobs recover --until {skipped[-1]}`, which sends nothing. If none "
            f"was, begin with `riskjobs run --as-of {skipped[0]}`"
        )


def _price_dates(workspace: Workspace, store: Reader) -> tuple[date, date]:
    if not (names := list(workspace.settings.instruments)):
        raise InputError(
            f"{workspace.root / SETTINGS_FILE} names no instrument; add an [instruments.NAME] table"
        )
    (priced,) = store.rows(dict[str, date], "price_dates", instruments=names)
    if priced["latest"] is None:
        causes = store.read("obstacles", as_of=date.max)["message"]
        raise InputError("\n".join(["no instrument has any prices", *causes]))
    return priced["earliest"], priced["latest"]


def _is_far_beyond(workspace: Workspace, priced: date, night: date) -> bool:
    """Return whether the night is too far beyond the last price.

    Days on which a market was shut do not count, so a long holiday makes no price late.
    """
    if (night - priced).days <= _LONGEST_DELAY:
        return False
    named = {instrument.calendar for instrument in workspace.settings.instruments.values()}
    calendars = (calendar_for(setting, pd.DatetimeIndex([priced])) for setting in named)
    return all(len(each.open_days(priced + timedelta(1), night)) > _LONGEST_DELAY for each in calendars)
