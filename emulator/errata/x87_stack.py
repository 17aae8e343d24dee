"""Makes a load onto a full x87 stack give NaN.

Unicorn overwrites the oldest register instead, so a compiler that forgets a pop would pass here
and fail on Linux. A leak fills the eight registers within eight iterations, so a load that has
found room many times is trusted.
"""

from __future__ import annotations

from diybench.emulator.errata.sites import Site
from diybench.emulator.errata.x87 import X87

_TRUSTED_AFTER = 32


def check_room(site: Site) -> None:
    x87 = X87(site.machine)
    if x87.has_room:
        site.trust_after(_TRUSTED_AFTER)
        return
    x87.overflow()
    site.skip()
    site.machine.warnings.setdefault(
        __name__,
        f"the x87 stack overflowed at {site.place}, which loaded NaN: all 8 registers were in use, "
        "so look for an earlier value or function result that is never popped",
    )
