"""The latest night, set against what has been loaded and decided since. Nothing here waits for a run."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import UTC, date, datetime

import pandas as pd

from riskjobs.errors import RiskjobsError
from riskjobs.jobs.operations.clock import Clock
from riskjobs.jobs.publishing.approval import Unreleased, unreleased
from riskjobs.store.access import Reader
from riskjobs.store.database import Store
from riskjobs.store.inspection import viewing_migrated

FIXED = "fixed"
_FIXED_REASONS = {
    "stale": "a later price has come",
    "held": "the price is no longer held",
    "failed": "the prices now load",
}


@dataclass(frozen=True)
class InstrumentProblem:
    """An instrument's problem.

    Its `state` is now held, failed, stale or fixed, and the night published it as `was`.
    """

    instrument: str
    state: str
    reason: str
    was: str = "ok"


@dataclass(frozen=True)
class WorkspaceStatus:
    """The latest night, and what has happened since.

    `last_loaded` has the date of each instrument's latest price, held or not. `breaks` are open.
    """

    night: date
    run: int
    stored_at: datetime
    decided_since: bool
    states: pd.DataFrame
    last_loaded: pd.Series
    problems: tuple[InstrumentProblem, ...]
    unreleased: tuple[Unreleased, ...]
    breaks: pd.DataFrame
    account_problems: pd.DataFrame
    is_recovered: bool

    @property
    def is_outdated(self) -> bool:
        """Whether the night has to be run again, to use a decision or a late price."""
        return self.decided_since or any(problem.state == FIXED for problem in self.problems)

    def is_followed_by(self, day: date, clock: Clock) -> bool:
        """Whether the schedule makes a later night of `day`. It makes none while all markets are shut."""
        reopening = self.states["next_date"].min()
        shut = pd.notna(reopening) and day < reopening.date()
        return not (day <= self.night or shut or day < (clock.schedule.start or day))

    def lacking(self, day: date) -> list[str]:
        """The instruments whose markets have opened again by `day`, and that have no price of it."""
        reopened = self.states.loc[self.states["next_date"] <= pd.Timestamp(day), "instrument"]
        loaded = self.last_loaded[self.last_loaded.index.isin(reopened)]
        return sorted(loaded.index[loaded < pd.Timestamp(day)])


@contextmanager
def published_copy(store: Store) -> Iterator[Reader | None]:
    """Open the published copy of the store, or yield None if nothing has been stored."""
    if store.published.exists():
        with viewing_migrated(store.published) as reader:
            yield reader
    elif store.private.exists():
        raise RiskjobsError(f"{store.published} is missing; `riskjobs run` makes it again")
    else:
        yield None


def workspace_status(store: Store) -> WorkspaceStatus | None:
    """Read the workspace's status, or return None before the first night."""
    with published_copy(store) as reader:
        if reader is None or (runs := reader.read("operations/latest_night")).empty:
            return None
        run, night = int(runs["run"].iloc[0]), runs["as_of"].iloc[0].date()
        states, prices = (
            reader.read("states", night=night),
            reader.read("operations/last_prices", night=night),
        )
        prices, held = prices.set_index("instrument"), tuple(unreleased(reader))
        now = _obstacles(reader, states, night, holds_until=date.max)
        breaks, problems = open_breaks(reader), reader.read("accounts/problems", night=night)
        reader.rewind(run)
        then = _obstacles(reader, states, night, holds_until=night)
    return WorkspaceStatus(
        night,
        run,
        runs["finished_at"].iloc[0].to_pydatetime().replace(tzinfo=UTC),
        bool(runs["decided_since"].iloc[0]),
        states,
        prices["loaded"],
        _problems(states, then, now, prices["accepted"]),
        held,
        breaks,
        problems,
        bool(runs["recovered"].iloc[0]),
    )


def open_breaks(reader: Reader) -> pd.DataFrame:
    breaks = reader.read("ledger/breaks/latest").drop_duplicates("break_id")
    return breaks[breaks["action"].isna()]


def _obstacles(
    reader: Reader, states: pd.DataFrame, night: date, holds_until: date
) -> dict[str, tuple[str, str]]:
    """Return the state and the reason that each instrument's worst obstacle gives it."""
    holds = reader.read("prices/holds", as_of=holds_until).assign(severity="hold")
    found = pd.concat([reader.read("obstacles", as_of=night), holds]).drop_duplicates("instrument")
    return {
        row.instrument: ("held" if row.severity == "hold" else "failed", row.message)
        for row in found[found["instrument"].isin(states["instrument"])].itertuples()
    }


def _problems(
    states: pd.DataFrame,
    then: dict[str, tuple[str, str]],
    now: dict[str, tuple[str, str]],
    accepted: pd.Series,
) -> tuple[InstrumentProblem, ...]:
    found: list[InstrumentProblem] = []
    # Instruments come before the portfolios, whose problems may be theirs.
    for row in states.itertuples():
        name, was = row.instrument, "ok" if row.state == "closed" else row.state
        # A held portfolio has the same reason as the constituent that holds it.
        culprit = next((other for other, (_, why) in then.items() if row.reason == f"{other}: {why}"), name)
        if was == "stale" and row.kind == "instrument":
            fixed = accepted.get(name, pd.NaT) > row.last_date
        elif was == "stale":
            late = [problem.state for problem in found if problem.was == "stale"]
            fixed = set(late) == {FIXED}
        else:
            fixed = culprit in then
        if was == "failed" and then.get(culprit, ("", ""))[0] != "failed":
            # Its models failed, which no price or decision is known to fix.
            found.append(InstrumentProblem(name, was, row.reason, was))
        elif culprit in now:
            state, reason = now[culprit]
            found.append(
                InstrumentProblem(name, state, reason if culprit == name else f"{culprit}: {reason}", was)
            )
        elif fixed:
            found.append(InstrumentProblem(name, FIXED, _FIXED_REASONS.get(was, _FIXED_REASONS["held"]), was))
        elif was != "ok":
            found.append(InstrumentProblem(name, was, row.reason, was))
    return tuple(found)
