"""Which methods a workspace has been running with, so that an upgrade does not change them."""

from contextlib import suppress
from typing import NamedTuple

from riskjobs.errors import RiskjobsError
from riskjobs.store.access import Reader
from riskjobs.store.database import Store
from riskjobs.store.inspection import viewing


class Methods(NamedTuple):
    """Each is None if no run has used it."""

    auto_version: int | None = None
    currency_risk: bool | None = None


def last_methods(store: Store) -> Methods:
    """Those of the latest run, which a backup keeps.

    A store that cannot be read gives none: whatever goes on to use it will say what is wrong.
    """
    if store.published.exists():
        with suppress(RiskjobsError), viewing(store.published) as reader:
            return _read(reader)
    if store.private.exists():
        with store.locked(), suppress(RiskjobsError), viewing(store.private) as reader:
            return _read(reader)
    return Methods()


def _read(reader: Reader) -> Methods:
    return Methods(reader.value("auto_version"), reader.value("accounts/currency_risk"))
