"""The sizes of well-known futures of CME Group, which `riskjobs init` writes for a person to check.

Products that providers quote sometimes in cents and sometimes in dollars, such as grains, are left out.
"""

from typing import NamedTuple


class StandardContract(NamedTuple):
    """The size and currency of a well-known future. One contract is worth `size` times its price."""

    size: int
    currency: str = "USD"


STANDARD_CONTRACTS = {
    root: StandardContract(size)
    for root, size in {
        **{"CL": 1000, "MCL": 100, "BZ": 1000, "NG": 10_000, "GC": 100, "MGC": 10, "PL": 50, "PA": 100},
        **{"ES": 50, "MES": 5, "NQ": 20, "MNQ": 2, "YM": 5, "RTY": 50},
        **{"ZT": 2000, "ZF": 1000, "ZN": 1000, "ZB": 1000},
    }.items()
}
