"""Makes random expressions of a given type. `size` bounds how deep their operators nest."""

from __future__ import annotations

from collections.abc import Callable

from diybench.compiler.languages.diy.tree import Expression
from diybench.compiler.languages.diy.types import FUNCTION_POINTER, INTEGER, NUMBER, STRING, Type
from diybench.conformance.fuzz.context import GLOBAL_DEPTH, Context, Routine, Variable
from diybench.conformance.fuzz.features import Feature
from diybench.conformance.fuzz.syntax import binary, call, index, literal, name, postfix, prefix
from diybench.conformance.reference.arithmetic import COMPARISONS, LARGEST, SMALLEST

_BOUNDARIES = (127, 128, -128, -129, 255, 256, 1000, 32767, 65535, 65536, -65536)
_EXTREMES = (LARGEST, LARGEST - 1, SMALLEST, SMALLEST + 1, 2**30, -(2**30), 1103515245, 46341)
_DIVISORS = (2, 3, 4, 5, 7, 8, 10, 16, 100, 641, 4096, 1, -1, -2, -3, -8)
_EXACT_DIVISORS = (2.0, 4.0, 0.5, 8.0, -2.0, 0.25)
_INEXACT_NUMBERS = (0.1, 3.3, -0.7, 1e-9, 1e18, 2147483648.5, 1e308, 5e-324)
_WORDS = (b"", b"a", b"ab", b"abc", b"abd", b"b", b"B", b"a b", b"=< ;", b'"\t', b"diybench")

_Maker = Callable[[int], Expression | None]


