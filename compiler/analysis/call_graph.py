"""The call graph of a module, and its strongly connected components. Stale once a call changes."""

from diybench.compiler.analysis.cfg import reachable
from diybench.compiler.ir import Address, Function, Instruction, Module, Op


def calls_directly(call: Instruction, callee: Function) -> bool:
    """Whether the instruction calls it by name. One that came from a pointer may not fit it."""
    return (
        call.op is Op.CALL
        and call.args[0] == Address(callee.name)
        and (call.result.type if call.result else None) is callee.result
        and [arg.type for arg in call.args[1:]] == [p.type for p in callee.parameters]
    )


def recursive_calls(function: Function) -> list[Instruction]:
    return [call for call in function.find(Op.CALL) if calls_directly(call, function)]


def has_base_case(function: Function) -> bool:
    """Whether some path reaches its end without calling the function itself."""
    calls = set(recursive_calls(function))
    free = {block for block in function.blocks if calls.isdisjoint(block.instructions)}
    reached = reachable(function.blocks[:1], lambda b: b.successors if b in free else [])
    return any(not block.successors for block in free.intersection(reached))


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
        for function in [f for f in module.functions if f.exported] or module.functions:
            self._reach(function, None)
        for symbol in filter(self._functions.__contains__, module.symbols_in_data()):
            self._reach(self._functions[symbol], None)
        while self._pending:
            self._scan(self._pending.pop())

    def callee(self, instruction: Instruction) -> Function | None:
        """The function of this module that an instruction calls directly, if it does."""
        if instruction.op is not Op.CALL or type(target := instruction.args[0]) is not Address:
            return None
        function = self._functions.get(target.symbol)
        return function if function and calls_directly(instruction, function) else None

    def callees_first(self) -> list[list[Function]]:
        """The strongly connected components, by Gabow's path-based algorithm."""
        components = []
        indices: dict[Function, int] = {}
        unassigned: list[Function] = []
        starts: list[int] = []
        path = [(-1, iter(self.callees))]
        while path:
            index, callees = path[-1]
            callee = next(callees, None)
            if callee is None:
                path.pop()
                if starts and starts[-1] == index:
                    components.append(unassigned[starts.pop() :])
                    del unassigned[index:]
                    indices.update(dict.fromkeys(components[-1], len(self.callees)))
            elif callee in indices:
                while starts and starts[-1] > indices[callee]:
                    starts.pop()
            else:
                indices[callee] = len(unassigned)
                starts.append(len(unassigned))
                path.append((len(unassigned), iter(self.callees[callee])))
                unassigned.append(callee)
        return components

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
