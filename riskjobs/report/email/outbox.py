"""The outbox as the record of who has been told what. A message in it is never changed."""

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from datetime import date, datetime
from email.headerregistry import Address
from email.message import EmailMessage
from pathlib import Path
from typing import NamedTuple

from riskjobs.files import replacing
from riskjobs.report.email.addressing import FIGURES_HEADER, envelope, headers_of
from riskjobs.report.email.corrections import Corrected
from riskjobs.report.names import slug

RUN_HEADER, _SECTIONS_HEADER = "X-Riskjobs-Run", "X-Riskjobs-Sections"
_NOBODY = ""


@dataclass(frozen=True)
class Envelope:
    """A message's recipients, and what it corrects.

    `corrects` is the Message-ID of the message whose figures this one replaces, and `corrected` how.
    """

    to: tuple[Address, ...]
    corrects: str | None
    corrected: Sequence[Corrected] = ()


class MessageContents(NamedTuple):
    """What a message tells: a digest of its figures, their run, and the sections that have figures."""

    figures: str
    run: int
    sections: frozenset[str]


@dataclass(frozen=True)
class OutboxMessage:
    """A message in the outbox. `written_at` is in UTC."""

    path: Path
    number: int
    message_id: str
    readers: frozenset[str]
    written_at: datetime
    figures: str
    run: int
    sections: frozenset[str]


@dataclass(frozen=True)
class Thread:
    """One group's messages about one night. The caller must be their only writer."""

    outbox: Path
    night: date
    group: str

    def bring_up_to_date(
        self,
        to: Sequence[Address],
        contents: MessageContents,
        compose: Callable[[Envelope], EmailMessage],
        corrected_since: Callable[[OutboxMessage], Sequence[Corrected] | None],
    ) -> list[Path]:
        """Write a message to those who lack the current figures.

        Return the current messages for `to`.
        """
        readers = {address.addr_spec.lower(): [address] for address in to} or {_NOBODY: []}
        posted = list(self.posted())
        number = posted[-1].number if posted else 0
        last = {reader: message for message in posted for reader in message.readers}
        by_last_message: dict[OutboxMessage | None, list[Address]] = {}
        for reader, address in readers.items():
            by_last_message.setdefault(last.get(reader), []).extend(address)
        standing = []
        for seen, addresses in by_last_message.items():
            due = Envelope(tuple(addresses), None)
            if seen:
                corrected = () if seen.figures == contents.figures else corrected_since(seen)
                if corrected or corrected is None:
                    due = Envelope(due.to, seen.message_id, corrected or ())
                elif contents.sections <= seen.sections:
                    standing.append((seen.number, seen.path))
                    continue
            number += 1
            standing.append((number, self._write(compose(due), contents, number)))
        return [path for _, path in sorted(standing)]

    def _write(self, message: EmailMessage, contents: MessageContents, number: int) -> Path:
        message[FIGURES_HEADER], message[RUN_HEADER] = contents.figures, str(contents.run)
        message[_SECTIONS_HEADER] = " ".join(sorted(contents.sections))
        path = self.outbox / f"{self._stem}{number}.eml"
        with replacing(path) as draft:
            draft.write_bytes(message.as_bytes())
        return path

    @property
    def _stem(self) -> str:
        return f"{self.night}-{slug(self.group)}-"

    def posted(self) -> Iterator[OutboxMessage]:
        pattern = re.compile(rf"{re.escape(self._stem)}(\d+)\.eml")
        named = (pattern.fullmatch(path.name) for path in self.outbox.glob(f"{self._stem}*.eml"))
        for number, path in sorted((int(match[1]), self.outbox / match[0]) for match in named if match):
            headers = headers_of(path.read_bytes())
            to = [reader.lower() for reader in envelope(headers)[1]]
            identity, figures, run, sections = (
                str(headers.get(name, "")).strip()
                for name in ("Message-ID", FIGURES_HEADER, RUN_HEADER, _SECTIONS_HEADER)
            )
            written = getattr(headers["Date"], "datetime", None) or datetime.min
            yield OutboxMessage(
                path,
                number,
                identity,
                frozenset(to or [_NOBODY]),
                written.replace(tzinfo=None),
                figures,
                int(run) if run.isdecimal() else 0,
                frozenset(sections.split()),
            )
