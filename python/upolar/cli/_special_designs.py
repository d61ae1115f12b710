# SPDX-License-Identifier: GPL-3.0-or-later
"""The parts of upolar design that make a guaranteed or a shaped code."""

import argparse

from .._core import Channel, Code, Transform, design_guaranteed, design_shaped
from ..search import payload_bits
from ..simulation import simulate
from ..text import printable
from . import say
from ._options import number

_SYMBOLS_MEASURED = 2**20
_ERRORS_MEASURED = 50
_LARGEST_BASE_BLOCK = 256


def _numbers(text: str) -> list[float]:
    return [number(item) for item in text.split(",")]


def add_arguments(parser: argparse.ArgumentParser) -> None:
    kind = parser.add_mutually_exclusive_group()
    kind.add_argument("--guarantee", type=number, metavar="CAPACITY",
                      help="with --stages and --fer: a code with a proven bound on every "
                      "memoryless symmetric channel of at least this capacity")
    kind.add_argument("--ones", type=number, metavar="P",
                      help="shape the codewords to hold this share of ones")
    kind.add_argument("--markov", type=_numbers, metavar="P0,P1,...",
                      help="shape them to a Markov law: the chance of a 1 after each history of 1 "
                      "to 4 bits, the newest in bit 0")
    parser.add_argument("--fer", type=number, metavar="F",
                        help="the frame error rate that --guarantee proves")
    parser.add_argument("--shaping", choices=("likeliest", "drawn"),
                        help="how the encoder sets a shaping phase (default: likeliest)")


def is_shaped(args: argparse.Namespace) -> bool:
    return args.ones is not None or args.markov is not None


def check(args: argparse.Namespace) -> None:
    if (args.guarantee is None) != (args.fer is None):
        raise ValueError("--guarantee and --fer go together, as in --guarantee 0.6 --fer 0.01")
    if args.shaping and not is_shaped(args):
        raise ValueError("--shaping needs --ones or --markov")


def _stages(args: argparse.Namespace) -> Transform:
    """Neither kind of code is shortened, so the length must be that of the stages."""
    if args.stages is not None:
        transform = Transform(args.stages)
        if args.length not in (None, transform.n):
            raise ValueError(f"--length is {args.length}, but stages '{transform.stages}' have "
                             f"length {transform.n}, and this kind of code cannot be shortened")
        return transform
    if args.length is None:
        raise ValueError("give --length or --stages")
    depth = (args.length & -args.length).bit_length() - 1
    if args.length == 1 << depth:
        return Transform(f"fast:{depth}")
    if depth == 0 or args.length >> (depth - 1) > _LARGEST_BASE_BLOCK:
        raise ValueError(f"this kind of code cannot be shortened, so --length must be an even "
                         f"number up to {_LARGEST_BASE_BLOCK} times a power of two, not "
                         f"{args.length}")
    return Transform(f"slow:0,{args.length >> (depth - 1)},0+fast:{depth - 1}")


def _summary(code: Code) -> str:
    return f"{code.stages}: n = {code.n}, k = {code.k}, rate {code.rate:.4f}\n{code.note}"


def guaranteed(args: argparse.Namespace) -> tuple[Code, str]:
    for name in ("rate", "payload", "channel", "spread"):
        if getattr(args, name):
            raise ValueError(f"--guarantee designs from a capacity alone, and takes no --{name}")
    code = design_guaranteed(_stages(args), args.guarantee, args.fer, args.crc)
    return code, _summary(code)


def shaped(args: argparse.Namespace) -> tuple[Code, str]:
    transform = _stages(args)
    k = payload_bits(transform.n, args.rate, args.payload)
    channels = [Channel(source) for source in args.channel]
    code = design_shaped(transform, k, args.markov or args.ones, channels, crc=args.crc,
                         list_size=args.list, rule=args.shaping or "likeliest",
                         spread=args.spread, seed=args.seed % 2**32)
    frames = max(10, _SYMBOLS_MEASURED // code.n) if args.frames is None else args.frames
    lines = [_summary(code)]
    for channel in channels:
        name, carried = printable(channel.name), channel.information_rate(code.law)
        if code.rate >= carried:
            say(f"warning: rate {code.rate:.3f} cannot work: with this input law, {name} carries "
                f"{carried:.3f} bit per symbol")
        if frames:
            tally = simulate(code, channel, list_size=args.list, frames=frames,
                             errors=_ERRORS_MEASURED, seed=args.seed, jobs=args.jobs)
            lines.append(f"{name}: carries {carried:.3f}; {tally.frame_errors} of {tally.frames} "
                         f"frames lost at list {args.list}")
    return code, "\n".join(lines)
