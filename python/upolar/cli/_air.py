# SPDX-License-Identifier: GPL-3.0-or-later
"""The options that upolar send and upolar receive share."""

import argparse
from typing import Any, Optional

from .. import samples, waveform
from . import _options

USUAL_RATE = 48000
USUAL_CENTRE = 1500  # Hz: the middle of an SSB radio's passband


def add_options(parser: argparse.ArgumentParser, rate_help: str) -> None:
    group = parser.add_argument_group("what both ends must agree on")
    speed = group.add_mutually_exclusive_group()
    speed.add_argument("--preset", type=str.lower, choices=waveform.Waveform.presets(),
                       help="the symbol rate, and settings to suit it")
    speed.add_argument("--symbol-rate", type=_options.number, metavar="BAUD")
    speed.add_argument("--sps", type=_options.number, metavar="X",
                       help="samples per symbol, which need not be whole (default: 4)")
    group.add_argument("--rolloff", type=_options.number, metavar="X", help="of the pulse")
    group = parser.add_argument_group("the recording")
    group.add_argument("--format", type=str.lower, choices=samples.FORMATS,
                       help="by default from its name, or else 32-bit floats")
    group.add_argument("--sample-rate", type=_options.number, metavar="HZ", help=rate_help)
    group.add_argument("--audio", action="store_true", help="real samples, rather than I/Q")
    group.add_argument("--audio-centre", "--centre", dest="centre", type=_options.number,
                       metavar="HZ",
                       help=f"of the signal in audio (default: {USUAL_CENTRE}); implies --audio")


def is_audio(args: argparse.Namespace) -> bool:
    return bool(args.audio or args.centre is not None)


def symbol_rate(args: argparse.Namespace) -> Optional[float]:
    """If it is given in hertz, or by a preset."""
    if args.preset:
        return float(USUAL_RATE / waveform.settings(args.preset, USUAL_RATE).sps)
    if args.symbol_rate is not None and args.symbol_rate <= 0:
        raise ValueError(f"--symbol-rate must be above 0, not {args.symbol_rate:g}")
    return None if args.symbol_rate is None else float(args.symbol_rate)


def settings(args: argparse.Namespace, sample_rate: Optional[float], audio: bool,
             **fields: Any) -> waveform.Waveform:
    baud, sps = symbol_rate(args), args.sps
    if sample_rate is None and (audio or baud):
        raise ValueError("the recording does not give its sample rate; use --sample-rate")
    if args.centre is not None and args.centre <= 0:
        raise ValueError(f"the audio centre must be above 0 Hz, not {args.centre:g}")
    if args.symbol_rate and sample_rate and sample_rate > 0:
        sps = sample_rate / args.symbol_rate
        if not waveform.MIN_SPS <= sps <= waveform.MAX_SPS:
            raise ValueError(f"at {sample_rate:.10g} samples a second, --symbol-rate must be from "
                             f"{sample_rate / waveform.MAX_SPS:.10g} to "
                             f"{sample_rate / waveform.MIN_SPS:.10g}, not {args.symbol_rate:.10g}")
    return waveform.settings(args.preset, sample_rate, rolloff=args.rolloff, sps=sps,
                             audio_centre=(args.centre or USUAL_CENTRE) if audio else 0, **fields)
