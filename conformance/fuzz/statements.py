"""Makes random statements. `room` is roughly how many may be made, those inside others included."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence

from diybench.compiler.languages.diy import tree
from diybench.compiler.languages.diy.tree import Statement
from diybench.compiler.languages.diy.types import FUNCTION_POINTER, INTEGER, NUMBER, STRING, Type
from diybench.conformance.fuzz import syntax
from diybench.conformance.fuzz.context import FUNCTION_DEPTH, Variable
from diybench.conformance.fuzz.expressions import Expressions
from diybench.conformance.fuzz.features import Feature
from diybench.conformance.fuzz.syntax import NOWHERE, assign, binary, evaluate, index, literal, name
from diybench.conformance.reference.library import PRINTERS

LONGEST_ARRAY = 6

_MOST_LOOPS = 3
_MOST_ITERATIONS = 5
_MOST_DEPTH = 6

_Statements = Sequence[Statement]


class Statements(Expressions):
    def statements(self, room: int) -> list[Statement]:
        made: list[Statement] = []
        while room > 0:
            self.budget -= self.iterations
            if (
                room > 1
                and self.depth < _MOST_DEPTH
                and self.random.chance(60 if self.loops else 40)
            ):
                inner = self.random.between(1, min(room - 1, 8))
                made += self._compound(inner)
                room -= inner
            else:
                made += self._simple()
            room -= 1
        return made

    def _simple(self) -> _Statements:
        may_reserve = self.has(Feature.RESERVE) and (self.depth == FUNCTION_DEPTH or self.rulings)
        make: Callable[[], _Statements] = self.random.weighted(
            (6, self._printing),
            (8, lambda: _effect(self.assignment(self.numeric_type(), self._size()))),
            (self.has(Feature.INCREMENTS), lambda: _effect(self.increment(1))),
            (2, lambda: _effect(self.call(1))),
            (3, lambda: self.declaration(self.value_type())),
            (2 * self.has(Feature.POINTERS), self._pointer_declaration),
            (self.has(Feature.FUNCTION_POINTERS), self._function_pointer_declaration),
            (2 * may_reserve, self._reservation),
            (2, self._redirection),
            (2, self._character_store),
            (3 * self.loops * self.has(Feature.JUMPS, Feature.IF), self._jump),
        )
        return make() or self._printing()

    def _compound(self, room: int) -> _Statements:
        may_loop = self.loops < _MOST_LOOPS and self.budget > 3 * self.iterations * room
        looping = may_loop * (2 if self.loops == 1 else 1)
        make: Callable[[int], _Statements] = self.random.weighted(
            (6 * self.has(Feature.IF), self._if),
            (6 * looping * self.has(Feature.FOR), self._for),
            (3 * looping * self.has(Feature.DO), self._do),
            (self.has(Feature.PRESSURE) * (room > 2), self._pressure),
            (1, self._shadowing),
        )
        return make(room)

    def _size(self) -> int:
        return self.random.weighted((3, 1), (4, 2), (2, 3))

    def _block(self, room: int, iterations: int = 0, first: _Statements = ()) -> tree.Block:
        with self.inner_block(iterations) as locals:
            may_jump = self.loops > 0 and self.has(Feature.JUMPS)
            statements = list(first)
            if (
                may_jump
                and iterations
                and self.has(Feature.IF)
                and self.random.chance(25 * self.loops)
            ):
                statements += self._jump()
            statements += self.statements(room) + self.showing(self.own_variables()[:2])
            if may_jump and self.random.chance(15):
                statements.append(self._leave())
        return syntax.block(statements, locals)

    def own_variables(self) -> list[Variable]:
        return self.variables(lambda variable: variable.depth == self.depth)

    def _printing(self) -> _Statements:
        type = self.value_type()
        return print_line(type, self.of_type(type, self._size()))

    def showing(self, variables: Iterable[Variable]) -> list[Statement]:
        """Print them, or what was computed might never be seen."""
        made: list[Statement] = []
        for variable in variables:
            if variable.type in PRINTERS:
                made += print_line(variable.type, name(variable.name))
            elif variable.length:
                element = index(variable.name, self.within(range(variable.length), 0))
                made += print_line(variable.type.element, element)
        return made

    def declaration(self, type: Type) -> _Statements:
        variable = self.new_variable(type)
        if type == STRING:
            return self._pointing(variable._replace(length=self.random.between(0, 3)))
        if self.rulings and self.random.chance(15):
            self.declare(variable)
            return []
        value = self.assigned_value(type, 1)
        return [assign(self.declare(variable), value)]

    def _pointer_declaration(self) -> _Statements:
        variable = self.new_variable(self.numeric_type().pointer())
        longer = variable._replace(length=self.random.between(2, 3))
        return self._pointing(longer) or self._pointing(variable._replace(length=1))

    def _function_pointer_declaration(self) -> _Statements:
        if not (targets := [routine for routine in self.routines if routine.result == INTEGER]):
            return []
        variable = self.new_variable(FUNCTION_POINTER)
        return self._pointing(variable._replace(target=self.random.pick(targets)))

    def _pointing(self, variable: Variable) -> _Statements:
        value = self.pointer(variable)
        return [assign(self.declare(variable), value)] if value else []

    def _redirection(self) -> _Statements:
        if pointers := self.variables(
            lambda variable: variable.type.is_pointer and not variable.is_fixed
        ):
            pointer = self.random.pick(pointers)
            if value := self.pointer(pointer):
                return [assign(name(pointer.name), value)]
        return []

    def _character_store(self) -> _Statements:
        if not (buffers := self.variables(lambda variable: variable.is_buffer)):
            return []
        buffer = self.random.pick(buffers)
        place = index(buffer.name, self.within(range(buffer.length), 1))
        if self.rulings and self.random.chance(50):
            return [assign(place, self.of_type(INTEGER, 1))]
        return [assign(place, self.within(range(ord("a"), ord("z") + 1), 1))]

    def _reservation(self) -> _Statements:
        element = self.value_type()
        if element != STRING and not self.has(Feature.POINTERS):
            return []
        is_text = element == STRING
        length = self.random.between(2, LONGEST_ARRAY if self.has(Feature.FOR) else 3)
        array = self.new_variable(STRING if is_text else element.pointer())
        amount = self.within(range(length + is_text, length + 4), 1)
        made: list[Statement] = [tree.Reserve(name(array.name), amount, NOWHERE)]

        def fill(offset: tree.Expression) -> Statement:
            value = literal(self.character()) if is_text else self.of_type(element, 0)
            return assign(index(array.name, offset), binary("+", value, offset))

        if self.has(Feature.FOR):
            counter = self.declare(self.new_variable(INTEGER))
            ends = literal(0), False, literal(length - 1)
            made.append(tree.For(counter, *ends, None, syntax.block([fill(counter)]), NOWHERE))
        else:
            made += [fill(literal(offset)) for offset in range(length)]
        if is_text:
            made.append(assign(index(array.name, literal(length)), literal(0)))
        self.declare(array._replace(length=length, is_fixed=is_text, is_buffer=is_text))
        return made

    def _if(self, room: int) -> _Statements:
        count = self.random.weighted((5, 1), (room > 2, 2), (room > 4, 3))
        has_else = self.random.chance(50)
        share = max(1, room // (count + has_else))
        branches = [tree.Branch(self._test(), self._block(share), NOWHERE) for _ in range(count)]
        return [tree.If(tuple(branches), self._block(share) if has_else else None, NOWHERE)]

    def _test(self) -> tree.Expression:
        if self.has(Feature.NUMBERS) and self.random.chance(5):
            return self.of_type(NUMBER, 1)
        return self.condition(self.random.between(0, 2))

    def _jump(self) -> _Statements:
        return [
            syntax.when(self.condition(self.random.between(0, 1)), syntax.block([self._leave()]))
        ]

    def _leave(self) -> tree.Leave:
        level = self.random.pick((self.loops, self.random.between(1, self.loops)))
        return tree.Leave(self.random.pick(("break", "continue")), level, NOWHERE)

    def _counted_body(
        self, counter: Variable, values: range, room: int, iterations: int, first: _Statements = ()
    ) -> tree.Block:
        """The counter is an ordinary variable again after the loop."""
        self.declare(counter._replace(is_fixed=True, values=values or None))
        body = self._block(room, iterations, first)
        self.scope[counter.name] = counter
        return body

    def _for(self, room: int) -> _Statements:
        random = self.random
        counter = self.new_variable(NUMBER if self.rulings and self._is_rare_number() else INTEGER)
        step, iterations = (
            random.weighted((4, 1), (1, 2), (1, 3)),
            random.between(1, _MOST_ITERATIONS),
        )
        least = random.weighted((8, 0), (3, 1), (3, -2), (1, 126), (self.rulings, 2**31 - 24))
        values = range(least, least + (iterations - 1) * step + random.between(1, step))
        ends = [literal(values[0]), literal(values[-1])]
        downwards = random.chance(35)
        if random.chance(50):
            # Only by a ruling may the bound change as the loop runs, or lie before the start.
            varying = random.pick((0, 1)) if self.rulings else int(downwards)
            beyond = 2 * self.rulings
            lows, highs = range(least, values.stop + beyond), range(least - beyond, values.stop)
            ends[varying] = self.within(highs if varying else lows, 1)
        first, last = ends[::-1] if downwards else ends
        amount = literal(step) if step > 1 or random.chance(10) else None
        if self.rulings and random.chance(15):
            amount = self.within(range(1, 4), 1)
        known = values if counter.type == INTEGER else range(0)
        body = self._counted_body(counter, known, room, iterations)
        return [tree.For(name(counter.name), first, downwards, last, amount, body, NOWHERE)]

    def _is_rare_number(self) -> bool:
        return self.has(Feature.NUMBERS) and self.random.chance(10)

    def _do(self, room: int) -> _Statements:
        counter, iterations = self.new_variable(INTEGER), self.random.between(1, _MOST_ITERATIONS)
        count = name(counter.name)
        advance: tree.Expression = binary(":=", count, binary("+", count, literal(1)))
        if self.has(Feature.INCREMENTS):
            advance = syntax.prefix("++", count)
        # `continue` must not skip it, so it stands first in the body or in the test.
        if self.has(Feature.SIDE_EFFECTS) and self.random.chance(50):
            body = self._counted_body(counter, range(iterations), room, iterations)
            test = binary("<", advance, literal(iterations))
        else:
            body = self._counted_body(
                counter, range(1, iterations + 1), room, iterations, [evaluate(advance)]
            )
            test = binary("<", count, literal(iterations if iterations > 1 else 0))
        if self.has(Feature.LOGIC) and self.random.chance(25):
            del self.scope[counter.name]
            test = binary("&", test, self.condition(1))
            self.scope[counter.name] = counter
        return [assign(count, literal(0)), tree.DoWhile(body, test, NOWHERE)]

    def _shadowing(self, room: int) -> _Statements:
        hidden = self.variables(
            lambda variable: variable.type == INTEGER and not variable.is_result
        )
        with self.inner_block() as locals:
            made: list[Statement] = []
            if hidden:
                twin = Variable(self.random.pick(hidden).name, INTEGER, self.depth)
                made.append(assign(self.declare(twin), literal(self.constant(INTEGER))))
            made += self.statements(room) + self.showing(self.own_variables()[:2])
        return [syntax.block(made, locals)]

    def _pressure(self, room: int) -> _Statements:
        """More values than there are registers live across some work, and then all at once."""
        type = self.numeric_type()
        with self.inner_block() as locals:
            made: list[Statement] = []
            for _ in range(self.random.between(7, 11)):
                made += self.declaration(type)
            values = [name(variable.name) for variable in self.own_variables()]
            made += self.statements(room)
            total = self.of_type(type, 1)
            for value in values:
                term = binary(self.random.pick("+-*"), value, self.of_type(type, 0))
                total = binary(self.random.pick("+-"), term, total)
        return [syntax.block([*made, *print_line(type, total)], locals)]


def print_line(type: Type, value: tree.Expression) -> list[Statement]:
    return [syntax.show(type, value), syntax.NEW_LINE]


def _effect(expression: tree.Expression | None) -> _Statements:
    return [evaluate(expression)] if expression else []
