"""Alerts about an exchange's calendar whose holidays are known only up to some day."""

from collections.abc import Iterator
from datetime import date, timedelta

from riskjobs.market.calendars.trading_days import known_until
from riskjobs.report.alerts.kinds import AlertKind, Review, of_each_subject

_NOTICE = timedelta(days=30)
_FIX = "Upgrade the package exchange_calendars, or give the calendar as a table of weekdays and holidays."


@of_each_subject(AlertKind("calendar-ended", "calendar run out", "calendars run out", todo=_FIX))
def calendar_ended(review: Review) -> Iterator[str]:
    for name, end, day in _bounded(review):
        if day > end:
            yield f"The holidays of {name} end on {review.dates.short(end)}, so every weekday counts as open"


@of_each_subject(
    AlertKind(
        "calendar-ending", "calendar running out", "calendars running out", todo=_FIX, needs_action=False
    )
)
def calendar_ending(review: Review) -> Iterator[str]:
    for name, end, day in _bounded(review):
        if end - _NOTICE < day <= end:
            yield f"The holidays of {name} are known only up to {review.dates.short(end)}. {_FIX}"


def _bounded(review: Review) -> Iterator[tuple[str, date, date]]:
    """The instrument's calendar if it has an end, that end, and the day at risk."""
    subject = review.subject
    instrument = review.results.settings.instruments.get(subject.instrument)
    if instrument and isinstance(name := instrument.calendar, str) and (end := known_until(name)):
        yield name, end, (subject.next_date or subject.night).date()
