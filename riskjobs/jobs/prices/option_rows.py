"""An instrument's option settlements and their loads, as rows for the store."""

from collections.abc import Iterator, Mapping

import pandas as pd

from riskjobs.market.sources.option_files import OptionDelivery
from riskjobs.store.database import Store
from riskjobs.store.rows import Rows


def option_rows(store: Store, deliveries: Mapping[str, OptionDelivery]) -> Iterator[Rows]:
    """Yield the rows to store. Only the days that the new files cover are compared with what is stored."""
    for name, delivery in deliveries.items():
        yield Rows.at("option_loads", pd.DataFrame(map(vars, delivery.loads.values())), instrument=name)
        if delivery.readings:
            first, last = delivery.span()
            with store.sharing() as reader:
                stored, overruled = (
                    reader.read(f"prices/options/{query}", instrument=name, first=first, last=last)
                    for query in ("settlements", "overruled_settlements")
                )
            days = pd.DataFrame({"instrument": name, "date": pd.date_range(first, last)})
            rows = delivery.merged_into(stored, overruled)
            yield Rows("option_settlements", rows.assign(instrument=name), days)
