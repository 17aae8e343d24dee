"""Imports Unicorn without `importlib.resources`, which would add a tenth to a short run.

Unicorn asks that module only for its own folder, and it brings in zipfile, tempfile and shutil.
"""

import importlib
import sys
from contextlib import suppress
from pathlib import Path
from types import ModuleType

_RESOURCES = "importlib.resources"


def import_unicorn() -> None:
    """Only for a process that is ours alone, since it puts a stand-in in `sys.modules`."""
    if "unicorn" in sys.modules or _RESOURCES in sys.modules:
        return
    stand_in = sys.modules[_RESOURCES] = ModuleType(_RESOURCES)
    vars(stand_in)["files"] = lambda package: Path(sys.modules[package].__path__[0])
    try:
        with suppress(Exception):  # The ordinary import, later, succeeds or reports it.
            importlib.import_module("unicorn")
    finally:
        del sys.modules[_RESOURCES]
