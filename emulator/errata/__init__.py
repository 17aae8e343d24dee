"""Corrects Unicorn where it differs from a real processor.

The code is searched for the instructions concerned, and each gets a hook of its own, so a program
that has none runs at full speed. Hooks are slow, so most are taken away once they have been
needless many times in a row. docs/processor.md lists what is corrected, and what cannot be.
"""

from __future__ import annotations

import re
from functools import partial

from diybench.emulator.errata.patterns import Erratum
from diybench.emulator.errata.sites import Site, addresses_matching
from diybench.emulator.machine import Machine

# Unicorn goes through all its hooks whenever it calls one, so their number is bounded.
_MAX_SITES = dict.fromkeys(Erratum, 4096) | {
    Erratum.ALIGNED_OPERAND: 512,
    Erratum.X87_LOAD: 512,
    Erratum.SEGMENT_OVERRIDE: 32,  # A program with more uses of fs or gs has set them up.
}

_PATTERNS = {erratum: re.compile(erratum.value, re.DOTALL) for erratum in Erratum}


def correct(machine: Machine, parent: Machine | None) -> None:
    for erratum, pattern in _PATTERNS.items():
        for address in addresses_matching(machine, pattern, _MAX_SITES[erratum]):
            Site(machine, address, address, partial(_first_visit, erratum))
            machine.errata.setdefault(address, []).append(erratum.name)
    for watch in parent.watches if parent else ():
        machine.start_watch(watch)


def correct_copy(machine: Machine, address: int, original: int) -> None:
    """An instruction of the program has been copied to `address`, and will run there."""
    for name in machine.errata.get(original, ()):
        Site(machine, address, original, partial(_first_visit, Erratum[name]))


def _first_visit(erratum: Erratum, site: Site) -> None:
    # Most programs reach no site, and need not wait for this import.
    from diybench.emulator.errata.corrections import CORRECTIONS

    site.correction = CORRECTIONS[erratum]
    site.correction(site)
