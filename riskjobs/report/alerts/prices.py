"""Alerts about an instrument's prices and its state for the night."""

from collections.abc import Iterator

from riskjobs.report.alerts.kinds import AlertKind, Check, Review, of_each_subject


@of_each_subject(
    AlertKind("failure", "failure", check=Check.PRICES, todo="Fix the cause, and run the night again.")
)
def failure(review: Review) -> Iterator[str]:
    if review.subject.state == "failed" and (_is_outermost(review) or not _has_figures(review)):
        yield review.subject.reason


@of_each_subject(
    AlertKind(
        "held-price",
        "held price",
        check=Check.PRICES,
        todo="Check the price against another source, decide it, and run the night again.",
    )
)
def held_price(review: Review) -> Iterator[str]:
    if review.subject.state == "held" and _is_outermost(review):
        yield review.subject.reason
    for finding in review.rows("findings"):
        if (finding.kind, finding.severity) == (
            "maturity",
            "hold",
        ) and finding.message != review.subject.reason:
            yield finding.message


@of_each_subject(
    AlertKind(
        "stale-price",
        "stale price",
        check=Check.PRICES,
        todo="Get the price from its source. If the market was shut, add the day to its calendar.",
    )
)
def stale_price(review: Review) -> Iterator[str]:
    subject = review.subject
    if subject.state == "stale" and subject.kind == "instrument":
        yield f"No price since {review.dates.short(subject.last_date)}, though the market was open"
    elif subject.state == "stale" and _is_outermost(review):
        yield subject.reason


@of_each_subject(
    AlertKind(
        "option-file",
        "option file problem",
        check=Check.PRICES,
        todo="Fix the file, and run the night again.",
    )
)
def option_file(review: Review) -> Iterator[str]:
    for finding in review.rows("findings"):
        if finding.kind == "options" and (finding.severity == "error" or finding.date > review.subject.seen):
            yield finding.message


@of_each_subject(
    AlertKind(
        "price-warning",
        "price warning",
        todo="Check the price against another source, and correct it if it is wrong.",
        needs_action=False,
        about_prices=True,
    )
)
def price_warning(review: Review) -> Iterator[str]:
    for finding in review.rows("findings"):
        is_new = finding.date and finding.date > review.subject.seen
        if finding.severity == "warning" and is_new and finding.kind != "options":
            yield finding.message


def _is_outermost(review: Review) -> bool:
    """Return whether this is no part of another portfolio, whose alerts about prices it would repeat."""
    return not any(row.parent for row in review.rows("desks"))


def _has_figures(review: Review) -> bool:
    return any(row.var is not None for row in review.rows("desks"))
