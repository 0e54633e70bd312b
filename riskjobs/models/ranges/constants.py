"""The constants of `range`, which `benchmarks.accuracy.range_constants` writes to `constants.json`."""

import json
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any, Self

import numpy as np

FILE = Path(__file__).with_name("constants.json")
# Which evidence a window has, and which way the price moves.
KINDS, DIRECTIONS = ("closes", "bars"), ("down", "up")
ADDED = ("level", "size_1", "size_4", "size_16", "size_64", "rms_4", "rms_16", "swing", "rally", "decline")
MULTIPLIED = ("tilt", "leverage", "surprise")
TERMS = (*ADDED, *MULTIPLIED)


@dataclass(frozen=True)
class Constants:
    """The pooled constants of `range`.

    `weights` are (kind, direction, term), and `degrees` those of the pooled Student tail by direction.
    `implied` is the weight of an implied volatility. `error` is the standard deviation of the log of the
    pooled volatility over one fitted to the series alone.
    """

    weights: np.ndarray
    degrees: tuple[float, float]
    implied: float
    error: float

    @classmethod
    def from_json(cls, text: str) -> Self:
        found = json.loads(text)
        weights = [[[found[kind][way][term] for term in TERMS] for way in DIRECTIONS] for kind in KINDS]
        down, up = (found["degrees"][way] for way in DIRECTIONS)
        return cls(np.array(weights), (down, up), found["implied"], found["error"])

    def as_json(self) -> str:
        found: dict[str, Any] = {
            kind: {way: dict(zip(TERMS, row, strict=True)) for way, row in zip(DIRECTIONS, rows, strict=True)}
            for kind, rows in zip(KINDS, self.weights.round(3).tolist(), strict=True)
        }
        found["degrees"] = {way: round(nu, 1) for way, nu in zip(DIRECTIONS, self.degrees, strict=True)}
        found |= {"implied": round(self.implied, 2), "error": round(self.error, 3)}
        return json.dumps(found, indent=2) + "\n"


@cache
def shipped() -> Constants:
    return Constants.from_json(FILE.read_text("utf-8"))
