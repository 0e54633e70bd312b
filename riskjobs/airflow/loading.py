"""The mapped task that loads the prices of many instruments in shards, before `load_prices` checks them."""

from inspect import getdoc
from typing import Any

from airflow.sdk import get_current_context, task

from riskjobs.airflow import site
from riskjobs.airflow.dates import RunTrigger


@task(pool=site.MODELS_POOL, priority_weight=100)
def load(shard: int, shards: int) -> None:
    """Loads the files and URLs of one shard of the instruments. A bad source does not fail it.

    **Failed?** Correct what the log names, and clear this task.
    """
    from riskjobs.airflow import steps

    steps.load_shard(site.workspace(), RunTrigger.by(get_current_context()), shard, shards)


def load_ahead_of(following: Any, shards: int) -> None:
    (
        load.override(doc_md=getdoc(load.function)).partial(shards=shards).expand(shard=[*range(shards)])
        >> following
    )
