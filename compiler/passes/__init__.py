"""The pass manager: which passes run at each level, and in what order.

A pass runs on the functions that need it. Where it is listed again, it skips those that have not
changed since, and none runs on a huge function. Passes are imported in groups, so that a short
program loads only a few.
"""

import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple

from diybench.compiler.analysis.cfg import back_edge_targets, is_huge
from diybench.compiler.ir import Address, Const, Function, Module, Op
from diybench.compiler.ir.program import DIVISIONS, LOADS
from diybench.compiler.passes import dead_code, mem2reg, simplify, simplify_cfg
from diybench.compiler.passes.interface import Run


class Pass(NamedTuple):
    name: str
    level: int
    needs: Callable[[Function], bool]
    run: Run


def pipeline(module: Module | None = None) -> Iterator[Pass]:
    """Every pass in order; or, while a module is optimised, the groups that it has work for."""

    def some(*needs: Callable[[Function], bool]) -> bool:
        return not module or any(need(f) for need in needs for f in module.functions)

    yield Pass("mem2reg", 1, _has_slots, mem2reg.run)
    if some(_has_loads):
        from diybench.compiler.passes import constant_globals

        yield Pass("constant-globals", 1, _has_loads, constant_globals.run)
    yield Pass("simplify", 1, _always, simplify.run)
    yield Pass("dead-code", 1, _always, dead_code.run)
    yield Pass("simplify-cfg", 1, _has_branches, simplify_cfg.run)
    if some(_has_allocas):
        from diybench.compiler.passes import static_alloca

        yield Pass("static-alloca", 1, _has_allocas, static_alloca.run)
    if (module and len(module.functions) > 1) or some(_is_recursive):
        yield from _call_passes()
    yield Pass("mem2reg", 2, _has_slots, mem2reg.run)
    yield Pass("simplify", 2, _always, simplify.run)
    if some(_is_recursive):
        from diybench.compiler.passes import value_range_propagation

        yield Pass("early-vrp", 2, _is_recursive, value_range_propagation.run)
    yield Pass("dead-code", 2, _always, dead_code.run)
    yield Pass("simplify-cfg", 2, _has_branches, simplify_cfg.run)
    if some(_has_branches, _has_loads, _divides_by_constant):
        yield from _loop_branch_and_memory_passes()
    yield Pass("simplify", 1, _always, simplify.run)
    yield Pass("simplify-cfg", 1, _has_branches, simplify_cfg.run)
    yield Pass("dead-code", 1, _always, dead_code.run)
    if some(_has_branches):
        from diybench.compiler.passes import block_layout

        yield Pass("block-layout", 1, _has_branches, block_layout.run)


def _call_passes() -> Iterator[Pass]:
    from diybench.compiler.passes import (
        accumulator_recursion,
        dead_arguments,
        dead_functions,
        inline,
        recursive_inlining,
        tail_recursion,
    )

    yield Pass("tail-recursion", 2, _is_recursive, tail_recursion.run)
    yield Pass("inline", 2, _always, inline.run)
    yield Pass("dead-functions", 2, _always, dead_functions.run)
    yield Pass("tail-recursion", 2, _is_recursive, tail_recursion.run)
    yield Pass("dead-arguments", 2, _always, dead_arguments.run)
    yield Pass("accumulator-recursion", 2, _is_recursive, accumulator_recursion.run)
    yield Pass("recursive-inlining", 2, _is_recursive, recursive_inlining.run)


