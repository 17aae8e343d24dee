"""Checked `if`, and, and or, and their lowering to branches by short-circuit evaluation.

`E`, `S` and `T` stand for a language's own expressions, statements and types.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from typing import Generic, TypeVar

from diybench.compiler import ir
from diybench.compiler.ir import Block, integer
from diybench.compiler.languages.common.depth import with_deep_stack
from diybench.compiler.languages.common.nodes import Node

E = TypeVar("E")
S = TypeVar("S")
T = TypeVar("T")


class Logical(Node, Generic[E, T]):
    operator: str
    """`&` or `|`."""
    left: E
    right: E
    type: T


class Branch(Node, Generic[E, S]):
    condition: E
    body: S
    line: int


class If(Node, Generic[E, S]):
    branches: tuple[Branch[E, S], ...]
    otherwise: S | None


class ControlLowering(ABC, Generic[E, S]):
    builder: ir.Builder

    @abstractmethod
    def statement(self, node: S) -> None: ...

    @abstractmethod
    def test(self, node: E, if_true: Block, if_false: Block) -> None:
        """`branch`, for a condition that is not a Logical."""

    @with_deep_stack
    def branch(self, node: E, if_true: Block, if_false: Block) -> None:
        """Go one way or the other, without making a 0 or 1 where none is needed."""
        right_operands = []
        while isinstance(node, Logical):
            is_and = node.operator == "&"
            right = Block("and" if is_and else "or")
            right_operands.append((right, node.right, if_true, if_false))
            if_true, if_false = (right, if_false) if is_and else (if_true, right)
            node = node.left
        self.test(node, if_true, if_false)
        for block, operand, if_true, if_false in reversed(right_operands):
            self.builder.start(block)
            self.branch(operand, if_true, if_false)

    def truth_value(self, node: E) -> ir.Value:
        holds, done = Block("true"), Block("logic_end")
        result = self.temporary("truth", integer(0))
        self.branch(node, holds, done)
        self.builder.start(holds)
        self.builder.store(result, integer(1))
        self.builder.start(done)
        return self.builder.load(ir.Type.I32, result)

    def if_statement(self, node: If[E, S]) -> None:
        build, end = self.builder, Block("if_end")
        for branch in node.branches:
            is_last = branch is node.branches[-1] and node.otherwise is None
            then, otherwise = Block("then"), end if is_last else Block("else")
            build.at_line(branch.line)
            self.branch(branch.condition, then, otherwise)
            build.start(then)
            self.statement(branch.body)
            if not is_last:
                build.jump(end)
                build.start(otherwise)
        if node.otherwise is not None:
            self.statement(node.otherwise)
        build.start(end)

    def temporary(self, name: str, value: ir.Value) -> ir.Slot:
        slot = self.builder.slot(value.type.size, name)
        self.builder.store(slot, value)
        return slot
