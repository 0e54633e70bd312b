"""The morning email of one group of recipients."""

import hashlib
from collections.abc import Collection
from dataclasses import dataclass
from email.headerregistry import Address
from email.message import EmailMessage
from functools import cached_property
from typing import Any
from uuid import uuid4

import css_inline
import numpy as np

from riskjobs.errors import InputError
from riskjobs.report.alerts import models
from riskjobs.report.alerts.verdict import Verdict
from riskjobs.report.data.contracts import Line
from riskjobs.report.data.desks import Desk, leading
from riskjobs.report.data.night import NightReport
from riskjobs.report.data.results import Columns, Row
from riskjobs.report.email import pictures
from riskjobs.report.email.addressing import POLICY, new_message
from riskjobs.report.email.corrections import corrections_csv
from riskjobs.report.email.figures import figures_of, instruments_told
from riskjobs.report.email.outbox import Envelope, MessageContents
from riskjobs.report.html.environment import Templates
from riskjobs.report.names import one_line
from riskjobs.settings.email import Part

# Gmail cuts a message short at 102 KB of encoded HTML.
LARGEST_HTML = 96_000

# How many lines of each table are shown, and how many alerts of a kind or corrected lines, until it fits.
_ALLOWANCES = ((40, 8), (30, 5), (20, 3), (10, 2), (4, 1), (0, 0))
_CHARTS = 3
# The columns that the templates stack by hand, to fit a narrow screen. Any other is added at the right.
_PLACED = ("price", "move", "margin", "change", "rate", "var", "es", "range", "model", "zone")


