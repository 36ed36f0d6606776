"""The error that a user can mend, and help with its wording."""

from collections.abc import Iterable
from difflib import get_close_matches


class InputError(ValueError):
    """Bad input or settings. The message names the cause, and needs no traceback."""


def suggest(word: str, choices: Iterable[str]) -> str:
    """The end of a message about an unknown name: the near names, or else the first few."""
    by_lower_case = {choice.lower(): choice for choice in choices}
    lower = word.lower()
    near = [name for name in by_lower_case if lower and name.startswith(lower)][:3]
    for likeness in (0.9, 0.8, 0.65):
        near = near or get_close_matches(lower, by_lower_case, n=3, cutoff=likeness)
    if near:
        return "; did you mean " + " or ".join(repr(by_lower_case[name]) for name in near) + "?"
    names = list(by_lower_case.values())
    if not names:
        return ""
    return "; choose from " + ", ".join(names[:16]) + (", ..." if len(names) > 16 else "")
