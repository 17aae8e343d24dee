"""The constructs of neo-gorm and LisC, whose checked trees are alike."""

from __future__ import annotations

from collections.abc import Iterator

from diybench.compiler.languages.common.reporter import Reporter
from diybench.compiler.languages.procedural import checked
from diybench.compiler.languages.procedural.expression_checker import COMPARISONS
from diybench.compiler.languages.procedural.types import Kind, Type
from diybench.compiler.languages.table import LANGUAGES
from diybench.compiler.source import Source
from diybench.conformance.constructs.construct import (
    Construct,
    Uses,
    a,
    common,
    detail,
    notable,
    plain,
    record,
    visits,
)
from diybench.conformance.constructs.tokens import record_tokens
from diybench.conformance.reference.trees import Node, nodes


def uses_in(source: Source, language: str) -> Uses:
    front_end = LANGUAGES[language].front_end()
    program = front_end.analyse(Reporter(source))
    assert isinstance(program, checked.Program)
    uses: Uses = {}
    record_tokens(uses, front_end.tokenize(Reporter(source)), source)
    for node, parent, line in visits(program):
        record(uses, _expression(node, parent), line)
        record(uses, _statement(node, parent), line)
    return uses


def _values(type: Type) -> str:
    return f"`{type}` values"


def _a(type: Type) -> str:
    return "an array" if type.kind is Kind.ARRAY else a(type).replace(str(type), f"`{type}`", 1)


def _expression(node: Node, parent: Node) -> Iterator[Construct]:
    match node:
        case checked.Element(array):
            is_stored = isinstance(parent, checked.Assign) and parent.place is node
            yield notable("indexing an array")
            yield detail(f"{'storing into' if is_stored else 'reading'} an element of an array")
            yield detail(f"indexing an array of `{array.type.element}`")
        case checked.Character():
            yield notable("indexing a string")
        case checked.Length(subject):
            yield notable(f"the length of {_a(subject.type)}")
        case checked.Convert(operand, type):
            yield common("a conversion")
            level = common if type.kind is Kind.STRING else notable  # As LisC prints any value.
            yield level(f"converting {_a(operand.type)} to {_a(type)}")
        case checked.Unary("-", operand):
            yield notable(f"negating {_a(operand.type)}")
        case checked.Unary(operator) | checked.Logical(operator):
            yield notable(f"`{operator * 2 if operator in '&|' else operator}`")
            if isinstance(node, checked.Logical) and checked.has_effects(node.right):
                yield notable("`&&` or `||` with a side effect on its right")
        case checked.Binary(operator, left):
            doing = "comparing" if operator in COMPARISONS else "arithmetic on"
            yield (common if left.type.is_integer else notable)(f"{doing} {_values(left.type)}")
            yield common(f"`{operator}`")
            yield detail(f"`{operator}` on {_values(left.type)}")
        case checked.Concatenate():
            yield common("joining strings")
        case checked.Field(operand, conversion):
            yield common(f"writing {_a(operand.type)} as text")
            if conversion.width or conversion.places is not None:
                yield notable("a format with a width or a precision")
        case checked.Formatted():
            yield notable("a format that is not a literal")
        case checked.Input(type):
            yield notable("reading input")
            yield detail(f"reading {_a(type)}")
        case checked.Assign():
            yield common(f"assigning {_a(node.type)}")
            if not isinstance(parent, checked.Evaluate):
                yield notable("an assignment as a value")
        case checked.Call(_, arguments):
            yield common("calling a function")
            for argument in arguments:
                level = notable if argument.type.kind is Kind.ARRAY else common
                yield level(f"passing {_a(argument.type)}")
            if len(arguments) > 1:
                yield common("a call with several arguments")


def _statement(node: Node, parent: Node) -> Iterator[Construct]:
    match node:
        case checked.Declare(variable, value):
            yield common(f"declaring {_a(variable.type)}")
            if isinstance(parent, checked.Program):
                yield notable("a global variable")
                yield detail(f"a global `{variable.type}`")
            if value is None:
                yield common("a variable with no initialiser")
        case checked.CopyArray():
            yield notable("copying an array")
        case checked.SetCharacter():
            yield notable("storing into a string")
        case checked.CheckLimit():
            yield notable("a bounded string")
        case checked.Print():
            yield plain("printing")
        case checked.If(branches, otherwise):
            yield common("`if`")
            if otherwise or len(branches) > 1:
                yield notable("an `if` with several branches")
        case checked.While() | checked.For() | checked.Break() | checked.Continue():
            is_loop = isinstance(node, (checked.While, checked.For))
            keyword = f"`{type(node).__name__.lower()}`"
            yield notable(f"a {keyword} loop" if is_loop else keyword)
        case checked.Return(value):
            yield common(f"returning {_a(value.type)}" if value else "`return` with no value")
        case checked.Definition(function, body=body):
            calls = (part for part in nodes(body) if isinstance(part, checked.Call))
            if any(call.function is function for call in calls):
                yield notable("recursion")
