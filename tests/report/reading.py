"""Read pages and messages as their readers see them."""

import email
import email.policy
import json
import re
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


def page(path):
    return parse(path.read_text("utf-8"))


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
        text(figure.find(".//b")): json.loads(figure.find("script").text)
        for figure in document.iter("figure")
    }


def message(path):
    return email.message_from_bytes(path.read_bytes(), policy=email.policy.default)


def body(letter, kind):
    return letter.get_body((kind,)).get_content()


def contents(folder):
    return {path.relative_to(folder): path.read_bytes() for path in folder.rglob("*") if path.is_file()}
