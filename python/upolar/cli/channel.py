# SPDX-License-Identifier: GPL-3.0-or-later
"""upolar channel: symbols through a simulated channel."""

import argparse
from typing import Any

import numpy as np

from .._core import Simulator
from . import _options, say


def add_parser(subparsers: Any) -> None:
    parser = subparsers.add_parser(
        "channel", help="pass symbols through a simulated channel",
        description="Sends a 1 through the channel for each positive symbol, and a 0 for each "
        "negative one, and writes what is received.")
    parser.add_argument("channel", metavar="CHANNEL", help=_options.CHANNEL_HELP)
    parser.add_argument("input", metavar="IN", help="the symbols, or - for standard input")
    parser.add_argument("output", metavar="OUT", help="the samples, or - for standard output")
    _options.add_seed(parser)
    _options.add_sample_input(parser)
    _options.add_sample_output(parser)


def run(args: argparse.Namespace) -> int:
    simulator = Simulator(args.channel, args.seed)
    level, is_soft = None, False
    with _options.open_samples(args, args.input) as reader, \
            _options.create_samples(args, args.output, reader.rate) as writer:
        for symbols in reader.blocks():
            sizes = np.abs(symbols)
            if not sizes.min() > 0:
                index = int(np.argmin(sizes > 0))
                raise ValueError(f"symbol {writer.count + index} of '{reader.name}' is "
                                 f"{symbols[index]}; a channel takes -1 for bit 0 and +1 for bit 1")
            level = level or sizes[0]
            is_soft = is_soft or bool(np.any(sizes != level))
            writer.write(simulator.run((symbols > 0).view(np.uint8)))
    if is_soft:
        say(f"warning: the symbols of '{reader.name}' differ in size; only their signs were sent")
    return 0
