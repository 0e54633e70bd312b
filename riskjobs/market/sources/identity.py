"""What a URL was asked for, so that a different question is not answered with a few more days."""

import hashlib
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date

from riskjobs.market.sources.feed import Feed, Source
from riskjobs.market.sources.urls import url_name


@dataclass(frozen=True)
class Identity:
    """What a URL was asked for.

    `query` is a hash of the URL's query as the settings write it, where secrets are only names.
    """

    query: str
    since: date

    @classmethod
    def of(cls, url: str, since: date) -> "Identity":
        terms = sorted(url.partition("#")[0].partition("?")[2].split("&"))
        return cls(hashlib.sha256("&".join(terms).encode()).hexdigest()[:16], since)


@dataclass(frozen=True)
class UrlRequest:
    """One URL to download. `known` is what it was last asked for, if it has been."""

    name: str
    source: Source
    known: Identity | None = None

    @property
    def identity(self) -> Identity:
        return Identity.of(self.source.url or "", self.source.since)

    @property
    def changed(self) -> bool:
        """Whether it may now be another series."""
        return self.known is not None and self.known.query != self.identity.query

    @property
    def whole(self) -> bool:
        """Whether to ask from `since` again, and not only for the latest days."""
        return self.changed or (self.known is not None and self.source.since < self.known.since)


def url_requests(feed: Feed, known: Mapping[str, Identity]) -> list[UrlRequest]:
    requests: dict[str, UrlRequest] = {}
    for position, source in enumerate((feed, *feed.sources)):
        if source.url:
            name = url_name(source.url)
            name = f"{name} ({position})" if name in requests else name
            requests[name] = UrlRequest(name, source, known.get(name))
    return list(requests.values())
