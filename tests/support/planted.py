"""Our diy compiler with one mistake planted in it, of the kinds that students make.

`PlantedCompiler(name)` is one in this process, and `command(name)` one for `--compiler`.
"""

import sys
from pathlib import Path
from typing import NamedTuple

from diybench.compiler.diagnostics import BuildError
from diybench.compiler.ir import Op, Type
from diybench.compiler.languages.diy.checked import (
    Assign,
    Binary,
    Break,
    Constant,
    Continue,
    Convert,
    DoWhile,
    For,
    If,
    Increment,
    Logical,
    Unary,
)
from diybench.compiler.languages.diy.types import INTEGER, NUMBER, STRING
from diybench.compiler.pipeline import Compiled
from diybench.compiler.source import Source
from diybench.conformance.runner.compilers import DEFAULT_TIMEOUT, rejection
from support.planting import Catalogue, compile_with, running

MISTAKES = Catalogue()
NEED_RULINGS = {"signed_bytes"}
"""The manual leaves these open, so they are mistakes only by our rulings."""


@MISTAKES.at("tree")
def swapped_subtraction(node):
    if isinstance(node, Binary) and node.operator == "-":
        return node._replace(left=node.right, right=node.left)
    return None


@MISTAKES.at("instruction")
def swapped_real_division(instruction):
    if instruction.op is Op.DIV and instruction.result.type is Type.F64:
        instruction.args.reverse()


@MISTAKES.at("_callee_and_arguments")
def arguments_left_to_right(self, call):
    return [self.value(part) for part in (call.callee, *call.arguments)]


@MISTAKES.at("tree")
def right_operand_first(node):
    if isinstance(node, Binary) and node.operator in ("+", "*"):
        return node._replace(left=node.right, right=node.left)
    return None


@MISTAKES.at("tree")
def no_short_circuit(node):
    if not isinstance(node, Logical):
        return None
    left, right = (
        Binary("<>", side, Constant(0, side.type), 1, INTEGER) if side.type == NUMBER
        else Unary("~", Unary("~", side, 1, INTEGER), 1, INTEGER)
        for side in (node.left, node.right)
    )  # fmt: skip
    enough = Constant(2 if node.operator == "&" else 1, INTEGER)
    return Binary(">=", Binary("+", left, right, 1, INTEGER), enough, 1, INTEGER)


@MISTAKES.at("instruction")
def unsigned_less_than(instruction):
    if instruction.op is Op.LT and instruction.args[0].type is Type.I32:
        instruction.op = Op.ULT


@MISTAKES.at("instruction")
def unsigned_division(instruction):
    if instruction.op in (Op.DIV, Op.REM) and instruction.result.type is Type.I32:
        instruction.op = Op.UDIV if instruction.op is Op.DIV else Op.UREM


@MISTAKES.at("instruction")
def signed_bytes(instruction):
    if instruction.op is Op.LOAD_U8:
        instruction.op = Op.LOAD_S8


@MISTAKES.at("instruction")
def unsigned_to_number(instruction):
    if instruction.op is Op.ITOF:
        instruction.op = Op.UTOF


@MISTAKES.at("tree")
def for_stops_early(node):
    if isinstance(node, For):
        return node._replace(condition=node.condition._replace(operator=node.condition.operator[0]))
    return None


@MISTAKES.at("tree")
def for_ignores_step(node):
    match node:
        case For(step=Assign(value=Binary(right=amount) as stepped) as step):
            by_one = stepped._replace(right=Constant(1, amount.type))
            return node._replace(step=step._replace(value=by_one))
    return None


@MISTAKES.at("tree")
def do_tests_first(node):
    if isinstance(node, DoWhile):
        nothing = Constant(0, INTEGER)
        return For(nothing, node.condition, nothing, node.body, node.line)
    return None


@MISTAKES.at("tree")
def break_leaves_one_loop(node):
    return node._replace(level=1) if isinstance(node, Break) else None


@MISTAKES.at("tree")
def continue_as_break(node):
    return Break(node.level, node.line) if isinstance(node, Continue) else None


@MISTAKES.at("tree")
def else_is_lost(node):
    return node._replace(otherwise=None) if isinstance(node, If) else None


@MISTAKES.at("tree")
def postfix_gives_new_value(node):
    return node._replace(gives_old_value=False) if isinstance(node, Increment) else None


@MISTAKES.at("tree")
def strings_compare_by_address(node):
    if isinstance(node, Binary) and node.left.type == STRING:
        return node._replace(left=Convert(node.left, INTEGER), right=Convert(node.right, INTEGER))
    return None


def miscompile(mistake, source):
    return compile_with([MISTAKES[mistake]], source)


class PlantedCompiler(NamedTuple):
    name: str
    timeout: float = DEFAULT_TIMEOUT
    is_ours: bool = False

    def compile(self, unit):
        try:
            return Compiled(miscompile(self.name, Source.decode(unit.name, unit.data)), ())
        except BuildError as error:
            raise rejection(error) from None


def command(mistake):
    return running(main, mistake)


def main(mistake, source, output):
    try:
        Path(output).write_text(miscompile(mistake, Source.read(source)), encoding="utf-8")
    except BuildError as error:
        sys.exit(str(error))
