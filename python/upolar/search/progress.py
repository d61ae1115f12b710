# SPDX-License-Identifier: GPL-3.0-or-later
"""A progress bar on standard error, which starts again for each step of the search."""

import sys
from typing import Any

from ..workers import is_leader


class Progress:
    """Shows nothing unless `shown`. A log gets a line now and then, not a stream of updates."""

    def __init__(self, shown: bool) -> None:
        self._bar: Any = None
        if shown and is_leader() and sys.stderr:
            from tqdm import tqdm

            live = sys.stderr.isatty()
            self._bar = tqdm(total=1, leave=False, delay=0.3, miniters=0,
                             mininterval=0.1 if live else 5,
                             bar_format="{l_bar}{bar}| {elapsed}")

    def begin(self, title: str, steps: int) -> None:
        if self._bar is not None:
            self._bar.n, self._bar.total = 0, steps
            self._bar.set_description(title, refresh=False)

    def advance(self, steps: int = 1) -> None:
        if self._bar is not None:
            self._bar.update(steps)

    def close(self) -> None:
        if self._bar is not None:
            self._bar.close()
