"""Make users' names safe for a file's name and for one line of text."""

import hashlib
import re
from urllib.parse import quote

_PLAIN = re.compile(r"[a-z0-9][a-z0-9_-]{0,59}")
# Controls, line separators, and the marks that would reverse the figures that follow a name.
_UNPRINTABLE = re.compile("[\x00-\x1f\x7f-\x9f\u2028\u2029\u202a-\u202e\u2066-\u2069]+")


def slug(name: str) -> str:
    """Return a safe file name, distinct for distinct names even on a file system that ignores case."""
    if _PLAIN.fullmatch(name):
        return name
    letters = "-".join(re.findall(r"[a-z0-9]+", name.lower()))[:40]
    return f"{letters or 'x'}.{hashlib.sha256(name.encode()).hexdigest()[:10]}"


def one_line(text: str) -> str:
    return _UNPRINTABLE.sub(" ", text)


def account_page(account: str) -> str:
    """Return an account's address.

    One page shows any account, so that a night does not write a file for each.
    """
    return f"account.html?name={quote(account, safe='')}"
