# SPDX-License-Identifier: GPL-3.0-or-later
"""A flowgraph holds only the C++ half of a Python block, and crashes if the other half is freed."""

import contextlib
import gc
import weakref
from typing import Any, Callable, Optional

from . import _load_blocks

# Only the garbage collector frees a block, and it counts objects, not descriptors. So it is run
# when there are this many blocks more than twice those that its last run left.
_SPARE_BLOCKS = 16

Port = tuple[Any, str]

_blocks: "weakref.WeakSet[Any]" = weakref.WeakSet()
_survivors = 0


def keep_alive(block: Any, close: Optional[Callable[[], Any]] = None,
               at_exit: bool = True) -> None:
    """Makes a block live for as long as any flowgraph has it. Every Python block calls this
    before it is connected.

    `close` is called when the block is freed, or `at_exit`. It must not refer to the block.
    """
    global _survivors
    block._anchor = _load_blocks()._Anchor(block)
    if close:
        weakref.finalize(block, close).atexit = at_exit
    _blocks.add(block)
    _survivors = min(_survivors, len(_blocks))
    if len(_blocks) > 2 * _survivors + _SPARE_BLOCKS:
        gc.collect()
        _survivors = len(_blocks)


def forward_messages(block: Any, inputs: dict[str, Port], outputs: dict[str, Port]) -> None:
    """Gives a hierarchical block message ports, as the last step of making it.

    GNU Radio makes such a block own itself, with its parts and their buffers. That is undone here
    when no flowgraph has it any more.
    """
    own = block._impl
    for name in inputs:
        block.message_port_register_hier_in(name)
    for name in outputs:
        block.message_port_register_hier_out(name)
    edges = [(own, name, *port) for name, port in inputs.items()]
    edges += [(*port, own, name) for name, port in outputs.items()]
    for edge in edges:
        block.msg_connect(*edge)

    def disconnect() -> None:
        for source, out, sink, into in edges:
            # It removes an input's edge, and then fails to find the port to unsubscribe from.
            with contextlib.suppress(RuntimeError):
                own.primitive_msg_disconnect(source.to_basic_block(), out, sink.to_basic_block(),
                                             into)
        own.disconnect_all()
    keep_alive(block, disconnect, at_exit=False)
