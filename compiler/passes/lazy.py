"""Every pass, imported on first use (PEP 562): a short program loads only those that it needs."""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from diybench.compiler.passes import accumulator_recursion as accumulator_recursion
    from diybench.compiler.passes import block_layout as block_layout
    from diybench.compiler.passes import constant_division as constant_division
    from diybench.compiler.passes import constant_globals as constant_globals
    from diybench.compiler.passes import dead_arguments as dead_arguments
    from diybench.compiler.passes import dead_code as dead_code
    from diybench.compiler.passes import dead_functions as dead_functions
    from diybench.compiler.passes import induction_narrowing as induction_narrowing
    from diybench.compiler.passes import inline as inline
    from diybench.compiler.passes import jump_threading as jump_threading
    from diybench.compiler.passes import load_elimination as load_elimination
    from diybench.compiler.passes import loop_invariant_code_motion as loop_invariant_code_motion
    from diybench.compiler.passes import loop_rotation as loop_rotation
    from diybench.compiler.passes import mem2reg as mem2reg
    from diybench.compiler.passes import recursive_inlining as recursive_inlining
    from diybench.compiler.passes import scalar_promotion as scalar_promotion
    from diybench.compiler.passes import simplify as simplify
    from diybench.compiler.passes import simplify_cfg as simplify_cfg
    from diybench.compiler.passes import static_alloca as static_alloca
    from diybench.compiler.passes import strength_reduction as strength_reduction
    from diybench.compiler.passes import tail_recursion as tail_recursion
    from diybench.compiler.passes import value_range_propagation as value_range_propagation
else:

    def __getattr__(name: str) -> object:
        if name.startswith("_"):
            raise AttributeError(name)
        return import_module(f"{__package__}.{name}")
