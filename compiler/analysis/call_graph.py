"""Who calls whom within a module."""

from __future__ import annotations

from diybench.compiler.ir import Address, Function, Instruction, Module, Op


def calls_directly(call: Instruction, callee: Function) -> bool:
    """Whether the instruction calls it by name. One that came from a pointer may not fit it."""
    return (
        call.op is Op.CALL
        and call.args[0] == Address(callee.name)
        and (call.result.type if call.result else None) is callee.result
        and [arg.type for arg in call.args[1:]] == [each.type for each in callee.parameters]
    )


def has_base_case(function: Function) -> bool:
    """Whether some path reaches its end without calling the function itself."""
    pending = function.blocks[:1]
    seen = set(pending)
    for block in pending:
        if not any(calls_directly(each, function) for each in block.instructions):
            if not block.successors:
                return True
            pending += (target for target in block.successors if target not in seen)
            seen.update(block.successors)
    return False


class CallGraph:
    """Holds only the functions that may run: the exported ones, and all that they lead to."""

    def __init__(self, module: Module) -> None:
        self._functions = {function.name: function for function in module.functions}
        self.sites: dict[Function, list[Instruction]] = {}
        """The direct calls of each function."""
        self.open: set[Function] = set()
        """Those that may have other callers too, being exported or having their address taken."""
        self.callees: dict[Function, list[Function]] = {}
        self._pending: list[Function] = []
        # A file that exports no function is being compiled for its code to be read.
        for function in [each for each in module.functions if each.exported] or module.functions:
            self._reach(function, None)
        for data in module.data:
            for item in data.items:
                if type(item) is Address and item.symbol in self._functions:
                    self._reach(self._functions[item.symbol], None)
        while self._pending:
            self._scan(self._pending.pop())

    def callee(self, instruction: Instruction) -> Function | None:
        """The function of this module that an instruction calls directly, if it does."""
        if instruction.op is not Op.CALL or type(target := instruction.args[0]) is not Address:
            return None
        function = self._functions.get(target.symbol)
        return function if function and calls_directly(instruction, function) else None

    def callees_first(self) -> list[list[Function]]:
        """Groups of functions that call one another, by Gabow's path-based algorithm."""
        groups = []
        places: dict[Function, int] = {}
        ungrouped: list[Function] = []
        starts: list[int] = []
        path = [(-1, iter(self.callees))]
        while path:
            place, callees = path[-1]
            callee = next(callees, None)
            if callee is None:
                path.pop()
                if starts and starts[-1] == place:
                    groups.append(ungrouped[starts.pop() :])
                    del ungrouped[place:]
                    places.update(dict.fromkeys(groups[-1], len(self.callees)))
            elif callee in places:
                while starts and starts[-1] > places[callee]:
                    starts.pop()
            else:
                places[callee] = len(ungrouped)
                starts.append(len(ungrouped))
                path.append((len(ungrouped), iter(self.callees[callee])))
                ungrouped.append(callee)
        return groups

    def _reach(self, function: Function, site: Instruction | None) -> None:
        if function not in self.sites:
            self.sites[function] = []
            self._pending.append(function)
        if site:
            self.sites[function].append(site)
        else:
            self.open.add(function)

    def _scan(self, function: Function) -> None:
        callees = self.callees[function] = []
        for instruction in function.instructions():
            args = instruction.args
            if instruction.op is Op.CALL and (callee := self.callee(instruction)):
                callees.append(callee)
                self._reach(callee, instruction)
                args = args[1:]
            for arg in args:
                if type(arg) is Address and arg.symbol in self._functions:
                    self._reach(self._functions[arg.symbol], None)
