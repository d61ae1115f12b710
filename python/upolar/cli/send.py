# SPDX-License-Identifier: GPL-3.0-or-later
"""upolar send: any file to a recording of the modem's signal."""

import argparse
from typing import Any

from .. import samples, transfer, waveform
from ..files import open_input
from . import _air, _options, say

_USUAL_PACKET = 1000
# For presets, what their figures were measured with: a few seconds on the air.
_SLOW_PACKET, _FAST_PACKET, _FAST_BAUD = 126, 510, 1000


def add_parser(subparsers: Any) -> None:
    parser = subparsers.add_parser(
        "send", help="turn any file into I/Q samples or audio, to transmit",
        description="Turns any file into the modem's signal, as I/Q samples or as audio.")
    parser.add_argument("input", metavar="IN", help="any file, or - for standard input")
    parser.add_argument("output", metavar="OUT", help="the recording, or - for standard output")
    parser.add_argument("--modulation", type=str.lower, choices=waveform.BITS_PER_SYMBOL,
                        help="(default: the preset's, or qpsk)")
    parser.add_argument("--rate", type=_options.number, metavar="R",
                        help="of the code, from 0.1 to 0.9 (default: the preset's, or 1/2)")
    parser.add_argument("--packet-size", type=_options.integer(1, 2**31), metavar="BYTES",
                        help=f"(default: the preset's, or {_USUAL_PACKET})")
    parser.add_argument("--repeat", type=_options.integer(1, 2**31), default=1, metavar="N",
                        help="send the file N times; the receiver fills its gaps from the later")
    parser.add_argument("--amplitude", type=_options.number, metavar="X",
                        help="the signal's rms, where 1 is full scale (default: 0.5)")
    parser.add_argument("--peak", type=_options.number, metavar="X",
                        help="the envelope's limit over its rms (default: the preset's, or 2)")
    parser.add_argument("--pilot-spacing", type=int, choices=(8, 12, 24, 64),
                        help="one symbol in so many is a pilot (default: by the modulation)")
    parser.add_argument("--repeats", type=_options.integer(1, 24), metavar="N",
                        help="copies of each burst's header (default: by the rate)")
    parser.add_argument("--sender", type=_options.integer(0, 255), metavar="N",
                        help="receivers count each sender's losses apart (default: 0)")
    parser.add_argument("--float", action="store_true",
                        help="floats in a WAV or SigMF file, rather than 16-bit integers")
    _air.add_options(parser, f"(default: {_air.USUAL_RATE})")


def run(args: argparse.Namespace) -> int:
    rate = _air.USUAL_RATE if args.sample_rate is None else args.sample_rate
    audio = _air.is_audio(args)
    transmitter = waveform.Transmitter(_air.settings(
        args, rate, audio, modulation=args.modulation, rate=args.rate, amplitude=args.amplitude,
        peak=args.peak, pilot_spacing=args.pilot_spacing, repeats=args.repeats, sender=args.sender))
    size = args.packet_size or _USUAL_PACKET
    if args.preset and not args.packet_size:
        size = _FAST_PACKET if (_air.symbol_rate(args) or 0) >= _FAST_BAUD else _SLOW_PACKET
    _options.refuse_terminal(args.output)
    count = 0
    with open_input(args.input) as file, samples.create_waveform(
            args.output, args.format, rate, audio, pcm=not args.float) as writer:
        for count, packet in enumerate(transfer.file_packets(file, size, args.repeat), 1):
            for piece in transmitter.pieces(packet):
                writer.write(piece)
    say(f"{count} packets, {writer.count / rate:.1f} s at {rate:.10g} samples a second")
    if writer.clipped:
        say(f"{writer.clipped} values were clipped; a smaller --amplitude avoids that")
    return 0
