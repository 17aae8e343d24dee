"""Adds up the counted events by instruction, line, function and mnemonic."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Callable, Hashable, Iterable, Mapping
from typing import TypeVar

from diybench.emulator.profiling import results
from diybench.emulator.profiling.code import Flow, Function, Op
from diybench.emulator.profiling.contexts import Contexts
from diybench.emulator.profiling.events import Event, Kind, Prices
from diybench.emulator.profiling.stacks import Stacks, Total, totals_by_op

_Key = TypeVar("_Key", bound=Hashable)


class Summary:
    def __init__(self, contexts: Contexts, cpu: str) -> None:
        self._contexts, self._cpu, self._prices = contexts, cpu, Prices(cpu)
        self._events: Counter[Event] = Counter()
        for context in contexts.all:
            self._events.update(context.tally)
        self._ops = totals_by_op(self._events.items(), self._prices)
        self.instructions = sum(total.instructions for total in self._ops.values())
        self.cycles = sum(total.cycles for total in self._ops.values())

    def unmodelled(self) -> dict[str, int]:
        missing = (op for op in self._ops if self._prices.timing(op) is None)
        totals = self._grouped(lambda op: op.mnemonic, missing)
        return {mnemonic: total.instructions for mnemonic, total in totals if total.instructions}

    def profile(self, system_calls: Mapping[str, int]) -> results.Profile:
        jumps = {event: n for event, n in self._events.items() if event.kind is Kind.JUMPED}
        calls = {
            (op, target): count
            for (_, op, target), count in jumps.items()
            if target in self._ops and target and op.calls(target)
        }
        stacks = None if self._contexts.overflow else Stacks(self._contexts.all, self._prices)
        code = self._code(jumps)
        functions = self._functions(calls, stacks)
        branches = [cost for cost in code.values() if cost.taken is not None]
        taken = sum(cost.taken or 0 for cost in branches)
        by_call = stacks.by_call() if stacks and self._contexts.by_site else None
        images = {id(op.image): op.image for op in self._ops}.values()
        return results.Profile(
            self._cpu,
            self.instructions,
            self.cycles,
            tuple(functions.values()),
            self._lines(),
            tuple(code.values()),
            tuple(
                results.CallCost(
                    code[site],
                    code[target],
                    count,
                    None if by_call is None else by_call.pop((site, target.function), Total()).cost,
                )
                for (site, target), count in calls.items()
            ),
            _flame_graph(stacks, list(functions)) if stacks else (),
            tuple(
                results.MnemonicCost(mnemonic, *total.cost)
                for mnemonic, total in self._grouped(lambda op: op.mnemonic, self._ops)
            ),
            taken,
            sum(cost.instructions for cost in branches) - taken,
            dict(Counter(system_calls).most_common()),
            self.unmodelled(),
            {name: text for image in images for name, text in image.sources.items()},
        )

    def _grouped(self, key: Callable[[Op], _Key], ops: Iterable[Op]) -> list[tuple[_Key, Total]]:
        """The most costly first, and equals in the order of their addresses."""
        totals: dict[_Key, Total] = defaultdict(Total)
        for op in sorted(ops, key=lambda op: op.address):
            totals[key(op)].add(self._ops[op])
        return sorted(totals.items(), key=lambda item: (-item[1].cycles, -item[1].instructions))

    def _code(self, jumps: Mapping[Event, int]) -> dict[Op, results.InstructionCost]:
        taken = {jump.op: count for jump, count in jumps.items()}
        return {
            op: results.InstructionCost(
                op.address,
                op.offset or 0,
                op.size,
                op.text,
                *op.function,
                op.location,
                *total.cost,
                taken.get(op, 0) if op.flow is Flow.BRANCH else None,
            )
            for op, total in sorted(self._ops.items(), key=lambda item: item[0].address)
        }

    def _lines(self) -> tuple[results.LineCost, ...]:
        def line_of(op: Op) -> tuple[str, int]:
            return (op.location.file, op.location.line) if op.location else ("", 0)

        names = {line_of(op): op.places[-1].function.name for op in self._ops}
        return tuple(
            results.LineCost(*line, names[line], *total.cost)
            for line, total in self._grouped(line_of, self._ops)
            if line[0]
        )

    def _functions(
        self, calls: Mapping[tuple[Op, Op], int], stacks: Stacks | None
    ) -> dict[Function, results.FunctionCost]:
        totals = dict(self._grouped(lambda op: op.places[-1].function, self._ops))
        first_lines: dict[Function, int] = {}
        for function, location in {place for op in self._ops for place in op.places}:
            if location and location.file == function.file:
                first_lines[function] = min(first_lines.get(function, location.line), location.line)
        # Some functions are nothing but the inlined calls of others.
        for op in sorted(self._ops, key=lambda op: op.address):
            for place in op.places:
                totals.setdefault(place.function, Total())
        inlined = {place.function for op in self._ops for place in op.places[1:]}
        called: Counter[Function] = Counter()
        for (_, target), count in calls.items():
            called[target.function] += count
        inclusive = stacks.by_function() if stacks else None
        return {
            function: results.FunctionCost(
                *function,
                first_lines.get(function, 0),
                *total.cost,
                None if inclusive is None else inclusive[function].cost,
                called[function],
                function in inlined,
            )
            for function, total in totals.items()
        }


def _flame_graph(stacks: Stacks, functions: list[Function]) -> tuple[results.StackCost, ...]:
    function_numbers = {function: number for number, function in enumerate(functions)}
    boxes = [box for box in stacks.boxes if any(box.inclusive.cost)]
    box_numbers = {box: number for number, box in enumerate(boxes)}
    return tuple(
        results.StackCost(
            box_numbers[box.parent] if box.parent else None,
            function_numbers[box.function],
            box.inclusive.cost,
        )
        for box in boxes
    )
