"""Changes of a contract's terms or of a margin policy that hold from a stated night."""

from collections.abc import Iterator, Mapping, Sequence
from datetime import date
from typing import Any, NamedTuple, Self, TypeVar

from pydantic import Field, ValidationError, model_validator

from riskjobs.errors import suggestion
from riskjobs.margin.contracts.policy import Policy
from riskjobs.margin.contracts.terms import Contract
from riskjobs.section import Section
from riskjobs.settings.loading import explained, toml_key

_DATED_TERMS = ("size", "currency", "policy", "price_limit", "margin_from")

Table = TypeVar("Table", Contract, Policy)


class MarginTables(NamedTuple):
    """The tables of the settings that a change can alter."""

    contracts: Mapping[str, Contract]
    margin: Policy
    policies: Mapping[str, Policy]


class Change(Section):
    """A `[[changes]]` entry. The keys that it does not give stay as they were."""

    start: date
    """The first night of the change. That day is settled on the new terms, and that night's margin is set
    by the new policy."""
    contracts: dict[str, dict[str, Any]] = Field(default_factory=dict)
    """A new `size`, `currency`, `policy`, `price_limit` or `margin_from` for each contract, such as
    `contracts.GC.size = 10`."""
    margin: dict[str, Any] = Field(default_factory=dict)
    """New values for keys of `[margin]`, such as `margin.buffer = 0.25`. A `preset` resets every key of
    the policy except `model`."""
    policies: dict[str, dict[str, Any]] = Field(default_factory=dict)
    """New values for keys of each of `[policies]`."""

    @model_validator(mode="after")
    def _is_datable(self) -> Self:
        if not any(self.paths()):
            raise ValueError(f"the entry of {self.start} changes nothing; give contracts, margin or policies")
        for name, given in self.contracts.items():
            for key in sorted(given.keys() - _DATED_TERMS):
                raise ValueError(
                    f"contracts.{toml_key(name)}.{key} cannot change on a date; {', '.join(_DATED_TERMS)} can"
                )
        return self

    def paths(self) -> Iterator[str]:
        """The keys that it sets, each with its table."""
        yield from (f"margin.{key}" for key in self.margin)
        for table, entries in (("contracts", self.contracts), ("policies", self.policies)):
            yield from (f"{table}.{toml_key(name)}.{key}" for name in entries for key in entries[name])

    def applied(self, before: MarginTables) -> MarginTables:
        return MarginTables(
            _each_altered("contracts", before.contracts, self.contracts),
            _altered("margin", before.margin, self.margin),
            _each_altered("policies", before.policies, self.policies),
        )


def tables_by_start(stated: MarginTables, changes: Sequence[Change]) -> dict[date, MarginTables]:
    """What is in force from each start on, earliest first."""
    found, tables, seen = {}, stated, set()
    for change in sorted(changes, key=lambda change: change.start):
        try:
            for path in change.paths():
                if (change.start, path) in seen:
                    raise ValueError(f"{path} is given twice")
                seen.add((change.start, path))
            found[change.start] = tables = change.applied(tables)
        except ValueError as error:
            raise ValueError(f"changes, from {change.start}: {error}") from None
    return found


def _each_altered(path: str, tables: Mapping[str, Table], given: Mapping[str, Any]) -> dict[str, Table]:
    for name in sorted(given.keys() - tables.keys()):
        raise ValueError(f"there is no table [{path}.{toml_key(name)}]; {suggestion(name, tables)}")
    return {
        name: _altered(f"{path}.{toml_key(name)}", table, given.get(name, {}))
        for name, table in tables.items()
    }


def _altered(path: str, table: Table, given: Mapping[str, Any]) -> Table:
    if not given:
        return table
    kept = table.model_dump(include={"model"} if "preset" in given else None)
    try:
        return table.model_validate({**kept, **given})
    except ValidationError as error:
        details = error.errors()[0]
        raise ValueError(f"{path}{'.' if details['loc'] else ': '}{explained(details)}") from None
