"""The product and the maturity behind a broker's spelling, such as ZQU6, /ZQU26, ZQ 09-26 or zq2609."""

import re
from collections import defaultdict
from collections.abc import Iterator, Mapping
from contextlib import suppress
from datetime import date, timedelta

import numpy as np

from riskjobs.margin.products.identity import ContractId
from riskjobs.margin.products.registry import Traded
from riskjobs.market.calendars.trading_days import written_day
from riskjobs.market.readers.codes import contract_month, split_code

# Platforms mark a future, or add its exchange: /ZQU26:XCBT, @ZQU26, F.US.ZQU26, SHFE.zq2609, ZQ SEP26 @CBOT.
_DECORATION = re.compile(r"^[/@]|^(?:CON\.)?F\.US\.|^[A-Z]{3,5}[.:](?=[A-Z]+\d)|(?::| ?@)[A-Z]+$")
# Brokers and exchanges differ by a day or so on whether a future ends on its last trade or its settlement.
_SLACK = timedelta(3)
_LONGEST_NAME = 80


def _folded(name: str) -> str:
    return _DECORATION.sub("", " ".join(name.upper().split()))


class Spellings:
    """The roots by which each product is known, and the month of each of its maturities."""

    def __init__(self, listed: Mapping[ContractId, Traded]) -> None:
        self._contracts: dict[str, dict[ContractId, date | None]] = defaultdict(dict)
        named: dict[str, set[str]] = defaultdict(set)
        coded: dict[str, set[str]] = defaultdict(set)
        for contract, future in listed.items():
            self._contracts[contract.product][contract] = future.expiry
            for root in (contract.product, *future.aliases):
                named[_folded(root)].add(contract.product)
            if (code := split_code(contract.maturity or "")) and code.root:
                coded[code.root].add(contract.product)
        self.roots = {root: sorted(products) for root, products in (coded | named).items()}
        self._coded = coded

    def products(self, name: str) -> list[str]:
        """The products that a root, or the name of a maturity or an option, may be of."""
        for text in (_folded(name), _folded(name.partition(" ")[0])):
            for root, rest in self._readings(text):
                if not rest or text.startswith(f"{root} ") or self._month_digits(rest, self.roots[root][0]):
                    return self.roots[root]
        return []

    def contracts(self, name: str, day: date | None = None) -> list[ContractId]:
        """The contracts that a name may mean. The `day` settles a year of one digit."""
        found = {
            contract
            for root, rest in self._readings(_folded(name))
            for product in self.roots[root]
            for contract in self._maturities(product, rest, day)
        }
        if not found and re.fullmatch(r"\d{4}-\d\d-\d\d", name):  # an expiry that was moved
            found = {
                each
                for product in self._contracts
                for each in self._maturities(product, name, day)
                if _day(each.maturity or "")
            }
        code, _, expiry = name.partition(" ")
        if not found and split_code(code) and (_day(expiry) or self._month_digits(expiry, "")):
            return [each for each in self.contracts(code, day) if self._is_near(each, expiry)]
        return sorted(found)

    def coded_as(self, maturity: str) -> list[ContractId]:
        """The contracts whose price files have this name for them."""
        return [
            each for contracts in self._contracts.values() for each in contracts if each.maturity == maturity
        ]

    def _is_near(self, contract: ContractId, when: str) -> bool:
        """Whether the day or month that follows a contract's code agrees with the code."""
        month_of_name, digits = (
            _month(contract, self._contracts[contract.product][contract]),
            self._month_digits(when, ""),
        )
        if digits:
            return month_of_name is not None and _fits(month_of_name, *digits)
        return (
            month_of_name is not None
            and abs((month_of_name - np.datetime64(_day(when), "M")).astype(int)) <= 2
        )

    def _readings(self, text: str) -> Iterator[tuple[str, str]]:
        """Each known root that the text may have, the longest first, and what is left to name a maturity."""
        for end in range(len(text) if len(text) <= _LONGEST_NAME else 0, 0, -1):
            if text[:end] in self.roots:
                yield text[:end], text[end:].lstrip(" ._-")
        if (code := split_code(text)) and code.root in self.roots:
            yield code.root, text

    def _month_digits(self, text: str, product: str) -> tuple[int, str] | None:
        """The month and the year as written, unless the text is the code of another product."""
        code = split_code(f"20{text}" if re.fullmatch(r"\d{4}", text) else text)
        ours = code and (
            not code.root or product in (*self.roots.get(code.root, ()), *self._coded[code.root])
        )
        return (code.month, code.year) if code and ours else None

    def _maturities(self, product: str, text: str, day: date | None) -> list[ContractId]:
        expiries = self._contracts[product]
        if same := [each for each in expiries if _folded(each.maturity or "") == text]:
            return same
        if digits := self._month_digits(text, product):
            # A contract that the price files name by its expiry may expire in the month before its own. Only
            # Indian symbols, which end in FUT, are sure to give the month of the expiry.
            months = {each: _month(each, expiry, text.endswith("FUT")) for each, expiry in expiries.items()}
            found = [each for each, month in months.items() if month is not None and _fits(month, *digits)]
            if day and len(digits[1]) == 1:
                first = np.datetime64(day, "M") - 12
                return [each for each in found if first <= months[each] < first + 120]  # type: ignore[operator]
            return found
        wanted = _day(text)
        return [
            each
            for each, expiry in expiries.items()
            if wanted and expiry and abs(expiry - wanted) <= _SLACK and not _may_be_estimated(each, expiry)
        ]


def _month(contract: ContractId, expiry: date | None, by_expiry: bool = False) -> np.datetime64 | None:
    if not (contract.maturity and expiry):
        return None
    coded = contract_month(contract.maturity, np.datetime64(expiry))
    return np.datetime64(expiry, "M") if coded is None and by_expiry else coded


def _fits(month: np.datetime64, number: int, year: str) -> bool:
    return str(month).endswith(f"{year}-{number:02}")


def _may_be_estimated(contract: ContractId, expiry: date) -> bool:
    """Return whether the expiry may be the end of the month, which stands in where files give none."""
    return (expiry + timedelta(1)).day == 1 and _month(contract, expiry) == np.datetime64(expiry, "M")


def _day(text: str) -> date | None:
    with suppress(ValueError):
        return written_day(text) if len(text) > 6 else None
    return None