def _loop_branch_and_memory_passes() -> Iterator[Pass]:
    from diybench.compiler.passes import (
        constant_division,
        jump_threading,
        load_elimination,
        loop_invariant_code_motion,
        loop_rotation,
        scalar_promotion,
        strength_reduction,
        value_range_propagation,
    )

    yield Pass("loop-rotation", 1, _has_loops, loop_rotation.run)
    yield Pass("scalar-promotion", 2, _has_loops, scalar_promotion.run)
    yield Pass("jump-threading", 1, _has_branches, jump_threading.run)
    yield Pass("load-elimination", 1, _has_loads, load_elimination.run)  # Numbers values too.
    yield Pass("simplify", 1, lambda function: not _has_loads(function), simplify.run)
    yield Pass("value-range-propagation", 1, _has_branches, value_range_propagation.run)
    yield Pass("constant-division", 1, _divides_by_constant, constant_division.run)
    yield Pass("loop-invariant-code-motion", 1, _has_loops, loop_invariant_code_motion.run)
    yield Pass("strength-reduction", 2, _has_loops, strength_reduction.run)


def _always(function: Function) -> bool:
    return True


def _has_slots(function: Function) -> bool:
    return bool(function.slots)


def _has_branches(function: Function) -> bool:
    return len(function.blocks) > 1


def _has_loops(function: Function) -> bool:
    return any(back_edge_targets(function.blocks))


def _has_loads(function: Function) -> bool:
    return any(function.find(*LOADS))


def _has_allocas(function: Function) -> bool:
    return any(function.find(Op.ALLOCA))


def _divides_by_constant(function: Function) -> bool:
    return any(type(division.args[1]) is Const for division in function.find(*DIVISIONS))


def _is_recursive(function: Function) -> bool:
    itself = Address(function.name)
    return any(call.args[0] == itself for call in function.find(Op.CALL))


# The names of version 0.1, which `--after` still accepts.
_ALIASES = {
    "promote": "mem2reg",
    "constants": "constant-globals",
    "branches": "simplify-cfg",
    "reservations": "static-alloca",
    "tail-calls": "tail-recursion",
    "arguments": "dead-arguments",
    "accumulate": "accumulator-recursion",
    "unroll-recursion": "recursive-inlining",
    "rotate": "loop-rotation",
    "narrow": "loop-rotation",  # That pass is gone. This one came just before it.
    "globals": "scalar-promotion",
    "loads": "load-elimination",
    "conditions": "value-range-propagation",
    "division": "constant-division",
    "hoist": "loop-invariant-code-motion",
    "addresses": "strength-reduction",
    "layout": "block-layout",
}


def current_name(name: str) -> str:
    """A step's name, given that or its alias."""
    stem = re.sub(r"-\d$", "", name)
    return name.replace(stem, _ALIASES.get(stem, stem))


def pass_names(level: int) -> list[str]:
    """The level's steps in order. A pass that runs again has a number after its name."""
    names, runs = ["lower"], Counter[str]()
    for name in (step.name for step in pipeline() if step.level <= level):
        runs[name] += 1
        names.append(f"{name}-{runs[name]}" if runs[name] > 1 else name)
    return names


def optimise(
    module: Module, level: int, *, verify: bool = False, stop_after: str | None = None
) -> None:
    """Rewrite the module in place. With `verify`, check it first and after each pass."""
    steps: Iterable[Pass] = pipeline(module) if level else ()
    if stop_after:
        if current_name(stop_after) not in (names := pass_names(level)):
            raise ValueError(f"-O{level} has no pass named {stop_after!r}")
        steps = [step for step in pipeline() if step.level <= level]
        del steps[names.index(current_name(stop_after)) :]
    if verify:
        _verify(module, "lower")
    done = {function: set[str]() for function in module.functions if not is_huge(function)}
    for step in (step for step in steps if step.level <= level):
        due = (f for f in module.functions if f in done and step.name not in done[f])
        chosen = list(filter(step.needs, due))
        for function in chosen:
            done[function].add(step.name)
        for function in step.run(module, chosen) if chosen else ():
            done[function].clear()
        if verify:
            _verify(module, step.name)


def _verify(module: Module, step: str) -> None:
    from diybench.compiler.ir.verifier import VerifyError, verify

    try:
        verify(module, signatures=step == "lower")
    except VerifyError as error:
        raise VerifyError(f"after {step}: {error}") from None
