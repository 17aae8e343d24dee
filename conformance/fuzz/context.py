"""What the generator knows at a point of the program: what is in scope, and what it may do with it.

Three invariants keep a program safe. A pointer always reaches at least `length` initialised cells,
which live at least as long as it does. Only a loop's own machinery changes its counter. A function
calls only those above it, except in a recursion, which counts down its first argument.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from itertools import count
from typing import NamedTuple

from diybench.compiler.languages.diy import tree
from diybench.compiler.languages.diy.types import FUNCTION_POINTER, INTEGER, NUMBER, STRING, Type
from diybench.conformance.fuzz import syntax
from diybench.conformance.fuzz.features import Feature
from diybench.conformance.fuzz.random_source import RandomSource

GLOBAL_DEPTH, FUNCTION_DEPTH = 0, 1

_FEATURE_CHANCE = 75
_INITIALS = {INTEGER: "v", NUMBER: "x", STRING: "s", FUNCTION_POINTER: "h"}


class Variable(NamedTuple):
    name: str
    type: Type
    depth: int
    """How deep its block is nested. What is deeper ends sooner."""
    is_fixed: bool = False
    """Nothing may assign to it, nor take its address."""
    values: range | None = None
    """For a fixed integer, all that it can hold."""
    length: int = 0
    """For a pointer or a string, the elements that can be indexed."""
    is_buffer: bool = False
    """For a string: its characters may be changed."""
    is_result: bool = False
    """It has its function's name, which no local may hide."""
    row: int = 1
    """The variables of its type that lie side by side, from this one on."""
    target: Routine | None = None
    """For a function pointer, a function with the right signature."""


class Routine(NamedTuple):
    name: str
    result: Type
    parameters: tuple[Variable, ...]
    is_recursive: bool = False
    cost: int = 0
    """An estimate of the statements that a call executes."""

    @property
    def signature(self) -> object:
        shapes = [(parameter.type, parameter.length) for parameter in self.parameters]
        return self.result, self.is_recursive, shapes


class Context:
    def __init__(self, random: RandomSource, features: frozenset[Feature], rulings: bool) -> None:
        self.random = random
        # Each program leaves out some features, so that the others meet more often.
        self._features = {
            feature for feature in Feature if random.chance(_FEATURE_CHANCE)
        } & features
        self.rulings = random.chance(_FEATURE_CHANCE) and rulings
        self.scope: dict[str, Variable] = {}
        self.routines: list[Routine] = []
        self.echoes: dict[Type, str] = {}
        """The functions that print their argument and give it back."""
        self.locals: list[tree.Local] = []
        self.depth = GLOBAL_DEPTH
        self.loops = 0
        self.iterations = 1
        """How many times the statement being made may run in one call."""
        self.budget = 0
        """How many more statements this call may execute."""
        self._serials = count(1)

    def has(self, *features: Feature) -> bool:
        return self._features.issuperset(features)

    def fresh_name(self, initial: str) -> str:
        return f"{initial}{next(self._serials)}"

    def new_variable(self, type: Type) -> Variable:
        return Variable(self.fresh_name(_INITIALS.get(type, "p")), type, self.depth)

    def declare(self, variable: Variable) -> tree.Name:
        """Add a local to the current block."""
        self.locals.append(syntax.local(variable.type, variable.name))
        self.scope[variable.name] = variable
        return syntax.name(variable.name)

    def variables(self, suits: Callable[[Variable], object]) -> list[Variable]:
        return [variable for variable in self.scope.values() if suits(variable)]

    def numeric_type(self) -> Type:
        return self.random.weighted((3, INTEGER), (self.has(Feature.NUMBERS), NUMBER))

    def value_type(self) -> Type:
        return self.random.weighted((5, self.numeric_type()), (self.has(Feature.STRINGS), STRING))

    @contextmanager
    def inner_block(self, iterations: int = 0) -> Iterator[list[tree.Local]]:
        """Gives the list for its locals. With `iterations`, it is the body of a loop."""
        outer = self.scope, self.locals, self.depth, self.loops, self.iterations
        self.scope, self.locals = dict(self.scope), []
        self.depth += 1
        self.loops += iterations > 0
        self.iterations *= iterations or 1
        yield self.locals
        self.scope, self.locals, self.depth, self.loops, self.iterations = outer
