"""Compile, run, test and profile compiler-course languages on an emulated i386.

The names here are the public API. Each is imported when first used, so that the command line pays
only for what it needs.
"""

from __future__ import annotations

import importlib
import os
from typing import TYPE_CHECKING

from diybench.version import VERSION

if TYPE_CHECKING:
    from diybench.api.fuzzing import FuzzReport as FuzzReport
    from diybench.api.fuzzing import fuzz as fuzz
    from diybench.api.observing import profile as profile
    from diybench.api.observing import trace as trace
    from diybench.api.programs import RunResult as RunResult
    from diybench.api.programs import build as build
    from diybench.api.programs import check as check
    from diybench.api.programs import compile as compile
    from diybench.api.programs import run as run
    from diybench.api.testing import run_tests as run_tests
    from diybench.compiler.diagnostics import AssemblyError as AssemblyError
    from diybench.compiler.diagnostics import BuildError as BuildError
    from diybench.compiler.diagnostics import CompileError as CompileError
    from diybench.compiler.diagnostics import Diagnostic as Diagnostic
    from diybench.compiler.diagnostics import FileError as FileError
    from diybench.compiler.diagnostics import LinkError as LinkError
    from diybench.compiler.source import Source as Source
    from diybench.conformance.cases import CaseError as CaseError
    from diybench.conformance.runner.commandline import CommandError as CommandError
    from diybench.conformance.runner.results import Report as Report
    from diybench.conformance.runner.results import Verdict as Verdict
    from diybench.emulator.launch import Limits as Limits
    from diybench.emulator.outcome import Finding as Finding
    from diybench.emulator.outcome import LoadError as LoadError
    from diybench.emulator.outcome import Note as Note
    from diybench.emulator.outcome import Stop as Stop
    from diybench.emulator.profiling.results import Profile as Profile
    from diybench.emulator.tracing.records import Selection as Selection
    from diybench.emulator.tracing.records import Step as Step

__version__ = VERSION

# In a checkout, Python finds this folder before an installed copy, and the layers are beside it.
if not os.path.isdir(os.path.join(__path__[0], "compiler")):
    __path__.append(os.path.dirname(__path__[0]))

_EXPORTS = {
    "api.programs": "RunResult build check compile run",
    "compiler.diagnostics": "AssemblyError BuildError CompileError Diagnostic FileError LinkError",
    "compiler.source": "Source",
    "conformance.cases": "CaseError",
    "conformance.runner.commandline": "CommandError",
    "conformance.runner.results": "Report Verdict",
    "emulator.launch": "Limits",
    "emulator.outcome": "Finding LoadError Note Stop",
    "emulator.profiling.results": "Profile",
    "emulator.tracing.records": "Selection Step",
    "api.fuzzing": "FuzzReport fuzz",
    "api.observing": "profile trace",
    "api.testing": "run_tests",
}
_MODULE_OF = {name: module for module, names in _EXPORTS.items() for name in names.split()}

if not TYPE_CHECKING:
    __all__ = sorted(_MODULE_OF)

    def __getattr__(name: str) -> object:
        if name not in _MODULE_OF:
            raise AttributeError(f"module 'diybench' has no attribute {name!r}")
        return getattr(importlib.import_module(f"diybench.{_MODULE_OF[name]}"), name)

    def __dir__() -> list[str]:
        return sorted({*globals(), *_MODULE_OF})
