# SPDX-License-Identifier: GPL-3.0-or-later
"""Options that several subcommands share."""

import argparse
import contextlib
import decimal
import math
import os
from typing import Any, Callable, Iterator, Optional

from .. import samples
from . import say

CODE_HELP = "a code file, or the name of a ready-made code"
CHANNEL_HELP = "a channel's short name, string or file"


def integer(low: int, high: int) -> Callable[[str], int]:
    """An argument type, which also takes 1e6."""
    def convert(text: str) -> int:
        try:
            value = decimal.Decimal(text)
            if low <= value <= high and value == int(value):
                return int(value)
        except ArithmeticError:
            pass
        raise argparse.ArgumentTypeError(
            f"must be a whole number from {low} to {high}, not {text!r}")
    return convert


def number(text: str) -> float:
    """An argument type: a finite number, which may be a fraction such as 2/3."""
    above, slash, below = text.partition("/")
    try:
        value = float(above) / float(below if slash else 1)
        if math.isfinite(value):
            return value
    except (ValueError, ZeroDivisionError):
        pass
    hint = "; write decimals with a point" if "," in text else ""
    raise argparse.ArgumentTypeError(f"{text!r} is not a finite number{hint}")


def add_seed(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--seed", type=integer(0, 2**64 - 1), default=0, metavar="X",
                        help="the same seed gives the same noise (default: 0)")


def add_decoder(parser: argparse.ArgumentParser, usual_list: str = "8") -> None:
    group = parser.add_argument_group("decoder")
    group.add_argument("--list-size", "--list", dest="list", type=integer(1, 4096), metavar="L",
                       help=f"the largest list, from 1 to 4096 (default: {usual_list})")
    group.add_argument("--method", type=str.lower, default="default",
                       choices=("default", "exact", "multistage", "blind", "parity"),
                       help="by default parity for a parity-aware code, multistage for another "
                       "spread one, and else exact; blind ignores the channel's memory")
    group.add_argument("--no-adaptive", action="store_true",
                       help="always run the whole list, even where a smaller one passes the CRC")
    group.add_argument("--precise", action="store_true", help="take no arithmetic shortcuts")
    group.add_argument("--memory", type=integer(1, 2**40), metavar="MIB",
                       help="refuse a decoder that needs more memory (default: 4096)")


def decoder_options(args: argparse.Namespace) -> dict[str, Any]:
    return {"list_size": args.list or 8, "adaptive": not args.no_adaptive,
            "precise": args.precise, "method": args.method,
            "memory_budget": args.memory and args.memory << 20}


def add_sample_input(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("samples read")
    group.add_argument("--format", type=str.lower, choices=samples.FORMATS,
                       help="by default from the file's name or WAV header, or else float32")
    group.add_argument("--scale", type=number, metavar="X",
                       help="the stored value that stands for +1; a negative one inverts")
    group.add_argument("--real-part", action="store_true",
                       help="take the real part of complex samples, or a WAV file's first channel")
    group.add_argument("--no-type-check", action="store_true",
                       help="read a raw file as stated, whatever it looks like")


def open_samples(args: argparse.Namespace, path: str, check: bool = True) -> samples.Reader:
    return samples.Reader(path, args.format, scale=args.scale, real_part=args.real_part,
                          check=check and not args.no_type_check)


def add_sample_output(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("samples written")
    group.add_argument("--out-format", type=str.lower, choices=samples.FORMATS,
                       help="by default from the file's name, or else float32")
    group.add_argument("--out-scale", type=number, metavar="X",
                       help="the stored value for +1 (default: 32 in bytes, 8192 in int16, else 1)")
    group.add_argument("--sample-rate", type=number, metavar="HZ",
                       help="to be noted in a WAV or SigMF file")


def refuse_terminal(path: str) -> None:
    if path == "-" and os.isatty(1):
        raise ValueError("samples are binary and standard output is a terminal; "
                         "name a file, or use a pipe")


@contextlib.contextmanager
def create_samples(args: argparse.Namespace, path: str,
                   rate: Optional[float] = None) -> Iterator[samples.Writer]:
    refuse_terminal(path)
    with samples.Writer(path, args.out_format, scale=args.out_scale,
                        rate=rate if args.sample_rate is None else args.sample_rate) as writer:
        yield writer
    if writer.clipped:
        say(f"{writer.clipped} of {writer.count} samples were clipped to the range of "
            f"{writer.format}; a smaller --out-scale avoids that")
