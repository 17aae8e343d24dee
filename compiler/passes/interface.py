"""What a pass is: a module with a `run` of the type `Run`."""

from collections.abc import Callable

from diybench.compiler.ir import Function, Module

Run = Callable[[Module, list[Function]], list[Function]]
"""Takes the module and the functions that need the pass. Gives those to be optimised again."""


def function_pass(transform: Callable[[Function], bool]) -> Run:
    """A pass over one function at a time, which says whether it changed that function."""
    return lambda module, functions: [function for function in functions if transform(function)]


def cleanup_pass(clean: Callable[[Function], object]) -> Run:
    """A function pass that only tidies up after others, and so asks for no pass to be repeated."""

    def run(module: Module, functions: list[Function]) -> list[Function]:
        for function in functions:
            clean(function)
        return []

    return run
