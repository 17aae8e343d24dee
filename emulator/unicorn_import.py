"""Imports Unicorn without `importlib.resources`, which would add a tenth to a short run.

Unicorn asks that module only for its own folder, and it brings in zipfile, tempfile and shutil.
"""

import importlib
import sys
import threading
from contextlib import suppress
from pathlib import Path
from types import ModuleType

_RESOURCES = "importlib.resources"


def import_unicorn() -> None:
    """Does nothing if another thread could meet the stand-in. An ordinary import then follows."""
    if "unicorn" in sys.modules or _RESOURCES in sys.modules or threading.active_count() > 1:
        return
    stand_in = sys.modules[_RESOURCES] = ModuleType(_RESOURCES)
    vars(stand_in)["files"] = lambda package: Path(sys.modules[package].__path__[0])
    try:
        with suppress(AttributeError, ImportError):  # Another version may ask for more.
            importlib.import_module("unicorn")
    finally:
        del sys.modules[_RESOURCES]