@dataclass(frozen=True)
class NightlyEmail:
    """The nightly email of a group that gets these `parts`. `link` is the address of the day's report."""

    report: NightReport
    parts: Collection[Part]
    templates: Templates
    sender: Address
    link: str

    @cached_property
    def verdict(self) -> Verdict:
        return self.report.verdict_for(self.parts)

    @cached_property
    def contents(self) -> MessageContents:
        """Summarise what the message tells. Wording, links and timings are not counted among its figures."""
        digest = hashlib.sha256(repr(figures_of(self.report, self.parts)).encode()).hexdigest()[:32]
        sections = {
            "contracts",
            *(part for part, found in self._optional.items() if found and part in self.parts),
        }
        return MessageContents(digest, self.report.results.run.run, frozenset(sections))

    def compose(self, envelope: Envelope) -> EmailMessage:
        report = self.report
        charts = [*self._profit_chart(), *self._charts()] if "charts" in self.parts else []
        context = report.context() | {
            "verdict": self.verdict,
            "partial": any(found and part not in self.parts for part, found in self._optional.items()),
            "parts": self.parts,
            "house": report.house if "accounts" in self.parts else None,
            "charts": charts,
            "placed": _PLACED,
            "link": self.link,
            "correction": envelope.corrects is not None,
            "corrected": envelope.corrected,
        }
        html, context = self._html(context)

        subject = one_line(self.templates.render("email/subject.txt", context))
        message = new_message(subject, self.sender, envelope.to, envelope.corrects)
        message.set_content(self.templates.render("email/message.txt", context), cte="quoted-printable")
        message.add_alternative(html, subtype="html", cte="quoted-printable")
        *_, page = message.iter_parts()
        for number, chart in enumerate(charts, 1):
            name = f"chart-{number}.png"
            page.add_related(
                chart.png, "image", "png", cid=f"<{chart.cid}>", filename=name, disposition="inline"
            )
        if "csv" in self.parts and report.results.settings.sets_margins:
            # As bytes, since line ends in text are rewritten on the way.
            content, name = report.margins_csv.encode(), f"margins-{report.results.night}.csv"
            message.add_attachment(content, "text", "csv", filename=name, params={"charset": "utf-8"})
        if len(envelope.corrected) > context["most_corrected"]:
            content, name = (
                corrections_csv(envelope.corrected).encode(),
                f"corrections-{report.results.night}.csv",
            )
            message.add_attachment(content, "text", "csv", filename=name, params={"charset": "utf-8"})
        return message

    @cached_property
    def _optional(self) -> dict[Part, bool]:
        """Whether the workspace has portfolios, and accounts. A group's verdict may leave them out."""
        report = self.report
        return {
            "portfolios": bool(report.desks or report.lines_of_kind("portfolio")),
            "accounts": bool(report.house or report.results.rows("account_problems")),
        }

    @cached_property
    def _tables(self) -> dict[str, list[Line]]:
        portfolios = self.report.lines_of_kind("portfolio") if "portfolios" in self.parts else []
        return {"contracts": instruments_told(self.report, self.parts), "portfolios": portfolios}

    @cached_property
    def _desks(self) -> list[Desk]:
        return list(self.report.desks.values()) if "portfolios" in self.parts else []

    def _shown_desks(self, most: int) -> Row:
        """Return the desks of the first screen, and as many of those that need action as fit."""
        first = {desk.name for desk in leading(self._desks)}
        shown = [desk for desk in self._desks if desk.name in first or desk.name in self.report.flagged]
        return Row(
            lines=(self._desks if len(self._desks) <= most // 2 else shown)[: max(most, 1)],
            total=len(self._desks),
        )

    def _html(self, context: dict[str, Any]) -> tuple[str, dict[str, Any]]:
        """The fullest message that is small enough, and the context that made it."""
        inliner = css_inline.CSSInliner(
            extra_css=self.templates.source("email/message.css"),
            style_tags="keep",
            link_tags="remove",
            minify_css=True,
        )
        for lines, alerts in _ALLOWANCES:
            tables = {
                part: self._shortened(every, lines)
                for part, every in self._tables.items()
                if part in self.parts
            }
            shown = context | {
                "tables": tables,
                "desks": self._shown_desks(lines),
                "most_alerts": alerts,
                "most_corrected": alerts,
            }
            html = inliner.inline(self.templates.render("email/message.html", shown))
            trial = EmailMessage(POLICY)
            trial.set_content(html, subtype="html", cte="quoted-printable")
            if len(trial.as_bytes()) < LARGEST_HTML:
                return html, shown
        raise InputError(
            "the workspace's templates/email make over 100 KB of HTML with no figures; shorten them"
        )

    def _shortened(self, lines: list[Line], most: int) -> Row:
        """Return at most `most` lines, preferring those that need action."""
        if len(lines) > most:
            lines = sorted(lines, key=lambda line: line.subject.instrument not in self.report.flagged)
        return Row(lines=lines[:most], total=len(lines))

    def _profit_chart(self) -> list[Row]:
        top = self.report.top_desk if self._desks else None
        if not (top and top.track):
            return []
        png = pictures.profits_picture(top.track, top.sign, self.report.dates)
        return [
            Row(subject=top.subject, desk=True, cid=f"{uuid4().hex}@riskjobs", png=png, width=pictures.WIDTH)
        ]

    def _charts(self) -> list[Row]:
        """Chart the subjects with an alert about VaR, breaches first, or else the nearest to a breach."""
        report, found = self.report, []
        for name, lines in report.lines.items():
            subject, tracks = lines[0].subject, report.results.tracks_of(name)
            shown = lines[0].margined and name not in report.desks
            if tracks and shown and (subject.kind == "instrument" or "portfolios" in self.parts):
                kinds = {alert.kind for alert in report.verdict_on(name).alerts}
                problems = [rule.kind in kinds for rule in (models.breach, models.limit, models.rejected)]
                found.append((problems, _last_use(tracks), subject))
        found.sort(key=lambda item: item[:2], reverse=True)
        chosen = [item for item in found[:_CHARTS] if any(item[0])] or found[:1]
        whole = report.results.with_whole_tracks([subject.instrument for *_, subject in chosen])
        return [
            Row(
                subject=subject,
                desk=False,
                nearest=not any(problems) and len(found) > 1,
                cid=f"{uuid4().hex}@riskjobs",
                png=pictures.losses_picture(whole.tracks_of(subject.instrument), subject.unit, report.dates),
                width=pictures.WIDTH,
            )
            for problems, _, subject in chosen
        ]


def _last_use(tracks: dict[str, Columns]) -> float:
    """The latest loss as a share of its VaR, on the side where that is highest."""
    shares = [0.0]
    for track in tracks.values():
        known = np.isfinite(track["loss"]) & (track["var"] > 0)
        shares += (track["loss"][known][-1:] / track["var"][known][-1:]).tolist()
    return max(shares)
