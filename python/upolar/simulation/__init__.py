# SPDX-License-Identifier: GPL-3.0-or-later
"""Error rates by simulation, of one code or of several side by side."""

from .channels import ChannelSource
from .comparison import compare
from .counting import DEFAULT_FRAMES, CodeSource, simulate, tallies
from .tally import Tally

__all__ = ["DEFAULT_FRAMES", "ChannelSource", "CodeSource", "Tally", "compare", "simulate",
           "tallies"]
