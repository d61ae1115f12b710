# SPDX-License-Identifier: GPL-3.0-or-later
"""upolar import: a code from another program's file."""

import argparse
from typing import Any

from .._core import Code, Transform, import_aff3ct, import_frozen
from ..files import open_input
from . import _options, say

_MAX_FILE = 256 << 20


def add_parser(subparsers: Any) -> None:
    parser = subparsers.add_parser(
        "import", help="make a code from a frozen set or an AFF3CT reliability file",
        description="Makes a code file from a list of frozen positions, as gr-fec takes them, "
        "or, with --payload, from an AFF3CT reliability file.")
    parser.add_argument("input", metavar="IN", help="the list or the file, or - for standard input")
    parser.add_argument("-o", "--output", required=True, metavar="FILE", help="the code file")
    shape = parser.add_mutually_exclusive_group()
    shape.add_argument("--length", type=_options.integer(2, 2**24), metavar="N",
                       help="a power of two; for a reliability file, by default its own")
    shape.add_argument("--stages", metavar="S",
                       help="the transform of a frozen list, if it is not Arikan's")
    parser.add_argument("--payload", type=_options.integer(1, 2**24), metavar="K",
                        help="IN is a reliability file: put K payload bits in its best positions")
    parser.add_argument("--crc", type=_options.integer(0, 32), default=0, metavar="BITS",
                        help="0, 8, 11, 16, 24 or 32 (default: 0, which gives the other program's "
                        "own code)")


def _from_frozen_list(data: bytes, args: argparse.Namespace) -> Code:
    if args.stages is None and args.length is None:
        raise ValueError("give --length for a list of frozen positions, "
                         "or --payload for an AFF3CT reliability file")
    stages = f"fast:{args.length.bit_length() - 1}" if args.length else args.stages
    return import_frozen(data, Transform(stages), args.crc)


def run(args: argparse.Namespace) -> int:
    if args.length and args.length & (args.length - 1):
        raise ValueError(f"--length must be a power of two, not {args.length}")
    if args.payload and args.stages:
        raise ValueError("a reliability file is for Arikan's transform, so it takes no --stages")
    with open_input(args.input) as file:
        data = file.read(_MAX_FILE + 1)
    if len(data) > _MAX_FILE:
        raise ValueError(f"'{args.input}' is larger than the limit of {_MAX_FILE >> 20} MiB")
    if args.payload:
        code = import_aff3ct(data, args.payload, args.length, args.crc)
    else:
        code = _from_frozen_list(data, args)
    code.save(args.output)
    say(f"{code.stages} with n = {code.n}, k = {code.k} and {code.crc} CRC bits")
    return 0
