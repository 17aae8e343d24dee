"""What a check raises. explanations.py turns each into the words of a finding."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

from diybench.emulator.outcome import FindingKind


class Remark(NamedTuple):
    message: str
    address: int


class Violation(Exception):
    """The instruction that is about to run has undefined behaviour."""


@dataclass
class BrokenRule(Violation):
    kind: FindingKind
    message: str
    help: str = ""
    remarks: tuple[Remark, ...] = ()


@dataclass
class UnsetUse(Violation):
    origin: int
    use: str
    """Completes "an unset value ...", as in "decides a branch"."""


@dataclass
class ForbiddenAccess(Violation):
    access: str
    """As in "write of 4 bytes"."""
    address: int
    """Of the first byte that is forbidden."""
