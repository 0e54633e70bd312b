"""### Prices

Runs after each close of the `[schedule]` calendar, and loads the day's prices. It then updates the
`riskjobs.prices` asset, which starts **riskjobs_night**.

Missed days catch up in order. Backfill this DAG to run past nights; those send no email.
"""

from datetime import UTC, datetime, timedelta

from airflow.sdk import get_current_context, task
from riskjobs_timetable import TradingDays

from riskjobs.airflow import site
from riskjobs.airflow.dates import RunTrigger
from riskjobs.airflow.loading import load_ahead_of
from riskjobs.airflow.policy import EARLIEST, PRICES, risk_dag

operations = site.operations()
schedule, side_shards = operations.timing, site.side_shards(operations)


@task.sensor(
    mode="reschedule",
    poke_interval=60 * schedule.poll_minutes,
    # The cut-off ends the wait, and the night goes ahead. This limit is only a backstop.
    timeout=timedelta(days=14).total_seconds(),
    outlets=[PRICES],
    priority_weight=100,
)
def load_prices() -> bool:
    """Loads the inbox and the URLs. While a price is missing it looks again, holding no worker.

    **Waiting?** The log names the missing instruments and the cut-off, at which the night goes ahead
    without them. **Failed?** The log's last lines say what to correct; then clear this task.
    """
    from riskjobs.airflow import steps

    context = get_current_context()
    tonight = steps.load_prices(
        site.workspace(), RunTrigger.by(context), datetime.now(UTC), bool(side_shards)
    )
    if tonight:
        context["outlet_events"][PRICES].extra = {"as_of": str(tonight.night), "send": tonight.send}
    return tonight is not None


with risk_dag(
    site.PRICES_DAG,
    as_of="The trading day to load. Empty means the last one that has closed.",
    deadline_minutes=schedule.cut_off_minutes + schedule.deadline_minutes,
    description="Load each trading day's prices, waiting for late ones until the cut-off",
    doc_md=__doc__,
    schedule=TradingDays(schedule),
    start_date=EARLIEST,
    catchup=True,
) as dag:
    loaded = load_prices()
    if side_shards:
        load_ahead_of(loaded, side_shards)
