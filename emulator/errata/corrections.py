"""What is done about each erratum, just before its instruction runs."""

from __future__ import annotations

from collections.abc import Callable

from diybench.emulator.errata import (
    alignment,
    segments,
    x87_comparisons,
    x87_exceptions,
    x87_functions,
    x87_stack,
)
from diybench.emulator.errata.patterns import Erratum
from diybench.emulator.errata.sites import Site

CORRECTIONS: dict[Erratum, Callable[[Site], None]] = {
    Erratum.ALIGNED_OPERAND: alignment.check_operand,
    Erratum.X87_LOAD: x87_stack.check_room,
    Erratum.X87_COMPARISON: x87_comparisons.clear_flags,
    Erratum.X87_FUNCTION: x87_functions.compute,
    Erratum.X87_TRUNCATION: x87_functions.check_range,
    Erratum.X87_CONTROL_LOAD: x87_exceptions.load_control_word,
    Erratum.X87_STATUS_READ: x87_exceptions.read_status,
    Erratum.X87_STATUS_WRITE: x87_exceptions.write_status,
    Erratum.SEGMENT_LOAD: segments.load_selector,
    Erratum.SEGMENT_OVERRIDE: segments.check_override,
}
