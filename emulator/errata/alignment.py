"""Makes SSE instructions fault on a misaligned operand. Unicorn does not check."""

from __future__ import annotations

from diybench.emulator.errata.sites import Site
from diybench.emulator.machine import PROTECTION

_TRUSTED_AFTER = 64


def check_operand(site: Site) -> None:
    if site.operand_address() % 16:
        site.machine.raise_trap(PROTECTION)
    else:
        site.trust_after(_TRUSTED_AFTER)
