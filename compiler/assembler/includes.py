"""Finds the file that a %include names.

Only the folders that are searched can be read, so that a stranger's program cannot bring any other
file into its own data or into an error message.
"""

from __future__ import annotations

import os
from collections.abc import Sequence

from diybench.compiler.assembler.problems import LineError


def find_include(name: str, main_file: str, include_folders: Sequence[str]) -> str:
    """Beside the file being assembled, and then as NASM does: the working folder, and each -I."""
    folders = [os.path.dirname(main_file), "", *include_folders]
    paths = [os.path.join(folder, name) for folder in folders]
    allowed = [path for path in paths if any(_is_inside(path, folder) for folder in folders)]
    for path in allowed:
        if os.path.isfile(path):
            return path
    if allowed == paths:
        reason = "there is no such file beside this one, in the working folder or in an -I folder"
    else:
        reason = "it is outside this file's folder, the working folder and the -I folders"
    raise LineError(f"cannot include `{name}`: {reason}", help="name its folder with `-I FOLDER`")


def _is_inside(path: str, folder: str) -> bool:
    try:
        real_path, real_folder = (os.path.normcase(os.path.realpath(it)) for it in (path, folder))
    except OSError:  # The working folder has been deleted.
        return False
    return real_path.startswith(os.path.join(real_folder, ""))
