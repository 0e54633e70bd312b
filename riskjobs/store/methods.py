"""Which methods a workspace has been running with, so that an upgrade does not change them."""

from contextlib import suppress

from riskjobs.errors import RiskjobsError
from riskjobs.store.database import Store
from riskjobs.store.inspection import viewing


def last_auto_version(store: Store) -> int | None:
    """That of the latest run, which a backup keeps. None if there was none.

    A store that cannot be read gives None too: whatever goes on to use it will say what is wrong.
    """
    if store.published.exists():
        with suppress(RiskjobsError), viewing(store.published) as reader:
            return reader.value("auto_version")
    if store.private.exists():
        with store.locked(), suppress(RiskjobsError), viewing(store.private) as reader:
            return reader.value("auto_version")
    return None
