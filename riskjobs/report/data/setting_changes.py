"""How the settings of two runs differ, and which differences can move money."""

import json
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from datetime import date
from textwrap import shorten
from typing import Any

from riskjobs.margin.options import AccountTerms
from riskjobs.settings.email import Part
from riskjobs.settings.root import Settings

# What is not named here is taken to move money, so a setting that is added later cannot change unnoticed.
_HARMLESS = {
    "risk": {"sides", "levels", "horizons", "backfill_days", "backtest_days"},
    "instruments": {
        "files",
        "url",
        "headers",
        "since",
        "timeout",
        "retries",
        "checks",
        "calendar",
        "var_limit",
    },
    "contracts": {"incumbent"},
    "accounts": {"positions", "collateral", "limits", "calls"},
}
_HARMLESS_TERMS = {"member", "recipients", "send", "limits"}
_HARMLESS_TABLES = {"holdings", "portfolios", "stress", "approval", "report"}
_PARTS: dict[str, Part] = {"accounts": "accounts", "holdings": "portfolios", "portfolios": "portfolios"}


@dataclass(frozen=True)
class SettingChange:
    """One setting that differs between two runs. `old` or `new` is None where the key or table is not set."""

    path: tuple[str, ...]
    old: Any
    new: Any
    moves_money: bool

    @property
    def key(self) -> str:
        return ".".join(part if re.fullmatch(r"[\w-]+", part) else f'"{part}"' for part in self.path)

    @property
    def part(self) -> Part:
        return _PARTS.get(self.path[0], "contracts")

    @property
    def words(self) -> str:
        if self.old is None:
            return f"set to {_written(self.new)}"
        if self.new is None:
            return f"removed; it was {_written(self.old)}"
        return f"changed from {_written(self.old)} to {_written(self.new)}"


def setting_changes(before: Settings, after: Settings, night: date) -> list[SettingChange]:
    """Compare the settings in force on two nights. An entry of `[[changes]]` shows when it takes effect."""
    return [
        SettingChange(path, old, new, _moves_money(path, old, after, night))
        for path, old, new in _differences((), _tables(before, after), _tables(after, before))
    ]


def _tables(settings: Settings, other: Settings) -> dict[str, Any]:
    tables = settings.model_dump(by_alias=True, exclude_none=True, exclude={"email", "changes"})
    if settings.accounts and other.accounts:
        # An account that has no table of its own has the default terms.
        usual = dict.fromkeys(other.accounts.terms, AccountTerms().model_dump(exclude_none=True))
        tables["accounts"]["terms"] = usual | tables["accounts"]["terms"]
    overrides: dict[str, dict[str, Any]] = {}
    for entry in tables["overrides"]:
        overrides.setdefault(entry.pop("contract"), {})[f"{entry['start']}-{entry.get('side', 'both')}"] = (
            entry
        )
    # Two levels down, so that an entry that comes or goes is one change.
    return tables | {
        "overrides": {(name, key): e for name, entries in overrides.items() for key, e in entries.items()}
    }


def _differences(path: tuple[str, ...], old: Any, new: Any) -> Iterator[tuple[tuple[str, ...], Any, Any]]:
    if isinstance(old, Mapping) and isinstance(new, Mapping):
        for key in {**old, **new}:
            name = key[0] if isinstance(key, tuple) else str(key)
            yield from _differences((*path, name), old.get(key), new.get(key))
    elif old != new:
        yield path, old, new


def _moves_money(path: tuple[str, ...], old: Any, settings: Settings, night: date) -> bool:
    table, *keys = path
    if table in _HARMLESS_TABLES:
        return False
    if table == "policies":
        return any(contract.policy == keys[0] for contract in settings.contracts.values())
    if len(keys) == 1 and table == "instruments":
        return old is not None
    if len(keys) == 1 and table == "overrides":
        return old is None or old["end"] > night
    if path[:2] == ("accounts", "terms"):
        return path[3] not in _HARMLESS_TERMS
    if path == ("risk", "replicates"):
        return any(policy.needs_interval for policy in (settings.margin, *settings.policies.values()))
    named = keys[1:2] if table in ("instruments", "contracts") else keys[:1]
    return not _HARMLESS.get(table, set()).intersection(named)


def _written(value: Any) -> str:
    if isinstance(value, Mapping):
        given = (f"{key} = {_written(entry)}" for key, entry in value.items() if entry not in ((), {}, ""))
        return f"{{{shorten(', '.join(given), 160, placeholder=' …')}}}"
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(_written, value))}]"
    return json.dumps(value, ensure_ascii=False) if isinstance(value, str | bool) else str(value)
