"""What a load keeps of each instrument so that the next need look only at what is new."""

from collections.abc import Mapping
from contextlib import suppress

import pandas as pd
from pydantic import BaseModel, ConfigDict, ValidationError

from riskjobs.market.checkpoints import Checkpoint
from riskjobs.market.sources.feed import Feed
from riskjobs.market.sources.inbox import OldFiles
from riskjobs.market.sources.intake import recipe
from riskjobs.store.access import Reader, Writer


class LoadCache(BaseModel):
    """What is kept of an instrument's last load.

    `recipe` hashes the settings with which the files were read.
    """

    model_config = ConfigDict(frozen=True, extra="forbid", ser_json_inf_nan="constants")

    recipe: str = ""
    old_files: OldFiles | None = None
    checkpoint: Checkpoint | None = None


def read_caches(store: Reader, feeds: Mapping[str, Feed]) -> dict[str, LoadCache]:
    """An instrument's is empty if it was made with other settings, or by code that kept something else."""
    caches = {name: LoadCache(recipe=recipe(feed, feed)) for name, feed in feeds.items()}
    for name, text in store.mapping("prices/cache/read", instruments=list(feeds)).items():
        with suppress(ValidationError):
            cache = LoadCache.model_validate_json(text)
            if cache.recipe == caches[name].recipe and not feeds[name].sources:
                caches[name] = cache
    return caches


def keep_caches(store: Writer, caches: Mapping[str, str | None]) -> None:
    """Whatever changes an instrument's prices must give its cache as JSON, or None to have it forgotten."""
    if caches:
        states = pd.DataFrame({"instrument": list(caches), "state": list(caches.values())})
        store.value("prices/cache/forget", states=states)
        store.value("prices/cache/keep", states=states)
