"""Know that a night's report and messages would come out as they stand, without making them.

The record is only a cache: without it they are made again, and what is the same is left alone.
"""

import json
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import date
from functools import cached_property
from pathlib import Path
from typing import Any, Self

import pyarrow as pa

from riskjobs import __version__
from riskjobs.files import replacing
from riskjobs.jobs.digests import digest, marks_of
from riskjobs.report.html.folder import chart_library


@dataclass(frozen=True)
class LastPublication:
    """The record of the workspace at `root`, against the `inputs` that the night's report has now."""

    root: Path
    night: date
    inputs: str

    @classmethod
    def of(cls, root: Path, runs: pa.Table, withheld: bool) -> Self:
        """`runs` are the versions of the night, latest first. The templates are the other input."""
        versions = repr(runs.drop_columns("settings").to_pylist())
        templates = marks_of((root / "templates").rglob("*"))
        return cls(
            root,
            runs["as_of"][0].as_py(),
            digest(__version__, ascii(root), versions, str(withheld), templates),
        )

    def report_stands(self) -> bool:
        """Whether the report was made of the same inputs, and none of its files has been touched since."""
        return self._record.get("inputs") == self.inputs and self._record.get("report") == self._report()

    def told(self, addressing: str) -> tuple[tuple[Path, ...], str] | None:
        """The messages and the verdict, if the outbox is as it was, and so is who is written to."""
        if self._record.get("outbox") != self._outbox(addressing):
            return None
        return tuple(self.root / "outbox" / name for name in self._record["messages"]), self._record[
            "verdict"
        ]

    def remember(self, addressing: str, messages: Sequence[Path], verdict: str) -> None:
        record = {"inputs": self.inputs, "report": self._report(), "outbox": self._outbox(addressing)}
        with replacing(self._file) as draft:
            draft.write_text(
                json.dumps(record | {"messages": [m.name for m in messages], "verdict": verdict})
            )

    @cached_property
    def _record(self) -> dict[str, Any]:
        with suppress(OSError, ValueError, TypeError):
            return dict(json.loads(self._file.read_bytes()))
        return {}

    @property
    def _file(self) -> Path:
        return self.root / "store" / "publication.json"

    def _report(self) -> str:
        reports = self.root / "reports"
        return marks_of([reports / "assets" / chart_library()[1], *(reports / str(self.night)).glob("*")])

    def _outbox(self, addressing: str) -> str:
        outbox = self.root / "outbox"
        files = [*outbox.glob(f"{self.night}-*.eml"), outbox / "variation" / f"{self.night}.json"]
        return digest(addressing, marks_of(files))
