"""What `compile --emit` writes: a file as it stands after any stage of the pipeline."""

from __future__ import annotations

from typing import NamedTuple

from diybench.compiler.diagnostics import Diagnostic, FileError
from diybench.compiler.ir.printer import format_module
from diybench.compiler.languages.common.depth import with_deep_stack
from diybench.compiler.languages.common.dump import format_tokens, format_tree
from diybench.compiler.languages.common.reporter import Reporter
from diybench.compiler.languages.table import language_of
from diybench.compiler.linker.inputs import is_assembly
from diybench.compiler.passes import optimise
from diybench.compiler.pipeline import Options, compile_source, lower_source, progress
from diybench.compiler.source import Source

STAGES = ("tokens", "ast", "ir", "asm")


class Listing(NamedTuple):
    text: str
    warnings: tuple[Diagnostic, ...]


@with_deep_stack
def listing(source: Source, stage: str, options: Options, after: str | None = None) -> Listing:
    if is_assembly(source.name) and not options.language:
        help = "`run` and `build` take it as it is"
        raise FileError.about(source.name, "this is assembly already", help)
    with progress.stage(f"listing {source.name}"):
        return _listing(source, stage, options, after)


def _listing(source: Source, stage: str, options: Options, after: str | None) -> Listing:
    if stage == "asm":
        return Listing(*compile_source(source, options))
    if stage == "ir":
        module, warnings = lower_source(source, options.language)
        optimise(module, options.level, verify=options.verify, stop_after=after)
        return Listing(format_module(module), warnings)
    language = language_of(source.name, options.language)
    front_end, reporter = language.front_end(), Reporter(source)
    if stage == "tokens":
        text = format_tokens(front_end.tokenize(reporter), source)
    elif stage == "ast":
        text = format_tree(front_end.parse(reporter), source)
    elif stage in front_end.listings:
        text = front_end.listings[stage](front_end.analyse(reporter))
    else:
        help = f"it has {', '.join([*STAGES, *front_end.listings])}"
        raise FileError.about(source.name, f"{language.name} has no `{stage}` form", help)
    reporter.raise_errors()
    return Listing(text, reporter.sorted())
