"""The two languages that this front end reads."""

from enum import Enum


class Dialect(Enum):
    DIY = "diy"
    FACTORIAL = "factorial"
    """Only warns of a missing `;` after a function, and of a pointer passed for an integer."""
