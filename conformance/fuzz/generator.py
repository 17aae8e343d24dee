"""Turns a seed into a well-typed diy program that ends, together with what it must print.

A draft is safe in its types, its memory and its loops by construction. Its values are not: a sum
may overflow, or a product need rounding. Wrapping each operator in a guard would hide from a
compiler the plain code that people write, so the reference interpreter runs the draft, and the few
statements that went astray are struck out.
"""

from __future__ import annotations

from collections.abc import Set

from diybench.compiler.languages.diy import tree
from diybench.compiler.languages.diy.types import FUNCTION_POINTER, INTEGER, STRING, VOID, Type
from diybench.conformance.constructs.construct import Construct
from diybench.conformance.fuzz import syntax
from diybench.conformance.fuzz.context import FUNCTION_DEPTH, Routine, Variable
from diybench.conformance.fuzz.features import ALL_FEATURES, Feature
from diybench.conformance.fuzz.printer import to_source
from diybench.conformance.fuzz.program import Program
from diybench.conformance.fuzz.random_source import RandomSource
from diybench.conformance.fuzz.repair import repaired
from diybench.conformance.fuzz.statements import LONGEST_ARRAY, Statements, print_line
from diybench.conformance.fuzz.syntax import NOWHERE, assign, binary, literal, name
from diybench.conformance.reference.arithmetic import SMALLEST

_MOST_STEERED_DRAFTS = 12
_MOST_RECURSION = 3
_ENTRY_BUDGET, _FUNCTION_BUDGET, _RECURSION_BUDGET = 1200, 80, 20
_ARGC = Variable("argc", INTEGER, FUNCTION_DEPTH, is_fixed=True, values=range(1, 2))
_ENTRY = Routine(
    "entry",
    INTEGER,
    (_ARGC, *(Variable(vector, STRING.pointer(), FUNCTION_DEPTH) for vector in ("argv", "envp"))),
)


def generate(
    seed: int,
    features: frozenset[Feature] = ALL_FEATURES,
    rulings: bool = False,
    avoided: Set[Construct] = frozenset(),
) -> Program:
    """With `rulings`, the program may rely on our decisions where the manual is silent.

    It holds none of the `avoided` constructs, unless no program can be made without them.
    """
    random = RandomSource(seed)
    drafts = 0
    while True:
        draft = _Draft(random, features, rulings)
        drafts += 1
        if drafts > _MOST_STEERED_DRAFTS:
            avoided = frozenset()
        if program := repaired(to_source(draft.file()), draft.rulings, avoided):
            return program


