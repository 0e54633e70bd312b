"""The outbox as the record of who has been told what. A message in it is never changed."""

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from email.headerregistry import Address
from email.message import EmailMessage
from pathlib import Path

from riskjobs.files import replacing
from riskjobs.report.email.addressing import envelope, headers_of
from riskjobs.report.names import slug

FIGURES_HEADER = "X-Riskjobs-Figures"
_NOBODY = ""


@dataclass(frozen=True)
class Envelope:
    """`corrects` is the Message-ID of the message whose figures this one replaces."""

    to: tuple[Address, ...]
    corrects: str | None


@dataclass(frozen=True)
class _Posted:
    path: Path
    number: int
    message_id: str
    figures: str
    readers: frozenset[str]


@dataclass(frozen=True)
class Thread:
    """One group's messages about one night. The caller must be their only writer."""

    outbox: Path
    night: date
    group: str

    def bring_up_to_date(
        self, to: Sequence[Address], figures: str, compose: Callable[[Envelope], EmailMessage]
    ) -> list[Path]:
        """Write to those who lack the `figures`, a digest. Return the messages that now stand for `to`."""
        readers = {address.addr_spec.lower(): [address] for address in to} or {_NOBODY: []}
        posted = list(self._posted())
        number = posted[-1].number if posted else 0
        last = {reader: message for message in posted for reader in message.readers}
        behind: dict[str | None, list[Address]] = {}
        standing = set()
        for reader, address in readers.items():
            seen = last.get(reader)
            if seen and seen.figures == figures:
                standing.add((seen.number, seen.path))
            else:
                behind.setdefault(seen.message_id if seen else None, []).extend(address)
        for corrects, addresses in behind.items():
            message = compose(Envelope(tuple(addresses), corrects))
            message[FIGURES_HEADER] = figures
            number += 1
            path = self.outbox / f"{self._stem}{number}.eml"
            with replacing(path) as draft:
                draft.write_bytes(message.as_bytes())
            standing.add((number, path))
        return [path for _, path in sorted(standing)]

    @property
    def _stem(self) -> str:
        return f"{self.night}-{slug(self.group)}-"

    def _posted(self) -> Iterator[_Posted]:
        pattern = re.compile(rf"{re.escape(self._stem)}(\d+)\.eml")
        named = (pattern.fullmatch(path.name) for path in self.outbox.glob(f"{self._stem}*.eml"))
        for number, path in sorted((int(match[1]), self.outbox / match[0]) for match in named if match):
            headers = headers_of(path.read_bytes())
            to = [reader.lower() for reader in envelope(headers)[1]]
            identity, figures = (
                str(headers.get(name, "")).strip() for name in ("Message-ID", FIGURES_HEADER)
            )
            yield _Posted(path, number, identity, figures, frozenset(to or [_NOBODY]))
