"""Alerts about what a portfolio holds."""

from collections.abc import Iterator

from riskjobs.errors import some_of
from riskjobs.report.alerts.kinds import AlertKind, Check, Review, of_each_subject


@of_each_subject(
    AlertKind(
        "left-out",
        "holding left out",
        "holdings left out",
        Check.PRICES,
        todo="The figures may be too low. Fix the holdings or add the prices, and run the night again.",
    )
)
def left_out(review: Review) -> Iterator[str]:
    yield from (row.problem for row in review.rows("holding_remarks") if row.problem)


@of_each_subject(
    AlertKind(
        "suspect-holdings",
        "suspect file of holdings",
        "suspect files of holdings",
        todo="Check that the files of holdings are whole and the latest. If not, fix them and run the night "
        "again. Remove the files of a desk that has closed.",
    )
)
def suspect_holdings(review: Review) -> Iterator[str]:
    yield from (row.note for row in review.rows("desks") if row.note)


@of_each_subject(
    AlertKind(
        "holdings-note",
        "note on the holdings",
        "notes on the holdings",
        todo="Add earlier prices, if there are any.",
        needs_action=False,
    )
)
def holdings_note(review: Review) -> Iterator[str]:
    if young := [row.asset for row in review.rows("holding_remarks") if row.estimated_until]:
        yield f"The history of {some_of(young, 8)} is short, and its earlier moves are estimated"
