"""URL templates: `{start}` and `{end}` are dates, and `${NAME}` is a secret from the environment."""

import os
import re
from datetime import UTC, date, datetime, time
from urllib.parse import quote, urlsplit

import jdatetime

from riskjobs.errors import InputError

_SECRET = re.compile(r"\$\{([A-Za-z_]\w*)\}")
_DATE = re.compile(r"(?<!\$)\{(start|end|date)(?::([^{}]+))?\}")
_WRITTEN_SECRET = re.compile(r"(?i)[?&](api_?key|access_key|\w*token|secret|password)=(?!\$\{)[^&]")


def check_url(template: str) -> str:
    bare = _SECRET.sub("0", _DATE.sub("0", template))
    if "{" in bare or "}" in bare:
        raise ValueError(
            "the placeholders are {start}, {end}, {date} and ${NAME}; "
            "a date may have a format, as in {end:%Y%m%d}"
        )
    try:
        parts = urlsplit(bare)
        usable = parts.scheme in ("http", "https") and parts.hostname and parts.port != -1
    except ValueError:
        usable = False
    if not usable:
        raise ValueError("give a whole URL that begins with http:// or https://")
    if parts.password not in (None, "0") or _WRITTEN_SECRET.search(template):
        raise ValueError(
            "settings are recorded, so give the key or password from the environment, as ${NAME}"
        )
    return template


def url_name(template: str) -> str:
    """What messages and the store call a URL: no credentials, no query, and placeholders left unfilled."""
    return re.sub(r"^\w+://(?:[^/]*@)?|[?#].*", "", template)


def secrets_in(*templates: str) -> dict[str, str]:
    secrets = {}
    for name in _SECRET.findall(" ".join(templates)):
        secrets[name] = os.environ.get(name, "").strip()
        if not secrets[name]:
            raise InputError(f"the environment variable {name} is not set; export it where riskjobs runs")
    return secrets


def with_secrets(template: str, secrets: dict[str, str]) -> str:
    return _SECRET.sub(lambda found: secrets[found[1]], template)


def filled_url(template: str, start: date, end: date, secrets: dict[str, str]) -> str:
    dated = _DATE.sub(
        lambda found: _written(start if found[1] == "start" else end, found[1], found[2]), template
    )
    return with_secrets(dated, {name: quote(value, safe="") for name, value in secrets.items()})


def _written(day: date, which: str, pattern: str | None) -> str:
    if pattern == "unix":
        return str(int(datetime.combine(day, time.max if which == "end" else time.min, UTC).timestamp()))
    if pattern and pattern.startswith("jalali"):
        return jdatetime.date.fromgregorian(date=day).strftime(pattern.partition(":")[2] or "%Y/%m/%d")
    return day.strftime(pattern or "%Y-%m-%d")
