"""Chooses what supplies an instruction's opcode and ModR/M bytes. Both give the same bytes.

keystone_encoder   Keystone, wherever its library loads
table_encoder      a table in Python, everywhere else
"""

import functools
import os
from collections.abc import Callable
from typing import NamedTuple

from diybench.compiler.assembler.encoders.template import Slot, Template
from diybench.compiler.diagnostics import AssemblyError, Diagnostic

VARIABLE = "DIYBENCH_ENCODER"


class Encoder(NamedTuple):
    name: str
    encode: Callable[[str, tuple[Slot, ...]], Template]


@functools.cache
def chosen_encoder() -> Encoder:
    """Raises AssemblyError if the environment asks for one that cannot be had."""
    wanted = os.environ.get(VARIABLE, "")
    if wanted.lower() not in ("", "keystone", "python"):
        raise _error(f"{VARIABLE} must be `keystone` or `python`, not `{wanted}`")
    if wanted.lower() != "python":
        try:
            from diybench.compiler.assembler.encoders import keystone_encoder

            return Encoder("keystone", keystone_encoder.encode)
        except Exception as error:  # A library that is damaged or foreign fails in many ways.
            if wanted:
                raise _error(f"{VARIABLE} is `keystone`, which does not load: {error}") from None
    from diybench.compiler.assembler.encoders import table_encoder

    return Encoder("python", table_encoder.encode)


@functools.lru_cache(maxsize=16384)
def template_of(mnemonic: str, slots: tuple[Slot, ...]) -> Template:
    return chosen_encoder().encode(mnemonic, slots)


def _error(message: str) -> AssemblyError:
    help = f"unset {VARIABLE}, and diybench chooses an encoder that works here"
    return AssemblyError([Diagnostic("error", message, help=help)])
