"""The optimiser: which passes run at each level, and in what order.

A pass is a module here with a `run`. It is imported only when some function has work for it, so
a short program does not pay for the rest.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable
from importlib import import_module
from typing import TYPE_CHECKING, Any, Literal, NamedTuple

from diybench.compiler.analysis.cfg import backward_targets
from diybench.compiler.ir import Function, Module, Op, Type
from diybench.compiler.ir.program import DIVISIONS, LOADS

if TYPE_CHECKING:
    from diybench.compiler.analysis.aliases import Statics


def _always(function: Function) -> bool:
    return True


def _has_slots(function: Function) -> bool:
    return bool(function.slots)


def _has_branches(function: Function) -> bool:
    return len(function.blocks) > 1


def _has_loops(function: Function) -> bool:
    return any(backward_targets(function.blocks))


def _has_wide_phis(function: Function) -> bool:
    return any(phi.args[0].type is Type.I64 for block in function.blocks for phi in block.phis)


def _has(*ops: Op) -> Callable[[Function], bool]:
    wanted = frozenset(ops)
    return lambda function: any(each.op in wanted for each in function.instructions())


class _Step(NamedTuple):
    name: str
    level: int
    applies: Callable[[Function], bool] = _always
    takes: Literal["function", "statics", "module"] = "function"
    """A pass over the module gives the functions that it changed; any other, whether it did."""
    tidies: bool = False
    """Whether it only clears up, and so makes no work for the passes that came before it."""
    extends: str = ""
    """A pass whose work this one does as well."""


_SIMPLIFY = _Step("simplify", 1, tidies=True)
_DEAD_CODE = _Step("dead_code", 1, tidies=True)
_BRANCHES = _Step("branches", 1, _has_branches, tidies=True)
_TIDY = (_SIMPLIFY, _DEAD_CODE, _BRANCHES)
_PROMOTE = _Step("promote", 1, _has_slots)
_TAIL_CALLS = _Step("tail_calls", 2, _has_branches)
_STEPS = (
    _PROMOTE,
    _Step("constants", 1, _has(*LOADS), "statics"),
    *_TIDY,
    _Step("reservations", 1, _has(Op.RESERVE), "statics"),
    _TAIL_CALLS,
    _Step("inline", 2, takes="module"),
    _Step("dead_functions", 2, takes="module"),
    _TAIL_CALLS,
    _Step("arguments", 2, takes="module"),
    _Step("accumulate", 2, takes="module"),
    _Step("unroll_recursion", 2, takes="module"),
    _PROMOTE._replace(level=2),
    *(step._replace(level=2) for step in _TIDY),
    _Step("rotate", 1, _has_loops),
    _Step("narrow", 2, _has_wide_phis),
    _Step("globals", 2, _has_loops, "statics"),
    _Step("jump_threading", 1, _has_branches),
    _Step("loads", 1, _has(*LOADS), "statics", extends="simplify"),
    _SIMPLIFY,
    _Step("division", 1, _has(*DIVISIONS), extends="conditions"),
    _Step("conditions", 1, _has_branches),
    _Step("hoist", 1, _has_loops, "statics"),
    _Step("addresses", 2, _has_loops),
    _SIMPLIFY,
    _BRANCHES,
    _DEAD_CODE,
    _Step("layout", 1, _has_branches),
)


def _steps(level: int) -> dict[str, _Step]:
    """By name. A pass that runs again has a number after its name."""
    runs: Counter[str] = Counter()
    steps = {}
    for step in _STEPS:
        if step.level <= level:
            runs[step.name] += 1
            number = f"-{runs[step.name]}" if runs[step.name] > 1 else ""
            steps[step.name.replace("_", "-") + number] = step
    return steps


def pass_names(level: int) -> list[str]:
    """The level's steps in order. Any of them is a valid `stop_after`."""
    return ["lower", *_steps(level)]


def optimise(
    module: Module, level: int, *, verify: bool = False, stop_after: str | None = None
) -> None:
    """Rewrite the module in place. With `verify`, check it first and after each pass."""
    names, steps, runner = pass_names(level), _steps(level), _Runner(module)
    if stop_after is not None and stop_after not in names:
        raise ValueError(f"-O{level} has no pass named {stop_after!r}")
    for name in names:
        if name in steps:
            runner.run(steps[name])
        if verify:
            _verify(module, name)
        if name == stop_after:
            break


def _verify(module: Module, step: str) -> None:
    from diybench.compiler.ir.verifier import VerifyError, verify

    try:
        verify(module, signatures=step == "lower")
    except VerifyError as error:
        raise VerifyError(f"after {step}: {error}") from None


class _Runner:
    def __init__(self, module: Module) -> None:
        self._module = module
        self._statics: Statics | None = None
        self._done: dict[Function, set[str]] = {each: set() for each in module.functions}
        """The passes that each function has been through since it last changed."""

    def run(self, step: _Step) -> None:
        if step.takes == "module":
            is_trivial = sum(len(each.blocks) for each in self._module.functions) <= 1
            changed = [] if is_trivial else _load(step)(self._module)
            self._statics = None
        else:
            changed = [each for each in self._module.functions if self._run_on(each, step)]
        for function in [] if step.tidies else changed:
            self._done[function] = {step.extends}

    def _run_on(self, function: Function, step: _Step) -> bool:
        done = self._done[function]
        if step.name in done or not step.applies(function):
            return False
        done.update((step.name, step.extends))
        if step.takes == "function":
            return bool(_load(step)(function))
        if self._statics is None:
            from diybench.compiler.analysis.aliases import Statics

            self._statics = Statics(self._module)
        return bool(_load(step)(function, self._statics))


def _load(step: _Step) -> Any:
    return import_module(f"{__name__}.{step.name}").run
