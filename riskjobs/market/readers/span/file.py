"""Read a SPAN XML file as a stream, keeping only the products that are wanted."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple
from xml.etree.ElementTree import Element

from riskjobs.errors import InputError
from riskjobs.market.readers.span.commodities import (
    commodity_of,
    commodity_refusal,
    inter_spreads,
    other_method,
    other_spreads,
    tiers_of,
)
from riskjobs.market.readers.span.parameters import (
    FUTURE,
    SCENARIOS,
    SpanContract,
    SpanHeader,
    SpanParameters,
)
from riskjobs.market.readers.span.stream import day, elements, in_rate_set, is_set, number, text

MOST_CONTRACTS = 1_000_000
_OPTIONS = ("oofPf", "oopPf", "ooePf")
_HEADER = frozenset({"created", "date", "isSetl", "ec"})
_READ = frozenset({"pfCode", "series", "ccDef", "dSpread", "sSpread", "exchange", "clearingOrg"})


def read_span_header(path: Path) -> SpanHeader:
    """Read whose file it is, and of which day. Only its beginning is read."""
    found: dict[str, str] = {}
    for element in elements(path, _HEADER):
        found.setdefault(element.tag, (element.text or "").strip())
        if element.tag == "ec" or element.tag not in _HEADER:
            break
    if (business_date := day(found.get("date", ""))) is None:
        raise InputError(f"{path.name} cannot be read as a SPAN file: it has no business date")
    settled = found.get("isSetl", "1").lower() in ("1", "true")
    return SpanHeader(found.get("ec", ""), business_date, settled, found.get("created", ""))


def read_span(path: Path, products: Collection[str] | None = None) -> SpanParameters:
    """Read a SPAN file. With `products`, only those futures and options are kept, and the options on them."""
    header, parts = (
        read_span_header(path),
        _Parts(None if products is None else {n.upper() for n in products}),
    )
    try:
        for element in elements(path, _READ):
            parts.take(element)
        return parts.parameters(header)
    except InputError:
        raise
    except ValueError as error:
        raise InputError(f"{path.name} cannot be read as a SPAN file: {error}") from None


class _Line(NamedTuple):
    """A future or an option as the file writes it. Its numbers are read only if its family is wanted."""

    right: str
    strike: str
    price: str
    size: str
    scale: str
    losses: list[str | None]
    delta: str

    @classmethod
    def of(cls, element: Element) -> "_Line":
        array = next(iter(in_rate_set(element, "ra")), Element("ra"))
        right, strike, price, size, scale = (text(element, tag) for tag in ("o", "k", "p", "cvf", "sc"))
        losses = [loss.text for loss in array.findall("a")]
        return cls(right or FUTURE, strike or "0", price, size, scale, losses, text(array, "d"))


class _Family(NamedTuple):
    """`groups` has each future with its one line, or each series with its options."""

    element: Element
    groups: list[tuple[Element, list[_Line]]]


@dataclass
class _Parts:
    """What has been kept of the file so far. A family is `unplaced` until its exchange has been read."""

    wanted: set[str] | None
    codes: set[str] = field(default_factory=set)
    series: list[tuple[Element, list[_Line]]] = field(default_factory=list)
    unplaced: list[_Family] = field(default_factory=list)
    families: dict[tuple[str, str], _Family] = field(default_factory=dict)
    unplaced_periods: dict[tuple[str, str], str] = field(default_factory=dict)
    periods: dict[tuple[str, str, str], str] = field(default_factory=dict)
    clearing_houses: list[Element] = field(default_factory=list)
    count: int = 0

    def take(self, element: Element) -> None:
        if element.tag == "pfCode":
            self.codes.add((element.text or "").strip().upper())
        elif element.tag == "series":
            # A family names itself and its underlying before its series, so most of a file is passed over.
            if self.wanted is None or not self.codes or self.codes & self.wanted:
                self.series.append((element, [_Line.of(option) for option in element.findall("opt")]))
            element[:] = [child for child in element if child.tag != "opt"]
        elif element.tag.endswith("Pf"):
            self._take_family(element)
        elif element.tag == "exchange":
            name = text(element, "exch")
            self.families |= {(name, text(each.element, "pfId")): each for each in self.unplaced}
            self.periods |= {(name, *key): period for key, period in self.unplaced_periods.items()}
            self.unplaced, self.unplaced_periods = [], {}
        elif element.tag == "clearingOrg":
            self.clearing_houses.append(element)

    def _take_family(self, element: Element) -> None:
        futures, groups = element.findall("fut"), self.series
        self.series, self.codes = [], set()
        self.unplaced_periods |= {(text(element, "pfId"), text(f, "cId")): text(f, "pe") for f in futures}
        codes = [text(element, "pfCode"), *([text(element, "undPf/pfCode")] if groups else [])]
        if self.wanted is not None and not any(code.upper() in self.wanted for code in codes):
            element.clear()
            return
        self.unplaced.append(_Family(element, groups or [(each, [_Line.of(each)]) for each in futures]))
        self.count += len(futures) + sum(len(lines) for _, lines in groups)
        if self.count > MOST_CONTRACTS:
            raise ValueError(f"the products held have over {MOST_CONTRACTS:,} contracts, which is the limit")

    def parameters(self, header: SpanHeader) -> SpanParameters:
        if len(self.clearing_houses) != 1:
            raise ValueError(f"it has {len(self.clearing_houses)} parts <clearingOrg>, and one is needed")
        (house,), contracts, commodities, tiers = self.clearing_houses, list[SpanContract](), {}, {}
        unlinked = dict(self.families)
        for definition in house.findall("ccDef"):
            name = text(definition, "cc")
            for link in definition.findall("pfLink"):
                if family := self.families.get(key := (text(link, "exch"), text(link, "pfId"))):
                    unlinked.pop(key, None)
                    contracts += self._contracts(family, link, definition, house)
                    commodities[name] = commodity_of(definition, house)
                    tiers[name] = tiers_of(definition, "interTiers")
        for family in unlinked.values():
            loose = self._contracts(family, Element("pfLink"), Element("ccDef"), house)
            contracts += [
                each._replace(refusal="a product outside every combined commodity") for each in loose
            ]
        return SpanParameters(
            header,
            tuple(contracts),
            commodities,
            tuple(inter_spreads(house, tiers)),
            tuple(each for each in other_spreads(house) if commodities.keys() & set(each.commodities)),
            tuple(
                (text(each, "fromCur"), text(each, "toCur"), number(text(each, "factor")))
                for each in house.findall("curConv")
            ),
        )

    def _contracts(
        self, family: _Family, link: Element, definition: Element, house: Element
    ) -> Iterator[SpanContract]:
        element, commodity = family.element, text(definition, "cc")
        product, refusal = text(element, "pfCode"), _refusal(element, link, definition, house)
        premium = element.tag in _OPTIONS and text(element, "valueMeth").upper() != "FUT"
        underlying = text(element, "undPf/pfCode") if element.tag in _OPTIONS else product
        linked, by_contract = _factor(text(link, "sc")) or 1.0, is_set(house, "isContractScale")
        for group, lines in family.groups:
            period, expiry = text(group, "pe"), day(text(group, "setlDate"))
            future = text(group, "undC/exch"), text(group, "undC/pfId"), text(group, "undC/cId")
            month = self.periods.get(future, "") if element.tag == "oofPf" else period
            sizes, shared_scale = (text(group, "cvf"), text(element, "cvf")), text(group, "sc")
            for line in lines:
                line_scale = _factor(line.scale, shared_scale) or 1.0
                scale, size = line_scale if line_scale != 1 else linked, _factor(line.size, *sizes)
                faults = {
                    f"a risk array of {len(line.losses)} scenarios": len(line.losses) != SCENARIOS,
                    "an option on a future that it does not list": not month,
                    "the value of an option with no size or price": premium and not (size and line.price),
                    "isContractScale": by_contract and scale != 1,
                    "two scaling factors": linked not in (1, scale),
                }
                fault = refusal or next((name for name, found in faults.items() if found), "")
                worth = _factor(line.price) * size
                yield SpanContract(
                    *(product, period, line.right.upper(), number(line.strike), expiry, underlying, month),
                    losses=() if fault else tuple(map(number, line.losses)),
                    delta=0 if fault else number(line.delta) * scale,
                    value=worth if premium else 0,
                    worth=worth,
                    commodity=commodity,
                    scale=scale,
                    refusal=fault,
                )


def _factor(*given: str) -> float:
    """The first of the figures that is stated and is not zero, or else zero."""
    return next(filter(None, (number(each) for each in given if each)), 0.0)


def _refusal(family: Element, link: Element, definition: Element, house: Element) -> str:
    """What every position in a family needs and we do not compute."""
    asked = [commodity_refusal(definition), other_method(link, "cmbMeth", ["NONE"])]
    asked += [] if family.tag in ("futPf", *_OPTIONS) else [f"products of the kind {family.tag}"]
    asked += ["applyBasisRisk"] if is_set(link, "applyBasisRisk") else []
    if family.tag in _OPTIONS:
        asked += [other_method(family, "valueMeth", ["EQTY", "FUT"])]
        asked += [other_method(definition, "somMeth", ["GROSS", "MAX"])]
        if text(family, "currency") not in ("", text(definition, "currency")):
            asked += ["premiums in another currency than their margin"]
    if family.tag == "oopPf":
        asked += [other_method(link if text(link, "oopDeltaMeth") else house, "oopDeltaMeth", ["PERIOD"])]
    return next(filter(None, asked), "")
