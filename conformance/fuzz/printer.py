"""Writes a syntax tree as diy text that every reading of the manual parses alike.

Operators of the unary level never touch, `~` stands only where its precedence allows, and an `else`
never dangles.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator

from diybench.compiler.languages.common.depth import with_deep_stack
from diybench.compiler.languages.diy import tree
from diybench.compiler.languages.diy.expression_parser import PRECEDENCE
from diybench.compiler.languages.diy.types import Type
from diybench.compiler.source import Source
from diybench.conformance.fuzz.syntax import local, names_in
from diybench.conformance.reference.library import ROUTINES

_NOT = PRECEDENCE.levels["="] - 0.5
_UNARY = PRECEDENCE.levels["*"] + 1
_PRIMARY = _UNARY + 1
_ESCAPES = {ord("\n"): r"\n", ord("\t"): r"\t", ord('"'): r"\"", ord("\\"): r"\5c"}
_NEW_LINE = "println()"
_SIMPLE_STATEMENTS = (tree.Evaluate, tree.Reserve, tree.Leave)


def to_source(file: tree.File) -> Source:
    lines = (*_imports(file), *own_lines(file))
    return Source("program.diy", "".join(f"{line}\n" for line in lines))


def own_lines(file: tree.File) -> list[str]:
    """All but the declarations of library routines."""
    lines = []
    for node in file.declarations:
        lines += [_variable(node)] if isinstance(node, tree.Variable) else _function(node)
    return lines


def _imports(file: tree.File) -> Iterator[str]:
    used = names_in(file) - {node.name for node in file.declarations}
    for name, routine in ROUTINES.items():
        if name in used:
            parameters = (local(type, type.base[0]) for type in routine.parameters)
            yield f"public {_header(routine.result, name, parameters)}"


def _declared(type: Type, name: str) -> str:
    return f"{type.base} {'*' * type.stars}{name}"


def _header(result: Type, name: str, parameters: Iterable[tree.Local]) -> str:
    declared = ", ".join(_declared(parameter.type, parameter.name) for parameter in parameters)
    return f"{_declared(result, name)}({declared})"


def _variable(node: tree.Variable) -> str:
    text = "public " * node.public + "const " * node.constant + _declared(node.type, node.name)
    if node.initialiser is None:
        return text
    return f"{text} := {'const ' * node.constant_text}{_expression(node.initialiser)}"


def _function(node: tree.Function) -> list[str]:
    header = "public " * node.public + _header(node.result, node.name, node.parameters)
    return _braced(f"{header} ", node.body, ";") if node.body else [header]


def _braced(before: str, block: tree.Statement, after: str = "") -> list[str]:
    assert isinstance(block, tree.Block)
    lines = [_declared(variable.type, variable.name) for variable in block.locals]
    follows_simple_statement = False
    for statement in block.statements:
        more = _statement(statement)
        if more == [_NEW_LINE] and follows_simple_statement:
            lines[-1] = f"{lines[-1].removesuffix(';')}; {more.pop()}"
        lines += more
        follows_simple_statement = bool(more) and isinstance(statement, _SIMPLE_STATEMENTS)
    if not lines:
        return [f"{before}{{}}{after}"]
    return [f"{before}{{", *(f"  {line}" for line in lines), f"}}{after}"]


def _body(before: str, body: tree.Statement) -> list[str]:
    match body:
        case tree.Block((), (only,)) if isinstance(only, _SIMPLE_STATEMENTS):
            return [before + _statement(only)[0]]
    return _braced(before, body)


@with_deep_stack
def _statement(node: tree.Statement) -> list[str]:
    match node:
        case tree.Evaluate():
            return [_ended(_expression(node.expression))]
        case tree.Reserve():
            return [_ended(f"{_expression(node.pointer)} # {_expression(node.amount)}")]
        case tree.Leave():
            return [f"{node.keyword};" if node.level == 1 else f"{node.keyword} {node.level}"]
        case tree.If():
            return _if(node)
        case tree.DoWhile():
            return _braced("do ", node.body, _ended(f" while {_expression(node.condition)}"))
        case tree.For():
            counter, first, last = map(_expression, (node.counter, node.first, node.last))
            direction = "downto" if node.downwards else "upto"
            step = f" step {_expression(node.step)}" if node.step else ""
            return _body(f"for {counter} in {first} {direction} {last}{step} do ", node.body)
    return _braced("", node)


def _if(node: tree.If) -> list[str]:
    parts = [(f"if {_expression(branch.condition)} then ", branch.body) for branch in node.branches]
    if node.otherwise:
        parts.append(("", node.otherwise))
    lines = _body(*parts[0])
    for opening, body in parts[1:]:
        brace = f"{lines.pop()} " if lines[-1] == "}" else ""
        lines += _body(f"{brace}else {opening}", body)
    return lines


def _ended(text: str) -> str:
    """After anything else, the line break acts as `;`."""
    return f"{text};" if text.endswith(("]", "++", "--")) else text


def _expression(node: tree.Expression, loosest: float = 0) -> str:
    text, level = _text_and_level(node)
    return text if level >= loosest else f"({text})"


@with_deep_stack
def _text_and_level(node: tree.Expression) -> tuple[str, float]:
    match node:
        case tree.Name():
            return node.name, _PRIMARY
        case tree.Literal():
            return _literal(node.value), _PRIMARY
        case tree.Index():
            return f"{_expression(node.base, _PRIMARY)}[{_expression(node.offset)}]", _PRIMARY
        case tree.Call():
            return f"{node.callee.name}({', '.join(map(_expression, node.arguments))})", _PRIMARY
        case tree.Prefix() if node.operator.kind == "~":
            return f"~{_expression(node.operand, _PRIMARY)}", _NOT
        case tree.Prefix():
            return node.operator.kind + _operand(node), _UNARY
        case tree.Postfix():
            return _operand(node) + node.operator.kind, _UNARY
    assert isinstance(node, tree.Binary)
    operator = node.operator.kind
    level = PRECEDENCE.levels[operator]
    groups_right = operator in PRECEDENCE.right_associative
    left = _expression(node.left, level + groups_right)
    return f"{left} {operator} {_expression(node.right, level + (not groups_right))}", level


def _operand(node: tree.Prefix | tree.Postfix) -> str:
    needs_place = node.operator.kind not in ("-", "!")
    match node.operand:
        case tree.Prefix(star, pointer) if star.kind == "*" and needs_place:
            return f"{_expression(pointer, _PRIMARY)}[0]"  # `(*p)` is not a left-value.
    return _expression(node.operand, _PRIMARY)


def _literal(value: int | float | bytes) -> str:
    if isinstance(value, bytes):
        return '"' + "".join(map(_character, value)) + '"'
    text = repr(value)
    return text.replace("e", ".0e") if isinstance(value, float) and "." not in text else text


def _character(code: int) -> str:
    return _ESCAPES.get(code) or (chr(code) if 32 <= code < 127 else f"\\{code:02x}")