class _Draft(Statements):
    def file(self) -> tree.File:
        self._declarations: list[tree.Variable | tree.Function] = []
        random = self.random
        for _ in range(random.between(1, 4) * self.has(Feature.GLOBALS)):
            self._add_globals()
        if self.has(Feature.FUNCTIONS, Feature.SIDE_EFFECTS) and random.chance(80):
            self._add_echo(self.numeric_type())
        for _ in range(random.between(1, 4) * self.has(Feature.FUNCTIONS)):
            if self.has(Feature.RECURSION, Feature.IF) and random.chance(35):
                self._add_recursion()
            else:
                self._add_function()
        self._add_entry()
        return tree.File(tuple(self._declarations), NOWHERE)

    def _add_globals(self) -> None:
        type = self.value_type()
        if type == STRING:
            self._add_text()
        elif self.has(Feature.POINTERS) and self.random.chance(50):
            length = self.random.between(1, LONGEST_ARRAY - 2)
            row = [self.new_variable(type)._replace(row=length - n) for n in range(length)]
            for variable in row:
                self._add_global(variable, self._initialiser(type))
            pointer = self.new_variable(type.pointer())._replace(length=length)
            self._add_global(pointer, name(row[0].name))
        elif self.random.chance(15):
            self._add_global(self.new_variable(type), None)
        else:
            variable = self.new_variable(type)._replace(is_fixed=self.random.chance(20))
            self._add_global(variable, self._initialiser(type), constant=variable.is_fixed)

    def _add_text(self) -> None:
        length, is_buffer = self.random.between(1, 4), self.random.chance(60)
        variable = self.new_variable(STRING)
        variable = variable._replace(length=length, is_fixed=is_buffer, is_buffer=is_buffer)
        self._add_global(variable, tree.Literal(self.text(length), NOWHERE))

    def _initialiser(self, type: Type) -> tree.Literal:
        value = self.constant(type)
        return tree.Literal(0 if value == SMALLEST else value, NOWHERE)

    def _add_global(
        self, variable: Variable, value: tree.Literal | tree.Name | None, constant: bool = False
    ) -> None:
        # An optimiser can assume less of what is public.
        public = value is not None and self.random.chance(30)
        read_only = variable.type == STRING and not variable.is_buffer and self.random.chance(50)
        self._declarations.append(
            tree.Variable(public, constant, variable.type, variable.name, value, read_only, NOWHERE)
        )
        self.scope[variable.name] = variable

    def _add_echo(self, type: Type) -> None:
        routine = Routine(self.fresh_name("f"), type, (self.new_variable(type),))
        value = name(routine.parameters[0].name)
        body = syntax.block([*print_line(type, value), assign(name(routine.name), value)])
        self._declarations.append(_function(routine, body, public=False))
        self.echoes[type] = routine.name

    def _new_routine(self, is_recursive: bool) -> Routine:
        random, routine_name = self.random, self.fresh_name("f")
        alike = [other for other in self.routines if other.is_recursive == is_recursive]
        if alike and random.chance(25):  # So that a function pointer has a choice.
            return random.pick(alike)._replace(name=routine_name)
        count = random.weighted((1, 0), (3, 1), (4, 2), (2, 3), (self.has(Feature.PRESSURE), 7))
        parameters = [self._new_parameter() for _ in range(count)]
        if is_recursive:
            countdown = Variable(self.fresh_name("n"), INTEGER, FUNCTION_DEPTH, is_fixed=True)
            parameters.insert(0, countdown._replace(values=range(_MOST_RECURSION + 1)))
        result = VOID if random.chance(15) else self.value_type()
        return Routine(routine_name, result, tuple(parameters), is_recursive)

    def _new_parameter(self) -> Variable:
        type, length = self.value_type(), 0
        if type == STRING:
            length = self.random.between(0, 2)
        elif self.has(Feature.POINTERS) and self.random.chance(20):
            type, length = type.pointer(), self.random.weighted((3, 1), (1, 2))
        return self.new_variable(type)._replace(depth=FUNCTION_DEPTH, length=length)

    def _add_function(self) -> None:
        routine = self._new_routine(is_recursive=False)
        self.routines.append(routine._replace(cost=self._define(routine, _FUNCTION_BUDGET)))
        has_pointers = self.has(Feature.GLOBALS, Feature.FUNCTION_POINTERS)
        if has_pointers and routine.result == INTEGER and self.random.chance(30):
            pointer = self.new_variable(FUNCTION_POINTER)
            pointer = pointer._replace(is_fixed=True, target=self.routines[-1])
            self._add_global(pointer, name(routine.name))

    def _add_recursion(self) -> None:
        """One function that calls itself, or two that call each other."""
        cycle = [self._new_routine(True) for _ in range(self.random.weighted((3, 1), (1, 2)))]
        for routine in cycle[1:]:
            self._declarations.append(_function(routine, None, public=False))
        costs = [
            self._define(routine, _RECURSION_BUDGET, partner)
            for routine, partner in zip(cycle, reversed(cycle), strict=True)
        ]
        self.routines += [
            routine._replace(cost=max(costs) * 2**_MOST_RECURSION) for routine in cycle
        ]

    def _define(self, routine: Routine, budget: int, partner: Routine | None = None) -> int:
        """Gives the cost of a call, apart from those of its `partner` in a recursion."""
        self.budget = budget
        with self.inner_block() as locals:
            self.scope.update((parameter.name, parameter) for parameter in routine.parameters)
            made = self._set_result(routine, 1)
            made += self.statements(self.random.between(0, 3 if partner else 7))
            if partner:
                made.append(self._recursive_step(routine, partner))
            elif self.random.chance(75):
                made += self._set_result(routine, 2)
        public = partner is None and self.random.chance(30)
        self._declarations.append(_function(routine, syntax.block(made, locals), public))
        return budget - self.budget + 2

    def _set_result(self, routine: Routine, size: int) -> list[tree.Statement]:
        if routine.result == VOID:
            return self.showing(routine.parameters[:2])
        value = self.assigned_value(routine.result, size)
        if routine.result.is_numeric:
            result = Variable(routine.name, routine.result, FUNCTION_DEPTH, is_result=True)
            self.scope[routine.name] = result
        return [assign(name(routine.name), value)]

    def _recursive_step(self, routine: Routine, partner: Routine) -> tree.Statement:
        countdown = name(routine.parameters[0].name)
        made: list[tree.Statement] = []
        for _ in range(self.random.weighted((3, 1), (1, 2))):
            value = self.call_of(partner, 1, binary("-", countdown, literal(1)))
            if value is None:
                continue
            if routine.result.is_numeric and partner.result == routine.result:
                if self.random.chance(60):  # Otherwise it may be a tail call.
                    value = self.combined(value, self.of_type(routine.result, 1))
                value = binary(":=", name(routine.name), value)
            made.append(syntax.evaluate(value))
        return syntax.when(binary(">", countdown, literal(0)), syntax.block(made))

    def _add_entry(self) -> None:
        self.budget = _ENTRY_BUDGET
        with self.inner_block() as locals:
            self.scope[_ARGC.name] = _ARGC
            made: list[tree.Statement] = [assign(name(_ENTRY.name), literal(0))]
            for type in (INTEGER, self.value_type(), self.value_type()):
                made += self.declaration(type)
            made += self.statements(self.random.between(6, 24))
            for routine in self.routines:
                made += self._showing_result(routine)
            made += self.showing(
                self.variables(lambda variable: not variable.is_fixed or variable.is_buffer)
            )
        self._declarations.append(_function(_ENTRY, syntax.block(made, locals), public=True))

    def _showing_result(self, routine: Routine) -> list[tree.Statement]:
        if not (value := self.call_of(routine, 1)):
            return []
        if routine.result == VOID:
            return [syntax.evaluate(value)]
        return print_line(routine.result, value)


def _function(routine: Routine, body: tree.Block | None, public: bool) -> tree.Function:
    parameters = tuple(
        syntax.local(parameter.type, parameter.name) for parameter in routine.parameters
    )
    return tree.Function(public, routine.result, routine.name, parameters, body, NOWHERE)
