# SPDX-License-Identifier: GPL-3.0-or-later
"""upolar encode: any file to symbols."""

import argparse
import io
from typing import Any, cast

import numpy as np

from .._core import Code, Encoder, StreamWriter
from ..files import open_input
from . import _options

_BATCH_SYMBOLS = 1 << 18


def add_parser(subparsers: Any) -> None:
    parser = subparsers.add_parser(
        "encode", help="turn any file into symbols",
        description="Turns any file into frames of symbols: +1 for bit 1 and -1 for bit 0.")
    parser.add_argument("code", metavar="CODE", help=_options.CODE_HELP)
    parser.add_argument("input", metavar="IN", help="any file, or - for standard input")
    parser.add_argument("output", metavar="OUT", help="the symbols, or - for standard output")
    _options.add_sample_output(parser)


def run(args: argparse.Namespace) -> int:
    code = Code(args.code)
    encoder, framer = Encoder(code), StreamWriter(code.k)
    frames = max(1, _BATCH_SYMBOLS // code.n)
    with open_input(args.input) as file, _options.create_samples(args, args.output) as writer:
        while True:
            data = cast(io.BufferedReader, file).read1(max(1, frames * code.k // 8))
            bits = framer.write(data, last=not data)
            for first in range(0, len(bits), frames):
                codewords = encoder.encode(bits[first:first + frames])
                writer.write(2 * codewords.view(np.int8) - 1)
            if not data:
                return 0
