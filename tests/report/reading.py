"""Read pages and messages as their readers see them."""

import base64
import email
import email.policy
import json
import re
import zlib
from datetime import date, timedelta
from decimal import Decimal
from html.parser import HTMLParser
from xml.etree.ElementTree import TreeBuilder

_VOID = {"meta", "link", "br", "input", "img"}


class _Parser(HTMLParser):
    def __init__(self):
        super().__init__()
        self.tree = TreeBuilder()

    def handle_starttag(self, tag, attributes):
        self.tree.start(tag, {name: value or "" for name, value in attributes})
        if tag in _VOID:
            self.tree.end(tag).tail = None
            self.tree.data(" ")

    def handle_endtag(self, tag):
        assert self.tree.end(tag).tag == tag

    def handle_data(self, data):
        self.tree.data(data)


def parse(html):
    parser = _Parser()
    parser.feed(html)
    return parser.tree.close()


def source(path):
    """A page's HTML, put together as the browser does it if the page is packed."""
    html = path.read_text("utf-8")
    if not (packed := re.search('<script id="packed".*?>(.*?)<', html)):
        return html
    order, own = json.loads(zlib.decompress(base64.b64decode(packed[1])))
    phrases, own = [], iter(own)
    for name in re.findall(r'src="(phrases-\w+\.js)"', html):
        phrases = json.loads(path.with_name(name).read_text().partition("=")[2].rstrip(";\n"))
    return "".join(phrases[number] if number else next(own) for number in order)


def page(path):
    return parse(source(path))


def text(element):
    return " ".join("".join(element.itertext()).replace("\u2060", "").replace("\u200e", "").split())


def of_class(element, name):
    return [child for child in element.iter() if name in child.get("class", "").split()]


def figures(words):
    return [
        Decimal(found.replace(",", "").replace("−", "-")) for found in re.findall(r"−?\d[\d,]*\.?\d*", words)
    ]


def agrees(shown, stored):
    """Whether a figure is the stored one, rounded to the decimals shown."""
    return abs(shown - Decimal(str(stored))) <= Decimal("0.5000001").scaleb(shown.as_tuple().exponent)


def alerts(overview):
    """{heading: {name: sentence}}"""
    return {
        text(topic.find("b")): {text(line.find("a")): text(line.find("span")) for line in topic.iter("li")}
        for topic in of_class(overview, "alerts")
    }


def charts(document):
    return {
        text(figure.find(".//b")): _plotted(json.loads(figure.find("script").text))
        for figure in document.iter("figure")
    }


def _plotted(chart):
    def values(places, steps):
        units = 0
        return [None if step is None else (units := units + step) / 10**places for step in steps]

    if "steps" in chart["x"]:
        chart["x"] = values(**chart["x"])
        if "x_title" not in chart:
            chart["x"] = [str(date(1970, 1, 1) + timedelta(days)) for days in chart["x"]]
    return chart | {"lines": [line | {"y": values(**line["y"])} for line in chart["lines"]]}


def message(path):
    return email.message_from_bytes(path.read_bytes(), policy=email.policy.default)


def body(letter, kind):
    return letter.get_body((kind,)).get_content()


def contents(folder):
    return {path.relative_to(folder): path.read_bytes() for path in folder.rglob("*") if path.is_file()}