class Expressions(Context):
    def of_type(self, type: Type, size: int) -> Expression:
        if type == STRING:
            return self._string(size)
        if size <= 0:
            return self._leaf(type)
        return self._integer(size - 1) if type == INTEGER else self._number(size - 1)

    def _integer(self, size: int) -> Expression:
        effects = self.has(Feature.SIDE_EFFECTS)
        make: _Maker = self.random.weighted(
            (3, lambda _: None),
            (12, self._integer_arithmetic),
            (4 * self.has(Feature.DIVISION), self._division),
            (1, lambda size: prefix("-", self.of_type(INTEGER, size))),
            (3, lambda size: self._comparison(size, of_strings=self.rulings)),
            (2 * self.has(Feature.LOGIC), self._logical),
            (4, lambda size: self._element(INTEGER, size, to_write=False)),
            (5, lambda size: self.call(size, INTEGER)),
            (2 * effects, lambda size: self.assignment(INTEGER, size)),
            (2 * effects, lambda _: self._race(INTEGER)),
            (3 * effects * self.has(Feature.INCREMENTS), self.increment),
            (self.has(Feature.STRINGS), lambda size: call("strlen", self._string(size))),
        )
        return make(size) or self._leaf(INTEGER)

    def _number(self, size: int) -> Expression:
        make: _Maker = self.random.weighted(
            (2, lambda _: None),
            (10, self._number_arithmetic),
            (3 * self.has(Feature.DIVISION), self._number_division),
            (1, lambda size: prefix("-", self.of_type(NUMBER, size))),
            (
                self.has(Feature.FACTORIAL),
                lambda size: postfix("!", self.within(range(-2, 9), size)),
            ),
            (3, lambda size: self._element(NUMBER, size, to_write=False)),
            (4, lambda size: self.call(size, NUMBER)),
            (self.has(Feature.SIDE_EFFECTS), lambda size: self.assignment(NUMBER, size)),
            (self.has(Feature.SIDE_EFFECTS), lambda _: self._race(NUMBER)),
        )
        return make(size) or self._leaf(NUMBER)

    def _leaf(self, type: Type) -> Expression:
        variables = self.variables(lambda variable: variable.type == type)
        if variables and self.random.chance(70):
            return name(self.random.pick(variables).name)
        return literal(self.constant(type))

    def constant(self, type: Type) -> int | float | bytes:
        random = self.random
        if type == STRING:
            return self.text(0)
        if type == NUMBER:
            inexact = self.rulings and random.chance(25)
            return random.pick(_INEXACT_NUMBERS) if inexact else random.between(-24, 40) / 4
        kinds = (12, range(-9, 13)), (3, range(-99, 100)), (1, _BOUNDARIES)
        return random.pick(random.weighted(*kinds, (3 * self.rulings, _EXTREMES)))

    def text(self, length: int) -> bytes:
        """Of at least this length. A few words recur, so that comparisons come out equal too."""
        text = self.random.pick(_WORDS)
        while len(text) < length or self.random.chance(15):
            text += bytes([self.character()])
        return text

    def character(self) -> int:
        is_high = self.rulings and self.random.chance(50)
        return self.random.between(128, 255) if is_high else self.random.between(ord("0"), ord("z"))

    def _integer_arithmetic(self, size: int) -> Expression:
        other = self.of_type(INTEGER, self.random.between(0, size))
        return self.combined(self.of_type(INTEGER, size), other)

    def _number_arithmetic(self, size: int) -> Expression:
        other = self.of_type(self.random.pick((NUMBER, INTEGER)), self.random.between(0, size))
        return self.combined(self.of_type(NUMBER, size), other)

    def combined(self, one: Expression, other: Expression) -> Expression:
        return binary(self.random.pick("++--*"), *self.random.pick([(one, other), (other, one)]))

    def _race(self, type: Type) -> Expression:
        """An operation whose outcome shows which operand was evaluated first."""
        if type in self.echoes and self.random.chance(50):
            return self.combined(self._echoed(type, 0), self._echoed(type, 0))
        if not (place := self.place(type, 0)):
            return self._leaf(type)
        return self.combined(place, binary(":=", place, self.of_type(type, 1)))

    def _echoed(self, type: Type, size: int) -> Expression:
        """One that prints its value when it is evaluated, if the program has the means."""
        value = self.of_type(type, size)
        return call(self.echoes[type], value) if type in self.echoes else value

    def _division(self, size: int) -> Expression:
        divisor = literal(self.random.pick(_DIVISORS))
        if self.random.chance(35):
            divisor = self.of_type(INTEGER, size)
            if not (self.rulings and self.random.chance(10)):  # An odd number is never zero.
                divisor = binary("+", binary("*", divisor, literal(2)), literal(1))
        return binary(self.random.pick("/%"), self.of_type(INTEGER, size), divisor)

    def _number_division(self, size: int) -> Expression:
        divisor = literal(self.random.pick(_EXACT_DIVISORS))
        if self.rulings and self.random.chance(50):
            divisor = self.of_type(self.numeric_type(), size)
        return binary("/", self.of_type(NUMBER, size), divisor)

    def condition(self, size: int) -> Expression:
        make: _Maker = self.random.weighted(
            (7, lambda size: self._comparison(size, of_strings=True)),
            (4 * (size > 0) * self.has(Feature.LOGIC), lambda size: self._logical(size - 1)),
            (2, lambda size: self.of_type(INTEGER, size)),
            (self.rulings, lambda _: self._pointer_comparison()),
        )
        return make(size) or self._leaf(INTEGER)

    def _comparison(self, size: int, of_strings: bool) -> Expression:
        left = self.value_type() if of_strings else self.numeric_type()
        right = left if left == STRING or self.random.chance(75) else self.numeric_type()
        operands = self.of_type(left, size), self.of_type(right, self.random.between(0, size))
        return binary(self.random.pick([*COMPARISONS]), *operands)

    def _pointer_comparison(self) -> Expression | None:
        pointers = self.variables(lambda variable: variable.type.stars and variable.length)
        if not pointers:
            return None
        pointer = self.random.pick(pointers)
        other = self.pointer(pointer._replace(depth=self.depth)) or literal(0)
        return binary(self.random.pick(("=", "<>")), name(pointer.name), other)

    def _logical(self, size: int) -> Expression:
        if self.random.chance(20):
            return prefix("~", self.condition(size))
        return binary(self.random.pick("&|"), self.condition(size), self._right_side(size))

    def _right_side(self, size: int) -> Expression:
        """Often one with an effect, which shows whether it was evaluated."""
        if self.has(Feature.SIDE_EFFECTS) and self.random.chance(40):
            assignment = self.assignment(INTEGER, size) if self.random.chance(50) else None
            return assignment or self._echoed(INTEGER, size)
        return self.condition(size)

    def within(self, values: range, size: int) -> Expression:
        """An integer that is sure to be one of these, which are consecutive."""
        counters = self.variables(
            lambda variable: variable.values and len(variable.values) <= len(values)
        )
        if counters and self.random.chance(65):
            counter = self.random.pick(counters)
            assert counter.values
            least = self.random.between(values.start, values.stop - len(counter.values))
            return _plus(name(counter.name), least - counter.values.start)
        if len(values) > 2 and self.has(Feature.DIVISION) and self.random.chance(40):
            modulus = (len(values) + 1) // 2
            remainder = binary("%", self.of_type(INTEGER, size), literal(modulus))
            return _plus(remainder, values.start + modulus - 1)
        if len(values) > 1 and self.random.chance(25):
            return _plus(self._comparison(size, of_strings=False), self.random.pick(values[:-1]))
        return literal(self.random.pick(values))

    def _element(self, type: Type, size: int, to_write: bool) -> Expression | None:
        def suits(variable: Variable) -> bool:
            is_reachable = variable.length > 0 and variable.type.element == type
            return is_reachable and not (to_write and variable.type == STRING)

        if not (pointers := self.variables(suits)):
            return None
        pointer = self.random.pick(pointers)
        if (pointer.type.stars or self.rulings) and self.random.chance(100 // (1 + pointer.length)):
            return prefix("*", name(pointer.name))
        return index(pointer.name, self.within(range(pointer.length), size))

    def place(self, type: Type, size: int) -> Expression | None:
        if self.random.chance(40) and (element := self._element(type, size, to_write=True)):
            return element
        variables = self.variables(lambda variable: variable.type == type and not variable.is_fixed)
        return name(self.random.pick(variables).name) if variables else None

    def assignment(self, type: Type, size: int) -> Expression | None:
        place = self.place(type, min(size, 1))
        return place and binary(":=", place, self.assigned_value(type, size))

    def assigned_value(self, type: Type, size: int) -> Expression:
        if type == STRING:
            return self._string(size, GLOBAL_DEPTH)
        if (type == NUMBER or self.rulings) and self.random.chance(20):
            type = self.numeric_type()
        value = self.of_type(type, size)
        if type == INTEGER and size > 1 and self.has(Feature.DIVISION) and self.random.chance(25):
            return binary("%", value, literal(self.random.pick((97, 256, 1009))))
        return value

    def increment(self, size: int) -> Expression | None:
        place = self.place(INTEGER, min(size, 1))
        make = prefix if self.random.chance(40) else postfix
        return place and make(self.random.pick(("++", "--")), place)

    def _string(self, size: int, depth: int | None = None) -> Expression:
        if size > 0 and self.random.chance(25) and (made := self.call(size - 1, STRING)):
            return made
        wanted = Variable("", STRING, self.depth if depth is None else depth)
        return self.pointer(wanted) or literal(self.text(0))

    def pointer(self, wanted: Variable) -> Expression | None:
        """Something that can be assigned to this string or pointer, and keep its promises."""
        type, length = wanted.type, wanted.length
        choices: list[Expression] = []
        if wanted.target:
            signature = wanted.target.signature
            choices += [
                name(routine.name) for routine in self.routines if routine.signature == signature
            ]
        for other in self.variables(
            lambda other: other.depth <= wanted.depth and not wanted.target
        ):
            if other.type == type and other.length >= length and other.name != wanted.name:
                choices.append(name(other.name))
                if other.length > max(length, 1) and (type.stars or self.rulings):
                    start = self.within(range(other.length - max(length, 1) + 1), 0)
                    choices.append(prefix("&", index(other.name, start)))
            elif other.type.pointer() == type and other.row >= length and not other.is_fixed:
                choices.append(prefix("&", name(other.name)))
        if type == STRING and (not choices or self.random.chance(40)):
            return literal(self.text(length))
        return self.random.pick(choices) if choices else None

    def call(self, size: int, result: Type | None = None) -> Expression | None:
        """Of any function, unless the type of its result is given."""
        pointers = self.variables(lambda variable: variable.type == FUNCTION_POINTER)
        callable = self.routines + [
            pointer.target._replace(name=pointer.name) for pointer in pointers if pointer.target
        ]
        affordable = [
            routine
            for routine in callable
            if result in (None, routine.result) and routine.cost * self.iterations <= self.budget
        ]
        if not affordable:
            return None
        routine = self.random.pick(affordable)
        self.budget -= routine.cost * self.iterations
        return self.call_of(routine, size)

    def call_of(
        self, routine: Routine, size: int, countdown: Expression | None = None
    ) -> Expression | None:
        """None when there is nothing to pass for a pointer."""
        arguments = []
        make = self._echoed if self.random.chance(30) else self.of_type
        for parameter in routine.parameters:
            if parameter.values:
                arguments.append(countdown or self.within(parameter.values, 0))
            elif parameter.type.is_numeric:
                arguments.append(make(parameter.type, self.random.between(0, size)))
            elif argument := self.pointer(parameter._replace(name="", depth=self.depth)):
                arguments.append(argument)
            else:
                return None
        return call(routine.name, *arguments)


def _plus(value: Expression, amount: int) -> Expression:
    return binary("+" if amount > 0 else "-", value, literal(abs(amount))) if amount else value
