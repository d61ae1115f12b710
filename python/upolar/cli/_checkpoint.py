# SPDX-License-Identifier: GPL-3.0-or-later
"""The file from which a simulation resumes."""

import json
import math
import os
import time
from typing import Any, Optional

from ..files import open_input, write_text
from ..simulation import Tally
from ..workers import Workers, is_leader

_FORMAT, _VERSION = "upolar-checkpoint", 1
WRITER = "upolar version"  # the one setting that may differ
_SECONDS = 1.0
_MAX_FILE = 16 << 20


def _tally(fields: dict[str, Any]) -> Tally:
    fields["lists"] = tuple(fields["lists"])
    tally = Tally(**fields)
    counts = [*tally.lists, *(count for count in vars(tally).values() if count is not tally.lists)]
    if any(type(count) is not int or count < 0 for count in counts) \
            or not tally.undetected <= tally.frame_errors <= tally.frames == sum(tally.lists):
        raise ValueError("its counts do not add up")
    return tally


class Checkpoint:
    """The tally of each point begun. With no path it is only kept in memory.

    It is taken up only under the same `settings`, and `limits` that are no lower, since only then
    is the result that of a run without a break.
    """

    def __init__(self, path: Optional[str], settings: dict[str, Any],
                 limits: dict[str, Optional[int]], workers: Workers) -> None:
        self._path, self._settings, self._limits = path, settings, limits
        self._saved = time.monotonic()
        self.tallies = workers.on_leader(self._load)
        workers.on_leader(self.save)

    def _load(self) -> list[Tally]:
        if self._path is None:
            return []
        if self._path == "-" or (os.path.exists(self._path) and not os.path.isfile(self._path)):
            raise ValueError(f"a checkpoint must be a regular file, which '{self._path}' is not")
        if not os.path.exists(self._path) or not os.path.getsize(self._path):
            return []
        with open_input(self._path) as file:
            text = file.read(_MAX_FILE)
        try:
            stored = json.loads(text)
            if (stored["format"], stored["version"]) != (_FORMAT, _VERSION):
                raise ValueError(f"it is {stored['format']} version {stored['version']}")
            changed = [name for name, value in self._settings.items()
                       if dict.get(stored["settings"], name) != value and name != WRITER]
            changed += [f"a higher limit on {name}" for name, limit in self._limits.items()
                        if (stored["limits"][name] or math.inf) > (limit or math.inf)]
            tallies = [_tally(fields) for fields in stored["tallies"]]
        except (ValueError, KeyError, TypeError, RecursionError) as error:
            raise ValueError(f"'{self._path}' is not a checkpoint that this version can read "
                             f"({error}); it was left as it is") from None
        if changed:
            raise ValueError(f"the checkpoint '{self._path}' is from a run with other settings "
                             f"({', '.join(changed)}); remove it or name another")
        return tallies

    def update(self, point: int, tally: Tally) -> None:
        self.tallies[point:point + 1] = [tally]
        if time.monotonic() - self._saved >= _SECONDS:
            self.save()

    def save(self) -> None:
        if self._path is not None and is_leader():
            write_text(self._path, json.dumps({
                "format": _FORMAT, "version": _VERSION, "settings": self._settings,
                "limits": self._limits, "tallies": list(map(vars, self.tallies))}) + "\n")
        self._saved = time.monotonic()
