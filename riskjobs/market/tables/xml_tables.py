"""The tables inside an XML document: one for each kind of element that holds values."""

from collections import defaultdict
from xml.etree import ElementTree

from riskjobs.errors import InputError
from riskjobs.market.tables.grid import MAX_CELLS, Grid, check_shape
from riskjobs.market.tables.json_tables import from_records


def xml_grids(text: str, source: str) -> list[Grid]:
    """Return a grid for each kind of element.

    A row has its element's attributes and plain children, and the attributes of the elements around it.
    """
    if text.count("<") + text.count("=") > MAX_CELLS or "<!ENTITY" in text:
        raise InputError(f"{source} is XML with entities or over {MAX_CELLS:,} values; export it as CSV")
    try:
        waiting = [(ElementTree.fromstring(text.strip()), dict[str, str]())]
    except ElementTree.ParseError as error:
        raise InputError(f"{source} is broken XML ({error}). If it was cut short, fetch it again") from None
    tables = defaultdict(list)
    while waiting:
        element, around = waiting.pop()
        listing = element.attrib and not any((each.text or "").strip() for each in element)
        inner = [each for each in element if len(each) or each.attrib or listing]
        plain, attributes = (
            {_name(each): (each.text or "").strip() for each in element},
            around | element.attrib,
        )
        check_shape(source, len(inner), len(attributes))
        waiting += [(each, attributes) for each in reversed(inner)]
        if not inner:
            # An empty list, such as <Trades/>, gives a header and no row.
            tables[_name(element)].append(
                attributes | plain if element.attrib or plain else dict.fromkeys(attributes, "")
            )
    grids = []
    for name, records in tables.items():
        header, rows = from_records(records, source)
        lines, described = range(len(rows) + 1), f'XML, in its elements "{name}"'
        grids.append(Grid(source, [header, *rows], lines, described, "record", name, point_is_decimal=True))
    return grids


def _name(element: ElementTree.Element) -> str:
    return element.tag.rpartition("}")[2]
