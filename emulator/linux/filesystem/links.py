"""How the guest's symbolic links are stored in a shared folder.

The host's own programs will follow them. So a link that could lead out of the folder is disarmed:
stored as a dangling one, from which the guest reads back what it wrote.
"""

from __future__ import annotations

import os
import re
import stat
from functools import cached_property
from urllib.parse import quote_from_bytes, unquote_to_bytes

_DISARMED = "diybench-link="
_DOWNWARDS = re.compile(rb"(?!/)(?!.*\.\.)[\w./+-]+")
_MOST_NAMES_SEARCHED = 20_000


class LinkStore:
    def __init__(self, root: str) -> None:
        self._root = root

    def host_target(self, target: bytes) -> str:
        if _DOWNWARDS.fullmatch(target) and not self._may_have_a_way_out:
            return target.decode().replace("/", os.sep)
        return _DISARMED + quote_from_bytes(target, safe="")

    @cached_property
    def _may_have_a_way_out(self) -> bool:
        """Whether the user left a link such as `up -> ..`, anywhere in the folder.

        The guest can give that link any name and place, so then no target is safe. It cannot add
        such a link, so one search is enough.
        """
        folders, searched = [self._root], 0
        try:
            while folders:
                with os.scandir(folders.pop()) as entries:
                    for entry in entries:
                        searched += 1
                        if searched > _MOST_NAMES_SEARCHED or _may_lead_out(entry):
                            return True
                        if entry.is_dir(follow_symlinks=False):
                            folders.append(entry.path)
        except OSError:
            return True
        return False


def guest_target(stored: str) -> bytes:
    if stored.startswith(_DISARMED):
        return unquote_to_bytes(os.fsencode(stored.removeprefix(_DISARMED)))
    return os.fsencode(stored.replace(os.sep, "/"))


def is_junction(status: os.stat_result) -> bool:
    """Or any other of Windows' reparse points that stand for another file."""
    return bool(getattr(status, "st_reparse_tag", 0) & 0x20000000)


def _may_lead_out(entry: os.DirEntry[str]) -> bool:
    status = entry.stat(follow_symlinks=False)
    if not stat.S_ISLNK(status.st_mode):
        return is_junction(status)
    stored = os.readlink(entry.path)
    is_disarmed = re.fullmatch(rf"{_DISARMED}[\w.~%-]*", stored)
    return not (is_disarmed or _DOWNWARDS.fullmatch(guest_target(stored)))
