"""The errors that reach a user as one plain message instead of a traceback."""

from collections.abc import Iterable, Sequence
from difflib import get_close_matches


class RiskjobsError(Exception):
    """The work could not be done. The command line exits with 1."""


class InputError(RiskjobsError, ValueError):
    """A call, setting or file is wrong, so trying again cannot help. The command line exits with 2."""


class TransientError(RiskjobsError):
    """A fault that may pass, such as a busy store or a server that is down. Worth a retry."""


def suggestion(word: str, choices: Iterable[str]) -> str:
    """Name the valid choice nearest to a mistyped word, or list them all if none is near."""
    valid = list(choices)
    nearest = get_close_matches(word.lower(), valid, n=1, cutoff=0.5)
    return f'did you mean "{nearest[0]}"?' if nearest else f"choose from: {', '.join(valid)}"


def some_of(names: Sequence[str], most: int = 3) -> str:
    """The first few names for a sentence, and how many more there are."""
    return ", ".join(names[:most]) + (f" and {len(names) - most} more" if len(names) > most else "")
