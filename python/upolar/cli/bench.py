# SPDX-License-Identifier: GPL-3.0-or-later
"""upolar bench: decoding speed on this machine, beside gr-fec's."""

import argparse
import json
from typing import Any, Iterator

from .. import benchmark
from .._core import Channel, Code, kernels_name
from ..benchmark import Contender, GrFec, Ours
from ..search import design
from ..text import printable
from . import _options

_SIGMA = 0.7943  # Eb/N0 2 dB at rate 1/2
_CRC = 16

_Pair = tuple[Contender, Contender]  # a decoder, and the one that it is compared with


def add_parser(subparsers: Any) -> None:
    parser = subparsers.add_parser(
        "bench", help="measure decoding speed beside gr-fec's",
        description="Measures throughput on one core, the latency of a lone frame, and memory, "
        "in turns with gr-fec's polar decoders. Without a code it measures a standard set.")
    parser.add_argument("code", nargs="?", metavar="CODE", help=_options.CODE_HELP)
    parser.add_argument("--channel", metavar="C", help=_options.CHANNEL_HELP + "; with CODE")
    parser.add_argument("--assume", metavar="C|auto",
                        help="what the decoder takes the channel to be (default: the truth)")
    parser.add_argument("--length", type=int, choices=[1 << i for i in range(8, 15)], metavar="N",
                        default=4096,
                        help="of the code that gr-fec decodes: a power of two from 256 to 16384 "
                        "(default: 4096)")
    parser.add_argument("--seconds", type=_options.number, default=0.5, metavar="S",
                        help="about how long each decoder runs (default: 0.5)")
    parser.add_argument("--json", action="store_true", help="print one JSON object a line")
    _options.add_seed(parser)
    _options.add_decoder(parser)


def _check(args: argparse.Namespace) -> None:
    if not 0 < args.seconds <= 3600:
        raise ValueError(f"--seconds must be above 0 and at most 3600, not {args.seconds:g}")
    if args.code is not None and args.channel is None:
        raise ValueError("give the --channel on which to measure the code")
    for name in ("channel", "assume", "list", "no_adaptive", "precise", "memory", "method"):
        if args.code is None and getattr(args, name) not in (None, False, "default"):
            raise ValueError(f"--{name.replace('_', '-')} needs a CODE: the standard set is fixed")


def _standard_set(arikan: Code, awgn: Channel, seed: int) -> Iterator[_Pair]:
    peers = {size: GrFec("gr-fec, " + name, arikan, _SIGMA, seed, size)
             for size, name in ((1, "SC"), (8, "list 8"), (32, "list 32"))}
    yield from ((peer, peer) for peer in peers.values())
    for name, size, adaptive in (("SC", 1, False), ("list 8", 8, False), ("list 32", 32, False),
                                 ("adaptive to 32", 32, True)):
        yield Ours(f"{arikan.stages}, {name}", arikan, awgn, seed, list_size=size,
                   adaptive=adaptive), peers[size]
    impulse = Channel("impulse")
    exact = design(impulse, stages="slow:0,8,2+fast:7", rate=0.42, list_size=8, frames=0).code
    yield Ours(f"{exact.stages}, impulse, list 8", exact, impulse, seed, adaptive=False), peers[8]
    for name, assume in (("adaptive to 8", None), ("auto", "auto")):
        yield Ours(f"n16384-r42, impulse, {name}", Code("n16384-r42"), impulse, seed,
                   assume), peers[1]


def _one_code(args: argparse.Namespace, arikan: Code) -> Iterator[_Pair]:
    ours = Ours(args.code, Code(args.code), Channel(args.channel), args.seed, args.assume,
                **_options.decoder_options(args))
    peer = GrFec("gr-fec, list 8", arikan, _SIGMA, args.seed, 8)
    yield from ((peer, peer), (ours, peer))


def _facts(decoder: Contender, peer: Contender) -> dict[str, Any]:
    return {"decoder": decoder.name, "n": decoder.code.n, "k": decoder.code.k,
            "channel": decoder.channel.name, "kernels": kernels_name(),
            "code_bits_per_second": decoder.rate,
            "payload_bits_per_second": decoder.rate * decoder.code.rate,
            "peer": peer.name, "ratio": decoder.rate / peer.rate,
            "latency_seconds": decoder.latency, "memory_bytes": decoder.memory,
            "frames": decoder.frames, "frame_errors": decoder.frame_errors}


def _print_table(pairs: list[_Pair]) -> None:
    width = max(len(printable(decoder.name)) for decoder, _ in pairs)
    print(f"One core, {kernels_name()} kernels. fast:{pairs[0][0].code.n.bit_length() - 1} and "
          "gr-fec: rate 1/2 on AWGN at Eb/N0 2 dB.\n")
    print(f"{'':{width}} {'Mbit/s':^17} {'lone frame':>10} {'memory':>7} {'frames':>12}")
    print(f"{'':{width}} {'code':>8} {'payload':>8} {'us':>10} {'KiB':>7} {'lost':>12}  ratio")
    for decoder, peer in pairs:
        memory = "" if decoder.memory is None else decoder.memory >> 10
        ratio = "" if decoder is peer else f"  {decoder.rate / peer.rate:.1f} x {peer.name}"
        print(f"{printable(decoder.name):{width}} {decoder.rate / 1e6:8.4g} "
              f"{decoder.rate * decoder.code.rate / 1e6:8.4g} {decoder.latency * 1e6:10.1f} "
              f"{memory:>7} {f'{decoder.frame_errors}/{decoder.frames}':>12}{ratio}")


def run(args: argparse.Namespace) -> int:
    _check(args)
    n, awgn = args.length, Channel(f"awgn:sigma={_SIGMA}")
    arikan = benchmark.arikan_code(n.bit_length() - 1, n // 2, _CRC, awgn)
    pairs = list(_standard_set(arikan, awgn, args.seed) if args.code is None
                 else _one_code(args, arikan))
    benchmark.race([decoder for decoder, _ in pairs], args.seconds)
    if args.json:
        print("\n".join(json.dumps(_facts(*pair)) for pair in pairs))
    else:
        _print_table(pairs)
    return 0
