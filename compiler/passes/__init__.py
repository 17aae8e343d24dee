"""The pass manager: which passes run at each level, and in what order.

A pass runs on the functions that need it. Where it is listed again, it skips those that no pass
has asked to have optimised again since.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable
from typing import NamedTuple

from diybench.compiler.analysis.cfg import back_edge_targets
from diybench.compiler.ir import Address, Const, Function, Module, Op, Type
from diybench.compiler.ir.program import DIVISIONS, LOADS
from diybench.compiler.passes import lazy
from diybench.compiler.passes.interface import Run

Needs = Callable[[Function, Module], bool]


class Pass(NamedTuple):
    name: str
    level: int
    needs: Needs
    load: Callable[[], Run]


def _always(function: Function, module: Module) -> bool:
    return True


def _has_neighbours(function: Function, module: Module) -> bool:
    return len(module.functions) > 1


def _has_slots(function: Function, module: Module) -> bool:
    return bool(function.slots)


def _has_branches(function: Function, module: Module) -> bool:
    return len(function.blocks) > 1


def _has_loops(function: Function, module: Module) -> bool:
    return any(back_edge_targets(function.blocks))


def _has_i64_phis(function: Function, module: Module) -> bool:
    return any(phi.args[0].type is Type.I64 for block in function.blocks for phi in block.phis)


def _has_loads(function: Function, module: Module) -> bool:
    return any(function.find(*LOADS))


def _has_allocas(function: Function, module: Module) -> bool:
    return any(function.find(Op.ALLOCA))


def _divides_by_constant(function: Function, module: Module) -> bool:
    return any(type(division.args[1]) is Const for division in function.find(*DIVISIONS))


def _is_recursive(function: Function, module: Module) -> bool:
    itself = Address(function.name)
    return any(call.args[0] == itself for call in function.find(Op.CALL))


PIPELINE = (
    Pass("mem2reg", 1, _has_slots, lambda: lazy.mem2reg.run),
    Pass("constant-globals", 1, _has_loads, lambda: lazy.constant_globals.run),
    Pass("simplify", 1, _always, lambda: lazy.simplify.run),
    Pass("dead-code", 1, _always, lambda: lazy.dead_code.run),
    Pass("simplify-cfg", 1, _has_branches, lambda: lazy.simplify_cfg.run),
    Pass("static-alloca", 1, _has_allocas, lambda: lazy.static_alloca.run),
    # Calls.
    Pass("tail-recursion", 2, _is_recursive, lambda: lazy.tail_recursion.run),
    Pass("inline", 2, _has_neighbours, lambda: lazy.inline.run),
    Pass("dead-functions", 2, _has_neighbours, lambda: lazy.dead_functions.run),
    Pass("tail-recursion", 2, _is_recursive, lambda: lazy.tail_recursion.run),
    Pass("dead-arguments", 2, _has_neighbours, lambda: lazy.dead_arguments.run),
    Pass("accumulator-recursion", 2, _is_recursive, lambda: lazy.accumulator_recursion.run),
    Pass("recursive-inlining", 2, _is_recursive, lambda: lazy.recursive_inlining.run),
    Pass("mem2reg", 2, _has_slots, lambda: lazy.mem2reg.run),
    Pass("simplify", 2, _always, lambda: lazy.simplify.run),
    Pass("dead-code", 2, _always, lambda: lazy.dead_code.run),
    Pass("simplify-cfg", 2, _has_branches, lambda: lazy.simplify_cfg.run),
    # Loops, branches and memory.
    Pass("loop-rotation", 1, _has_loops, lambda: lazy.loop_rotation.run),
    Pass("induction-narrowing", 2, _has_i64_phis, lambda: lazy.induction_narrowing.run),
    Pass("scalar-promotion", 2, _has_loops, lambda: lazy.scalar_promotion.run),
    Pass("jump-threading", 1, _has_branches, lambda: lazy.jump_threading.run),
    Pass("simplify", 1, _always, lambda: lazy.simplify.run),
    Pass("load-elimination", 1, _has_loads, lambda: lazy.load_elimination.run),
    Pass("value-range-propagation", 1, _has_branches, lambda: lazy.value_range_propagation.run),
    Pass("constant-division", 1, _divides_by_constant, lambda: lazy.constant_division.run),
    Pass("loop-invariant-code-motion", 1, _has_loops, lambda: lazy.loop_invariant_code_motion.run),
    Pass("strength-reduction", 2, _has_loops, lambda: lazy.strength_reduction.run),
    # The last clean-up.
    Pass("simplify", 1, _always, lambda: lazy.simplify.run),
    Pass("simplify-cfg", 1, _has_branches, lambda: lazy.simplify_cfg.run),
    Pass("dead-code", 1, _always, lambda: lazy.dead_code.run),
    Pass("block-layout", 1, _has_branches, lambda: lazy.block_layout.run),
)

# The names of version 0.1, which `--after` still accepts.
_ALIASES = {
    "mem2reg": "promote",
    "constant-globals": "constants",
    "simplify-cfg": "branches",
    "static-alloca": "reservations",
    "tail-recursion": "tail-calls",
    "dead-arguments": "arguments",
    "accumulator-recursion": "accumulate",
    "recursive-inlining": "unroll-recursion",
    "loop-rotation": "rotate",
    "induction-narrowing": "narrow",
    "scalar-promotion": "globals",
    "load-elimination": "loads",
    "value-range-propagation": "conditions",
    "constant-division": "division",
    "loop-invariant-code-motion": "hoist",
    "strength-reduction": "addresses",
    "block-layout": "layout",
}


def pass_names(level: int, aliases: bool = False) -> list[str]:
    """The level's steps in order, by their names or their aliases. Each is a valid `stop_after`."""
    names, runs = ["lower"], Counter[str]()
    for step in PIPELINE:
        if step.level <= level:
            name = _ALIASES.get(step.name, step.name) if aliases else step.name
            runs[name] += 1
            names.append(f"{name}-{runs[name]}" if runs[name] > 1 else name)
    return names


def optimise(
    module: Module, level: int, *, verify: bool = False, stop_after: str | None = None
) -> None:
    """Rewrite the module in place. With `verify`, check it first and after each pass."""
    steps = [step for step in PIPELINE if step.level <= level]
    if stop_after is not None:
        names = pass_names(level, aliases=stop_after not in pass_names(level))
        if stop_after not in names:
            raise ValueError(f"-O{level} has no pass named {stop_after!r}")
        del steps[names.index(stop_after) :]
    if verify:
        _verify(module, "lower")
    done: dict[Function, set[str]] = {function: set() for function in module.functions}
    for step, name in zip(steps, pass_names(level)[1:], strict=False):
        chosen = [f for f in module.functions if step.name not in done[f] and step.needs(f, module)]
        for function in chosen:
            done[function].add(step.name)
        for function in step.load()(module, chosen) if chosen else ():
            done[function].clear()
        if verify:
            _verify(module, name)


def _verify(module: Module, step: str) -> None:
    from diybench.compiler.ir.verifier import VerifyError, verify

    try:
        verify(module, signatures=step == "lower")
    except VerifyError as error:
        raise VerifyError(f"after {step}: {error}") from None
