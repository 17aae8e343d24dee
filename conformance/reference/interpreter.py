"""The reference interpreter: says what a diy program must print, by walking its checked tree.

It shares nothing with the IR, the back end or the emulator. It follows our rulings, and notes each
one that the program relies on. Where not even they give an answer it raises Unpredictable.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from typing import Any, NamedTuple

from diybench.compiler.languages.common.depth import with_deep_stack
from diybench.compiler.languages.common.reporter import Reporter
from diybench.compiler.languages.diy import analyse, checked
from diybench.compiler.languages.diy.types import INTEGER, NUMBER, STRING, VOID, Type
from diybench.compiler.source import Source, Span
from diybench.conformance.reference.arithmetic import (
    COMPARISONS,
    Arithmetic,
    DivisionFault,
    truncated,
)
from diybench.conformance.reference.library import ROUTINES
from diybench.conformance.reference.memory import (
    Pointer,
    Region,
    Storage,
    Unpredictable,
    Value,
    comparable,
    displaced,
    text_at,
)
from diybench.conformance.reference.rulings import (
    Reliance,
    Ruling,
    is_plain_loop,
    loop_parts,
    written_reliances,
)

MOST_STEPS = 5_000
"""Statements and calls. With the next two it keeps a program well inside the stack."""
_MOST_DEPTH = 1_000
_MOST_RESERVED = 100_000
_DIVISION_STATUS = 136

Watch = Callable[[checked.Expression, Value, int], None]
"""Is shown each expression as it is evaluated, with its value and its line."""
_Jump = checked.Break | checked.Continue | None


class Prediction(NamedTuple):
    stdout: bytes
    status: int
    steps: int
    reliances: frozenset[Reliance]

    @property
    def rulings(self) -> frozenset[Ruling]:
        return frozenset(reliance.ruling for reliance in self.reliances)


class TooLong(Unpredictable):
    """The program may never end."""


def predict(source: Source, most_steps: int = MOST_STEPS) -> Prediction:
    """For a run with no arguments and no input. Raises CompileError or Unpredictable."""
    reporter = Reporter(source)
    program = analyse(reporter)
    if warnings := reporter.sorted():
        raise Unpredictable(f"it draws a warning: {warnings[0].message}")
    return interpret(program, most_steps)


def interpret(program: checked.Program, most_steps: int, watch: Watch | None = None) -> Prediction:
    """Raises Unpredictable."""
    return _Interpreter(program, most_steps, watch).run()


class _Frame(NamedTuple):
    variables: dict[checked.Local, Pointer]
    reservations: list[Region]


class _Interpreter:
    def __init__(self, program: checked.Program, most_steps: int, watch: Watch | None) -> None:
        self._watch = watch
        self._definitions = {definition.function: definition for definition in program.definitions}
        self._reliances = set(written_reliances(program))
        self._arithmetic = Arithmetic(self._rely)
        self._most_steps = most_steps
        self._steps = self._line = self._reserved = 0
        self._stdout = bytearray()
        self._frames: list[_Frame] = []
        self._literals: dict[Span, Pointer] = {}
        self._globals: dict[checked.Global, Pointer] = {}
        self._lay_out(program.globals)

    def run(self) -> Prediction:
        entry = next((function for function in self._definitions if function.name == "entry"), None)
        if entry is None:
            raise Unpredictable("it has no entry")
        unknown = Pointer(Region([]))
        try:
            status = self._invoke(entry, (1, unknown, unknown), INTEGER) & 0xFF
        except DivisionFault:
            status = _DIVISION_STATUS
        except Unpredictable as error:
            error.line = self._line
            raise
        return Prediction(bytes(self._stdout), status, self._steps, frozenset(self._reliances))

    def _rely(self, ruling: Ruling) -> None:
        self._reliances.add(Reliance(ruling, self._line))

    def _step(self, line: int) -> None:
        self._line = line
        self._steps += 1
        if self._steps > self._most_steps or len(self._frames) > _MOST_DEPTH:
            raise TooLong("it runs for too long")

    def _lay_out(self, symbols: Sequence[checked.Global]) -> None:
        """Initialised variables of one type that follow each other can be indexed as one."""
        row, row_type = Region([]), VOID
        for symbol in symbols:
            if symbol.constant or not symbol.initialiser:
                region = Region([], Storage.CONSTANT if symbol.constant else Storage.VARIABLE)
            elif symbol.type == row_type:
                region = row
            else:
                region = row = Region([])
                row_type = symbol.type
            self._globals[symbol] = Pointer(region, len(region.cells))
            region.cells.append(_zero(symbol.type))
        for symbol, (region, position) in self._globals.items():
            if symbol.initialiser:
                region.cells[position] = self._value(symbol.initialiser)
            if isinstance(symbol.initialiser, checked.Text) and not symbol.initialiser.read_only:
                region.cells[position].region.storage = Storage.VARIABLE

    # Statements give the `break` or `continue` that is on its way out of them, if any.

    @with_deep_stack
    def _execute(self, node: checked.Statement) -> _Jump:
        jump: _Jump = _HANDLERS[type(node)](self, node)
        return jump

    def _evaluate(self, node: checked.Evaluate) -> None:
        self._step(node.line)
        if isinstance(node.expression, checked.Call):
            self._call(node.expression, is_used=False)
        else:
            self._value(node.expression)

    def _block(self, node: checked.Block) -> _Jump:
        variables = self._frames[-1].variables
        for local in node.locals:
            variables[local] = Pointer(Region([None]))
        jump = None
        for statement in node.statements:
            if jump := self._execute(statement):
                break
        for local in node.locals:
            variables[local].region.release()
        return jump

    def _if(self, node: checked.If) -> _Jump:
        for branch in node.branches:
            if self._holds(branch.condition, branch.line):
                return self._execute(branch.body)
        return self._execute(node.otherwise) if node.otherwise else None

    def _holds(self, condition: checked.Expression, line: int) -> bool:
        self._step(line)
        return bool(self._value(condition))

    def _do_while(self, node: checked.DoWhile) -> _Jump:
        while True:
            if _leaves_loop(jump := self._execute(node.body)):
                return _outside_loop(jump)
            if not self._holds(node.condition, node.line):
                return None

    def _for(self, node: checked.For) -> _Jump:
        self._line = node.line
        is_plain = is_plain_loop(node)
        terms = self._loop_terms(node) if is_plain else None
        self._value(node.start)
        is_first_test = True
        while True:
            self._line = node.line
            if terms is None or terms != self._loop_terms(node):
                self._rely(Ruling.FOR)
            if not self._holds(node.condition, node.line):
                if is_first_test:
                    self._rely(Ruling.FOR)
                return None
            is_first_test = False
            if _leaves_loop(jump := self._execute(node.body)):
                return _outside_loop(jump)
            self._line = node.line
            self._value(node.step)

    def _loop_terms(self, node: checked.For) -> tuple[Pointer, int, int] | None:
        """What a compiler might work out just once, or None if that would go wrong."""
        counter, bound, step = loop_parts(node)
        try:
            return self._locate(counter), self._value(bound), self._value(step)
        except (DivisionFault, Unpredictable):
            return None

    def _jump(self, node: checked.Break | checked.Continue) -> _Jump:
        return node

    def _reserve(self, node: checked.Reserve) -> None:
        self._step(node.line)
        target, amount = self._locate(node.pointer), self._value(node.amount)
        self._reserved += amount
        if amount < 0 or self._reserved > _MOST_RESERVED:
            raise Unpredictable("it may overflow the stack")
        region = Region([None] * amount, Storage.RESERVED)
        self._frames[-1].reservations.append(region)
        target.store(Pointer(region))

    # Expressions.

    @with_deep_stack
    def _value(self, node: checked.Expression) -> Value:
        value = _HANDLERS[type(node)](self, node)
        if self._watch:
            self._watch(node, value, self._line)
        return value

    def _text(self, node: checked.Text) -> Pointer:
        if node.span not in self._literals:
            storage = Storage.CONSTANT if node.read_only else Storage.LITERAL
            self._literals[node.span] = Pointer(Region([*node.value, 0], storage))
        return self._literals[node.span]

    def _locate(self, place: checked.Place) -> Pointer:
        if isinstance(place, checked.Element):
            return displaced(self._value(place.pointer), self._value(place.offset))
        if isinstance(place.symbol, checked.Local):
            return self._frames[-1].variables[place.symbol]
        if place.symbol not in self._globals:
            raise Unpredictable(f"it imports `{place.symbol.name}`")
        return self._globals[place.symbol]

    def _read(self, place: checked.Place) -> Value:
        return self._load(self._locate(place), place)

    def _load(self, cell: Pointer, place: checked.Place) -> Value:
        value = self._or_zero(cell.load(), place.type)
        return self._arithmetic.byte(value) if checked.is_byte(place) else value

    def _or_zero(self, value: Value, type: Type) -> Value:
        if value is None:
            self._rely(Ruling.INITIAL_VALUE)
            return _zero(type)
        return value

    def _store(self, cell: Pointer, place: checked.Place, value: Value) -> Value:
        if checked.is_byte(place):
            value = self._arithmetic.byte(value)
        if cell.region.storage is Storage.LITERAL:
            self._rely(Ruling.LITERAL_WRITTEN)
        cell.store(value)
        return value

    def _assign(self, node: checked.Assign) -> Value:
        return self._store(self._locate(node.place), node.place, self._value(node.value))

    def _increment(self, node: checked.Increment) -> Value:
        cell = self._locate(node.place)
        old = self._load(cell, node.place)
        new = self._store(cell, node.place, self._arithmetic.on_integers("+", old, node.amount))
        return old if node.gives_old_value else new

    def _convert(self, node: checked.Convert) -> Value:
        if not (node.type.is_numeric and node.operand.type.is_numeric):
            raise Unpredictable("it depends on addresses")
        value = self._value(node.operand)
        return float(value) if node.type == NUMBER else truncated(value)

    def _unary(self, node: checked.Unary) -> Value:
        operand = self._value(node.operand)
        if node.operator == "~":
            return int(not operand)
        if node.operator == "!":
            return self._arithmetic.factorial(operand)
        return -operand if node.type == NUMBER else self._arithmetic.on_integers("-", 0, operand)

    def _binary(self, node: checked.Binary) -> Value:
        symbol = node.operator
        if symbol in COMPARISONS:
            return int(COMPARISONS[symbol](*self._compared(node)))
        left, right = self._value(node.left), self._value(node.right)
        if node.type == NUMBER:
            return self._arithmetic.on_numbers(symbol, left, right)
        return self._arithmetic.on_integers(symbol, left, right)

    def _compared(self, node: checked.Binary) -> tuple[Value, Value]:
        sides = [_without_address_conversion(side) for side in (node.left, node.right)]
        left, right = self._value(sides[0]), self._value(sides[1])
        if node.left.type == STRING:
            return self._arithmetic.deciding_bytes(text_at(left), text_at(right))
        if sides[0].type.is_pointer or sides[1].type.is_pointer:
            return comparable(left, right, ordered=node.operator not in ("=", "<>"))
        return left, right

    def _logical(self, node: checked.Logical) -> int:
        if node.operator == "&":
            return int(bool(self._value(node.left) and self._value(node.right)))
        return int(bool(self._value(node.left) or self._value(node.right)))

    def _call(self, node: checked.Call, is_used: bool = True) -> Value:
        arguments = [self._value(argument) for argument in reversed(node.arguments)][::-1]
        function = self._value(node.callee)
        types = tuple(argument.type for argument in node.arguments)
        results = (node.type,) if is_used else (node.type, VOID)
        if not function or function.parameters != types or function.result not in results:
            raise Unpredictable("it calls through a pointer to no function of that signature")
        if function in self._definitions:
            return self._invoke(function, arguments, node.type if is_used else VOID)
        return self._library_call(function, arguments)

    def _invoke(
        self, function: checked.Function, arguments: Iterable[Value], wanted: Type
    ) -> Value:
        definition, line = self._definitions[function], self._line
        self._step(line)
        cells = (Pointer(Region([argument])) for argument in arguments)
        frame = _Frame(dict(zip(definition.parameters, cells, strict=False)), [])
        result = Pointer(Region([None]))
        if definition.result:
            frame.variables[definition.result] = result
        self._frames.append(frame)
        self._block(definition.body)
        self._frames.pop()
        self._line = line
        value = None if wanted == VOID else self._or_zero(result.load(), wanted)
        self._reserved -= sum(len(region.cells) for region in frame.reservations)
        for region in (*frame.reservations, *(cell.region for cell in frame.variables.values())):
            region.release()
        return value

    def _library_call(self, function: checked.Function, arguments: list[Value]) -> Value:
        routine = ROUTINES.get(function.name)
        if not routine or routine[:2] != (function.result, function.parameters):
            raise Unpredictable(f"it imports `{function.name}`")
        result = routine.apply(*arguments)
        if routine.result == VOID:
            self._stdout += result
        return result


# A table, because `match` tries its cases one by one and this is the innermost loop.
_HANDLERS: dict[type, Callable[[_Interpreter, Any], Any]] = {
    checked.Evaluate: _Interpreter._evaluate,
    checked.Block: _Interpreter._block,
    checked.If: _Interpreter._if,
    checked.DoWhile: _Interpreter._do_while,
    checked.For: _Interpreter._for,
    checked.Break: _Interpreter._jump,
    checked.Continue: _Interpreter._jump,
    checked.Reserve: _Interpreter._reserve,
    checked.Constant: lambda _, node: node.value,
    checked.Text: _Interpreter._text,
    checked.Variable: _Interpreter._read,
    checked.Element: _Interpreter._read,
    checked.AddressOf: lambda self, node: self._locate(node.place),
    checked.FunctionAddress: lambda _, node: node.function,
    checked.Convert: _Interpreter._convert,
    checked.Unary: _Interpreter._unary,
    checked.Binary: _Interpreter._binary,
    checked.Logical: _Interpreter._logical,
    checked.Assign: _Interpreter._assign,
    checked.Increment: _Interpreter._increment,
    checked.Call: _Interpreter._call,
}


def _zero(type: Type) -> Value:
    return 0.0 if type == NUMBER else 0


def _without_address_conversion(node: checked.Expression) -> checked.Expression:
    is_address = isinstance(node, checked.Convert) and node.operand.type.is_pointer
    return node.operand if isinstance(node, checked.Convert) and is_address else node


def _leaves_loop(jump: _Jump) -> bool:
    return jump is not None and (isinstance(jump, checked.Break) or jump.level > 1)


def _outside_loop(jump: _Jump) -> _Jump:
    return jump._replace(level=jump.level - 1) if jump and jump.level > 1 else None
