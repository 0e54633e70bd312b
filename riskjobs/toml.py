"""Read a TOML file that a user wrote, within limits on its size and depth."""

import codecs
import re
import tomllib
from pathlib import Path
from typing import Any

from riskjobs.errors import InputError

_MOST_MEGABYTES = 8
_MOST_LEVELS = 32
_KEY_PART = r"""[ \t]*+(?:[\w-]++|"(?:[^"\\\n]|\\.)*+"|'[^'\n]*+')[ \t]*+\."""
# The parser's memory grows with the square of a dotted key's length, so such a key must not reach it.
_LONG_KEY = re.compile(rf"(?:^|[\[{{,])(?:{_KEY_PART}){{{_MOST_LEVELS}}}", re.MULTILINE)


def read_toml(path: Path) -> dict[str, Any]:
    """Return the file's tables. Whatever is wrong with its content is an InputError that names the file."""
    text = _text(path)
    try:
        if not _LONG_KEY.search(text) and _depth(tables := tomllib.loads(text)) <= _MOST_LEVELS:
            return tables
    except RecursionError:
        pass
    except tomllib.TOMLDecodeError as error:
        hint = "; write a path with forward slashes" if "\\" in str(error) or "hex" in str(error) else ""
        raise InputError(f"{path} is not valid TOML: {error}{hint}") from None
    except ValueError:
        raise InputError(f"{path} is not valid TOML: a number has thousands of digits") from None
    raise InputError(f"{path} nests tables or lists more than {_MOST_LEVELS} deep, which no setting needs")


def _text(path: Path) -> str:
    with path.open("rb") as file:
        content = file.read(_MOST_MEGABYTES * 10**6)
        if file.read(1):
            raise InputError(f"{path} is over the limit of {_MOST_MEGABYTES} MB; is it the right file?")
    wide = content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    try:
        return re.sub(r"\r\n?", "\n", content.decode("utf-16" if wide else "utf-8-sig"))
    except UnicodeDecodeError as error:
        line = content.count(b"\n", 0, error.start) + 1
        raise InputError(f"{path} line {line}: this is not UTF-8 text; save the file as UTF-8") from None


def _depth(value: object) -> int:
    if isinstance(value, dict | list):
        return 1 + max(map(_depth, value.values() if isinstance(value, dict) else value), default=0)
    # Python refuses to print a number of thousands of digits, and so would a message about its setting.
    repr(value)
    return 0
