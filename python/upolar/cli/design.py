# SPDX-License-Identifier: GPL-3.0-or-later
"""upolar design: one code for a family of channels."""

import argparse
import sys
from typing import Any

from .. import files, search
from .._core import Code
from ..workers import MAX_JOBS, Workers, is_leader
from . import _special_designs, say
from ._options import CHANNEL_HELP, integer, number


def add_parser(subparsers: Any) -> None:
    parser = subparsers.add_parser(
        "design", help="design a code for a family of channels",
        description="Designs one code for all the channels given, and reports how it does on each. "
        "Without --stages, it searches for the best. Under mpirun the ranks share the work.")
    parser.add_argument("--length", type=integer(1, 2**24), metavar="N",
                        help="symbols per frame: any number; by default that of --stages")
    size = parser.add_mutually_exclusive_group()
    size.add_argument("--rate", type=number, metavar="R", help="payload bits per symbol")
    size.add_argument("--payload", type=integer(1, 2**24), metavar="K",
                      help="payload bits per frame")
    parser.add_argument("--channel", action="append", default=[], metavar="C",
                        help=f"{CHANNEL_HELP}; repeat it for a family")
    parser.add_argument("--stages", metavar="S", help="such as slow:0,16,2+fast:10")
    parser.add_argument("--spread", action="store_true",
                        help="with --stages: spread the code, as a searched one always is")
    parser.add_argument("--parity-aware", action=argparse.BooleanOptionalAction,
                        help="design for the decoder that feeds parities back, as a search does "
                        "where that wins; release 1.0 cannot read such a code")
    parser.add_argument("--systematic", action="store_true",
                        help="a plain polar code whose payload is among its symbols, as gr-fec's "
                        "systematic encoder makes it; not spread, so for channels without memory")
    parser.add_argument("--crc", type=integer(0, 32), choices=(0, 8, 11, 16, 24, 32),
                        metavar="BITS",
                        help="0, 8, 11, 16, 24 or 32 (default: 16, or 24 for a list above 256)")
    parser.add_argument("--list", type=integer(1, 4096), default=32, metavar="L",
                        help="the list to design for and to measure with (default: 32)")
    _special_designs.add_arguments(parser)
    parser.add_argument("--no-robust", action="store_true",
                        help="leave no room for other channels of the same information rate")
    parser.add_argument("--frames", type=integer(0, 2**63), metavar="F",
                        help="frames for each measurement, or 0 for none (default: up to 2000)")
    parser.add_argument("--seed", type=integer(0, 2**64 - 1), default=0, metavar="X",
                        help="the same seed gives the same file (default: 0)")
    parser.add_argument("--jobs", type=integer(1, MAX_JOBS), metavar="J",
                        help="threads (default: all cores, or one for each MPI rank)")
    parser.add_argument("--quiet", action="store_true", help="no progress bar and no report")
    parser.add_argument("-o", "--output", required=True, metavar="FILE",
                        help="the code file to write; - is standard output")


def _for_family(args: argparse.Namespace) -> tuple[Code, str]:
    if args.length is None and args.stages is None:
        raise ValueError("give --length or --stages")
    if args.rate is None and args.payload is None:
        raise ValueError("give --rate or --payload")
    if not args.channel:
        raise ValueError("give at least one --channel, such as --channel awgn:sigma=0.84")
    found = search.design(args.channel, length=args.length, rate=args.rate, payload=args.payload,
                          stages=args.stages, spread=args.spread, crc=args.crc,
                          list_size=args.list, robust=not args.no_robust, seed=args.seed,
                          frames=args.frames, jobs=args.jobs, progress=not args.quiet,
                          parity_aware=args.parity_aware, systematic=args.systematic)
    if found.warning:
        say(f"warning: {found.warning}")
    return found.code, str(found)


def _design(args: argparse.Namespace) -> tuple[Code, str]:
    _special_designs.check(args)
    is_special = args.guarantee is not None or _special_designs.is_shaped(args)
    if is_special and (args.parity_aware or args.systematic):
        raise ValueError("a guaranteed or shaped code cannot be "
                         + ("--parity-aware" if args.parity_aware else "--systematic"))
    if args.guarantee is not None:
        return _special_designs.guaranteed(args)
    return _special_designs.shaped(args) if _special_designs.is_shaped(args) else _for_family(args)


def run(args: argparse.Namespace) -> int:
    if args.crc is None:
        args.crc = 24 if args.list > 256 else 16
    workers = Workers(args.jobs)
    workers.on_leader(lambda: files.check_writable(args.output))
    code, report = _design(args)
    workers.on_leader(lambda: code.save(args.output))
    if is_leader() and not args.quiet:
        print(report, file=sys.stderr if args.output in ("-", "/dev/stdout") else sys.stdout)
    return 0
