"""Wording that diagnostics share: "did you mean", counts, and clipped text."""

from collections.abc import Iterable
from itertools import takewhile
from operator import eq


def closest(name: str, candidates: Iterable[str]) -> str | None:
    """The candidate that `name` is most likely a typo for, if any is near enough."""
    import difflib

    by_lower_case = {other.lower(): other for other in candidates if other != name}
    if name.lower() in by_lower_case:
        return by_lower_case[name.lower()]
    if len(name) > 100:
        return None
    matches = difflib.get_close_matches(name.lower(), by_lower_case, n=1, cutoff=0.66)
    return by_lower_case[matches[0]] if matches else None


def is_typo(written: str, meant: str) -> bool:
    """Whether they differ, case aside, by at most one letter, or by two that changed places."""
    left, right = written.lower(), meant.lower()
    for _ in ("start", "end"):
        shared = sum(takewhile(bool, map(eq, left, right)))
        left, right = left[shared:][::-1], right[shared:][::-1]
    return max(len(left), len(right)) <= 1 or (len(left) == 2 and left == right[::-1])


def did_you_mean(name: str, candidates: Iterable[str]) -> str:
    match = closest(name, candidates)
    return f"did you mean `{match}`?" if match else ""


def plural(count: int, noun: str, grouped: bool = True) -> str:
    return f"{count:{',' * grouped}} {noun}{'' if count == 1 else 's'}"


def clipped(text: str, length: int) -> str:
    return text if len(text) <= length else f"{text[:length]}..."
