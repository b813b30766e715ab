"""The one kind of error that a user is expected to act on."""

from collections.abc import Iterable
from difflib import get_close_matches


class UserError(Exception):
    """A mistake or an obstacle. Its message names the file or setting, and the remedy."""


def suggest(word: str, known: Iterable[str]) -> str:
    """A sentence that offers the nearest known word, or else lists them.

    >>> suggest("sarma", ["sarima", "kernel"])
    "Did you mean 'sarima'?"
    """
    options = list(known)
    if close := get_close_matches(word, options, n=1):
        return f"Did you mean '{close[0]}'?"
    return f"Choose from: {', '.join(options)}."
