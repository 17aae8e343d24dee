"""What a profile holds. Each list of costs has the most cycles first, unless it says otherwise."""

from collections.abc import Mapping
from typing import NamedTuple

from diybench.runtime.image import Location


class Cost(NamedTuple):
    instructions: int
    cycles: int


class FunctionCost(NamedTuple):
    """Inlined code belongs to the function that it was written in."""

    name: str
    file: str
    line: int
    """Its first line that ran, or 0."""
    instructions: int
    cycles: int
    inclusive: Cost | None
    """All that ran while it was in progress, counted once however deep the recursion."""
    calls: int
    """Calls and tail calls in the machine code. Inlining leaves none to count."""
    inlined: bool
    """Some of it ran inside another function."""


class LineCost(NamedTuple):
    file: str
    line: int
    function: str
    instructions: int
    cycles: int


class InstructionCost(NamedTuple):
    address: int
    offset: int
    """From the start of its function."""
    size: int
    text: str
    function: str
    """The one whose machine code it is part of."""
    file: str
    """That function's."""
    location: Location | None
    instructions: int
    """How often it ran."""
    cycles: int
    taken: int | None
    """For a conditional branch, how often."""


class MnemonicCost(NamedTuple):
    mnemonic: str
    instructions: int
    cycles: int


class CallCost(NamedTuple):
    site: InstructionCost
    target: InstructionCost
    calls: int
    inclusive: Cost | None
    """Only if asked for. Nothing is counted for a call of a function already in progress."""


class StackCost(NamedTuple):
    """One box of a flame graph: a function, as reached by one chain of calls."""

    parent: int | None
    """Its index in the list, where it comes earlier."""
    function: int
    """An index in the list of functions."""
    inclusive: Cost


class Profile(NamedTuple):
    cpu: str
    instructions: int
    cycles: int
    functions: tuple[FunctionCost, ...]
    lines: tuple[LineCost, ...]
    code: tuple[InstructionCost, ...]
    """The instructions that ran, in the order of their addresses."""
    calls: tuple[CallCost, ...]
    stacks: tuple[StackCost, ...]
    """Empty, as inclusive costs are None, if there were too many chains of calls to follow."""
    mix: tuple[MnemonicCost, ...]
    taken: int
    not_taken: int
    system_calls: Mapping[str, int]
    unmodelled: Mapping[str, int]
    """How often each mnemonic ran that the tables lack. It was charged no cycles."""
    sources: Mapping[str, str]
