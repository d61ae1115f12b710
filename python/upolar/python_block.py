# SPDX-License-Identifier: GPL-3.0-or-later
"""A flowgraph holds only the C++ half of a Python block, and crashes if the other half is freed."""

import gc
import weakref
from typing import Any, Callable, Optional

from . import _load_blocks

# Only the garbage collector frees a block, and it counts objects, not descriptors. So it is run
# when there are this many blocks more than twice those that its last run left.
_SPARE_BLOCKS = 16

_blocks: "weakref.WeakSet[Any]" = weakref.WeakSet()
_survivors = 0


def keep_alive(block: Any, close: Optional[Callable[[], Any]] = None) -> None:
    """Makes a block live for as long as any flowgraph has it. Every Python block calls this.

    `close` is called when the block is freed, or at exit. It must not refer to the block.
    """
    global _survivors
    block._anchor = _load_blocks()._Anchor(block)
    if close:
        weakref.finalize(block, close)
    _blocks.add(block)
    _survivors = min(_survivors, len(_blocks))
    if len(_blocks) > 2 * _survivors + _SPARE_BLOCKS:
        gc.collect()
        _survivors = len(_blocks)
