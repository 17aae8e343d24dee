"""What every language provides: its stages, from text to IR."""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

from diybench.compiler.ir import Module
from diybench.compiler.ir.builder import MAX_MODULE_SIZE, ModuleTooLargeError
from diybench.compiler.languages.common.nodes import Node
from diybench.compiler.languages.common.reporter import Reporter
from diybench.compiler.languages.common.tokens import Token
from diybench.compiler.languages.common.tree import Syntax


class FrontEnd(NamedTuple):
    """Each stage goes on after errors, which it gives to the reporter."""

    tokenize: Callable[[Reporter], list[Token]]
    parse: Callable[[Reporter], Syntax]
    check: Callable[[Any, Reporter], Node]
    """From the language's syntax tree to its checked tree."""
    lower: Callable[[Any, Reporter], Module]
    listings: Mapping[str, Callable[[Any], str]] = {}
    """What else `compile --emit` can make of the checked tree."""

    def analyse(self, reporter: Reporter) -> Any:
        """The checked tree, or a CompileError with the lexical, syntax and type errors together."""
        program = self.check(self.parse(reporter), reporter)
        reporter.raise_errors()
        return program

    def translate(self, reporter: Reporter) -> Module:
        try:
            module = self.lower(self.analyse(reporter), reporter)
        except ModuleTooLargeError as error:
            limit = f"the limit of {MAX_MODULE_SIZE:,} IR instructions and operands"
            reporter.fatal(reporter.source.line_span(error.line), f"the code passes {limit} here")
        reporter.raise_errors()
        return module
