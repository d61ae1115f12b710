# SPDX-License-Identifier: GPL-3.0-or-later
"""The stages worth trying at a length. Those that are too long get shortened."""

MAX_LENGTH = 2**24
_LEAST_COPIES = 16  # with a shorter fast stage nothing polarizes


def _fast_depth(length: int, hyperphases: int) -> int:
    return (-(-length // hyperphases) - 1).bit_length()


def arikan(length: int) -> str:
    """The fast stage alone: best without memory, and the code of both baselines."""
    return f"fast:{max(1, _fast_depth(length, 1))}"


def candidates(length: int, memory: bool) -> list[str]:
    """Stages for a spread code, in the order of preference among equals.

    A longer base block lets the multistage decoder learn more of the channel's state, and leaves a
    shorter fast stage. Blocks of 6 and 10 are tried where they need less shortening.
    """
    stages = [arikan(length)]
    for block in (2, 4, 6, 8, 10) if memory else ():
        depth = _fast_depth(length, block)
        if length >= block * _LEAST_COPIES and block << depth <= 1 << _fast_depth(length, 1):
            stages.append(f"slow:0,{block},0+fast:{depth}")
    return stages
