"""Where the command line keeps its cache of builds."""

import os
import sys

from diybench.compiler.cache import Cache
from diybench.version import VERSION

VARIABLE = "DIYBENCH_CACHE"


def user_cache() -> Cache | None:
    chosen = os.environ.get(VARIABLE, "")
    if chosen.lower() in ("off", "0"):
        return None
    folder = os.path.expanduser(chosen) if chosen else os.path.join(_caches_folder(), "diybench")
    # With no home folder, the `~` stays.
    return Cache(folder, VERSION) if chosen or os.path.isabs(folder) else None


def _caches_folder() -> str:
    """By each system's convention. `platformdirs` would take longer to import than it saves."""
    if sys.platform == "win32":
        return os.environ.get("LOCALAPPDATA") or os.path.expanduser("~/AppData/Local")
    if sys.platform == "darwin":
        return os.path.expanduser("~/Library/Caches")
    chosen = os.environ.get("XDG_CACHE_HOME", "")
    return chosen if os.path.isabs(chosen) else os.path.expanduser("~/.cache")
