"""How every case of a run is built, run and judged."""

from typing import NamedTuple

from diybench.compiler.linker.options import DEFAULT_LINK_OPTIONS, LinkOptions
from diybench.compiler.pipeline import DEFAULT_LEVEL
from diybench.conformance.runner.outputs import Comparison
from diybench.emulator.launch import MEGABYTE, Limits

DEFAULT_LIMITS = Limits(timeout=10.0, output=MEGABYTE)


class Settings(NamedTuple):
    limits: Limits = DEFAULT_LIMITS
    link: LinkOptions = DEFAULT_LINK_OPTIONS
    rulings: bool = False
    """Hold other compilers to the cases tagged `ruling` too."""
    update: bool = False
    """Let the runner hand back a wrong output, to be saved as the right one."""
    level: int = DEFAULT_LEVEL
    """Our compiler's, where another is measured against it."""
    cpu: str | None = None
    """Count each run's instructions, and its cycles on this processor."""
    compare: Comparison = "exact"
    ignore_status: bool = False
    extra_files: tuple[str, ...] = ()
    """Linked to every case."""
    sanitize: bool = False
    explain: bool = False
    """Spend time on why a case failed: run it under the sanitizer, and ask our compiler."""
    keep: bool = False
    """Hand back the assembly."""


DEFAULT_SETTINGS = Settings()
