"""Read each series of rows only as far back as it is needed, so that a night does not slow with age."""

from collections.abc import Callable, Hashable, Mapping
from datetime import date, timedelta
from typing import Generic, TypeVar

Key = TypeVar("Key", bound=Hashable)
Value = TypeVar("Value")

# Whoever asks for a day soon asks for the days just before it.
_SPARE = timedelta(10)


class ReadBack(Generic[Key, Value]):
    """Reads stored rows back from the days on which they are needed.

    `read` is given a first day for each of some keys, and returns each one's rows from that day on.
    """

    def __init__(self, read: Callable[[Mapping[Key, date]], Mapping[Key, Value]]) -> None:
        self._read = read
        self._since: dict[Key, date] = {}
        self._values: dict[Key, Value] = {}

    def need(self, days: Mapping[Key, date]) -> None:
        """Read in one query what is not yet known of these keys from these days on. It only saves time."""
        wanted = {
            key: max(day, date.min + _SPARE) - _SPARE
            for key, day in days.items()
            if key not in self._since or day < self._since[key]
        }
        if wanted:
            self._values.update(self._read(wanted))
            self._since |= wanted

    def of(self, key: Key, day: date) -> Value:
        """The key's rows from the day on, and perhaps earlier ones."""
        if key not in self._since or day < self._since[key]:
            self.need({key: day})
        return self._values[key]
