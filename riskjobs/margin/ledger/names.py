"""Which contract a file's name for it means."""

from collections import Counter, defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, field
from difflib import get_close_matches
from functools import cached_property

from riskjobs.margin.ledger.prices import Listed
from riskjobs.margin.ledger.problems import Fault

_MOST_HINTS = 50


@dataclass(frozen=True)
class Names:
    """`listed` are the contracts of the settings, and `former` those of the ledger that have left them."""

    listed: Mapping[str, Listed]
    former: Mapping[str, Listed]
    _unknown: dict[str, Fault] = field(default_factory=dict)

    @cached_property
    def renamed(self) -> dict[str, str]:
        """A former contract is the one that now has its instrument, maturity, size and currency."""
        alike = defaultdict(list)
        for name, listed in self.listed.items():
            alike[listed[:4]].append(name)
        return {old: alike[was[:4]][0] for old, was in self.former.items() if len(alike[was[:4]]) == 1}

    @cached_property
    def _by_name(self) -> dict[str, str]:
        """Every name that means only one: "CL CLK2020", or the maturity's code alone."""
        codes = Counter(listed.maturity for listed in self.listed.values())
        former = {
            was.maturity: old for old, was in self.former.items() if was.maturity and not codes[was.maturity]
        }
        short = {
            own.maturity: name
            for name, own in self.listed.items()
            if own.maturity and codes[own.maturity] == 1
        }
        return former | short | {name: name for name in (*self.former, *self.listed)} | self.renamed

    def resolve(self, name: str) -> str | Fault:
        if name in self._by_name:
            return self._by_name[name]
        if name not in self._unknown:
            hint = self._hint(name) if len(self._unknown) < _MOST_HINTS else ""
            self._unknown[name] = Fault("unknown", f'no contract is named "{name}"{hint}')
        return self._unknown[name]

    def _hint(self, name: str) -> str:
        for full, listed in reversed(list(self.listed.items())):
            contract = full.removesuffix(f" {listed.maturity}")
            if name in (contract, listed.maturity):
                return f'; give both the contract and its maturity, as in "{full}"'
            if name == listed.instrument:
                return f'; that is an instrument, whose contract is "{contract}"'
        folded = {known.casefold(): known for known in self._by_name}
        nearest = get_close_matches(name.casefold(), folded, n=1)
        return f'; did you mean "{folded[nearest[0]]}"?' if nearest else "; add it to [contracts]"
