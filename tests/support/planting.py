"""Our diy compiler, with hooks at which mistakes can be planted, one or many at a time."""

import shlex
import sys
from contextlib import ExitStack
from pathlib import Path
from typing import NamedTuple
from unittest import mock

from diybench.compiler.i386 import generate
from diybench.compiler.languages.common.reporter import Reporter
from diybench.compiler.languages.diy.checker import check
from diybench.compiler.languages.diy.dialect import Dialect
from diybench.compiler.languages.diy.expression_lowering import ExpressionLowering
from diybench.compiler.languages.diy.lowering import lower
from diybench.compiler.languages.diy.parser import parse
from diybench.compiler.source import Source
from diybench.conformance.reference.trees import nodes, rewritten


class Mistake(NamedTuple):
    """What `change` is given depends on the hook:

    text, assembly   a string, and it gives the one to use
    syntax           each node of the syntax tree, and it gives a complaint or None
    tree             each node of the checked tree, and it gives one to put in its place or None
    global           each global variable, to change in place
    instruction      each instruction of the IR, to change in place
    error            each message of our checker, and it says whether to let that pass
    any other        it takes the place of the lowering's method of that name
    """

    hook: str
    change: object


class Refusal(Exception):
    """Its arguments are a complaint and the offset in the source of what it is about."""


class Crash(Exception):
    """Its argument is what the compiler prints as it dies."""


class Catalogue(dict):
    """Mistakes by name."""

    def at(self, hook):
        def plant(change):
            self[change.__name__] = Mistake(hook, change)
            return change

        return plant


def compile_with(mistakes, source):
    """The assembly. Raises CompileError, Refusal or Crash."""

    def changes(hook):
        return [mistake.change for mistake in mistakes if mistake.hook == hook]

    for change in changes("text"):
        source = Source(source.name, change(source.text))
    reporter = Reporter(source)
    file = parse(reporter)
    program = check(file, reporter, Dialect.DIY)
    errors = [found.message for found in reporter.sorted() if found.severity == "error"]
    if errors and all(any(lets(error) for lets in changes("error")) for error in errors):
        return "section .text\n"
    reporter.raise_errors()
    _refuse(changes("syntax"), file)
    for change in changes("global"):
        for variable in program.globals:
            change(variable)
    for change in changes("tree"):
        program = rewritten(program, lambda node, change=change: change(node) or node)
    with ExitStack() as patches:
        for hook, change in mistakes:
            if hasattr(ExpressionLowering, hook):
                patches.enter_context(mock.patch.object(ExpressionLowering, hook, change))
        module = lower(program, source)
    for change in changes("instruction"):
        for function in module.functions:
            for instruction in function.instructions():
                change(instruction)
    assembly = generate(module, 0)
    for change in changes("assembly"):
        assembly = change(assembly)
    return assembly


def _refuse(objections, file):
    """As a parser would: at the construct that ends first."""
    complaints = [
        (node.span.end, complaint)
        for node in (nodes(file) if objections else ())
        for objection in objections
        if (complaint := objection(node))
    ]
    if complaints:
        end, complaint = min(complaints)
        raise Refusal(complaint, end - 1)


def running(main, *arguments):
    """The command that calls a function of these modules with these arguments, and any others."""
    tests = str(Path(__file__).parent.parent)
    module = main.__module__
    script = f"import sys; sys.path.append({tests!r}); import {module} as m; m.main(*sys.argv[1:])"
    return shlex.join([sys.executable, "-c", script, *arguments])
