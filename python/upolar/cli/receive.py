# SPDX-License-Identifier: GPL-3.0-or-later
"""upolar receive: a recording of the modem's signal back to the file."""

import argparse
from typing import Any, Callable, Iterator, Optional

import numpy as np

from .. import samples, transfer, waveform
from .._core import FileCollector
from ..files import Output
from ..samples.layout import Array
from . import EXIT_FAILED, _air, _options, describe_shortage, say

_HIGHEST_AUDIO_RATE = 384_000
Bursts = list[dict[str, Any]]


def add_parser(subparsers: Any) -> None:
    parser = subparsers.add_parser(
        "receive", help="turn I/Q samples or audio back into the file",
        description="Gives back the file that 'upolar send' sent, and ends as soon as it is whole. "
        "Otherwise it exits with status 1 and says which packets are missing. A recording of real "
        "samples is taken for audio, and a stereo WAV file is tried as I/Q and as audio.")
    parser.add_argument("input", metavar="IN", help="the recording, or - for standard input")
    parser.add_argument("output", metavar="OUT", help="the file, or - for standard output")
    parser.add_argument("--max-offset", type=_options.number, metavar="X",
                        help="the largest tuning error, in symbol rates, up to 4 (default: the "
                        "preset's, or 0.05, and at least 100 Hz if the sample rate is known)")
    parser.add_argument("--list-size", "--list", dest="list", type=_options.integer(1, 4096),
                        metavar="L", help="the largest list (default: the preset's, or 32)")
    parser.add_argument("--keep", action="store_true",
                        help="write OUT even if packets are missing, with zeros for their bytes, "
                        "and also after Ctrl-C")
    parser.add_argument("--verbose", action="store_true", help="tell of each packet as it comes")
    parser.add_argument("--no-type-check", action="store_true",
                        help="read a raw file as stated, whatever it looks like")
    _air.add_options(parser, "(default: the recording's own)")


class _Reading:
    """A receiver for one way to read the recording: `pick` takes its samples from a block."""

    def __init__(self, args: argparse.Namespace, rate: Optional[float], audio: bool,
                 pick: Callable[[Array], Array] = np.asarray) -> None:
        self._pick, self._is_stuffed = pick, False
        baud = _air.symbol_rate(args)
        if rate and baud and not audio and 0 < rate < waveform.MIN_SPS * baud:
            band = baud * (1 + _air.settings(args, 4 * baud, False).rolloff)
            if rate < band:
                raise ValueError(f"{rate:.10g} samples a second cannot hold a signal that is "
                                 f"{band:.10g} Hz wide")
            self._is_stuffed, rate = True, 2 * rate
        self.receiver = waveform.Receiver(_air.settings(
            args, rate, audio, max_offset=args.max_offset, list_size=args.list))

    def push(self, block: Array) -> Bursts:
        """Zeros between the samples double their rate. The receiver filters out the images."""
        picked = self._pick(block)
        if self._is_stuffed:
            picked = np.column_stack([picked, np.zeros_like(picked)])
        return self.receiver.push(picked)


def _readings(args: argparse.Namespace, reader: samples.Reader) -> list[_Reading]:
    rate = reader.rate if args.sample_rate is None else args.sample_rate
    if not reader.is_stereo:
        return [_Reading(args, rate, not reader.is_complex)]
    ways: list[tuple[bool, Any]] = [] if _air.is_audio(args) else [(False, np.asarray)]
    if not ways or reader.is_mono() or (rate or 0) <= _HIGHEST_AUDIO_RATE:
        ways += [(True, np.real), (True, np.imag)]
    reader.is_complex, readings, faults = True, [], []
    for way in ways:
        try:
            readings.append(_Reading(args, rate, *way))
        except ValueError as error:
            faults.append(error)
    if not readings:
        raise faults[0]
    return readings


def _blocks(reader: samples.Reader) -> Iterator[Optional[Array]]:
    """None marks the end."""
    try:
        yield from reader.blocks()
    except samples.CutShort as error:
        say(str(error))
    yield None


def _bursts(reader: samples.Reader, readings: list[_Reading]) -> Iterator[dict[str, Any]]:
    """The first reading that gives a good packet is the right one."""
    for block in _blocks(reader):
        failures: Bursts = []
        for reading in readings:
            heard = reading.receiver.flush() if block is None else reading.push(block)
            if any(burst["data"] is not None for burst in heard):
                readings, failures = [reading], []
                yield from heard
                break
            failures = max(failures, heard, key=len)
        yield from failures


def _collect(args: argparse.Namespace, collector: FileCollector) -> str:
    """Returns what else there is to say of the packets."""
    failed = 0
    with samples.open_waveform(args.input, args.format, _air.is_audio(args),
                               not args.no_type_check) as reader:
        if not len(reader.peek()):
            raise ValueError(f"'{reader.name}' holds no samples")
        for burst in _bursts(reader, _readings(args, reader)):
            if args.verbose:
                say(f"packet {burst['sequence']} {'failed' if burst['data'] is None else 'good'}, "
                    f"Es/N0 {burst['esn0_db']:.1f} dB, {burst['carrier_offset']:+.4f} symbol rates "
                    "off tune")
            if burst["data"] is None:
                failed += 1
            else:
                collector.collect(burst["data"], burst["sender"])
            if collector.state == "complete":
                break
    if failed or collector.received or collector.ignored:
        return f"; {failed} were heard but did not decode" if failed else ""
    return ("; nothing was heard: check the preset or symbol rate, the sample rate, "
            "--audio-centre and --max-offset")


def run(args: argparse.Namespace) -> int:
    collector = FileCollector(transfer.MEMORY_LIMIT)
    with Output(args.output) as output:
        try:
            remark = _collect(args, collector)
        except KeyboardInterrupt:  # the usual end of a live pipe
            say(transfer.describe_collected(collector))
            raise
        except MemoryError as error:
            remark = f"; then it stopped: {describe_shortage(error)}"
        say(transfer.describe_collected(collector) + remark)
        is_whole = collector.state == "complete"
        if is_whole or (args.keep and collector.received):
            transfer.write_collected(collector, output)
        else:
            output.discard()
            say(f"'{args.output}' was not written"
                + ("; --keep writes what did come" if collector.received else ""))
    return 0 if is_whole else EXIT_FAILED
