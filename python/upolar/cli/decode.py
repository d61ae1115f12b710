# SPDX-License-Identifier: GPL-3.0-or-later
"""upolar decode: samples back to the file."""

import argparse
import contextlib
from typing import Any, Iterator, Optional

import numpy as np

from .. import samples
from .._core import Channel, Code, FileDecoder
from ..files import Output, check_writable
from ..samples.layout import Samples
from . import EXIT_FAILED, _options, say
from ._assembly import Assembly

_LONG_CODE = 65536
_SYNC_CRC = 16  # bits
_BENEFIT_OF_DOUBT = 64  # segments tried from a file that looks like another type


def add_parser(subparsers: Any) -> None:
    parser = subparsers.add_parser(
        "decode", help="turn received samples back into the file",
        description="Gives back the file that was encoded, or exits with status 1 and says which "
        "frames were lost. The samples may start anywhere, slip, and have either sign.")
    parser.add_argument("code", metavar="CODE", help=_options.CODE_HELP)
    parser.add_argument("input", metavar="IN", help="the samples, or - for standard input")
    parser.add_argument("output", metavar="OUT", help="the file, or - for standard output")
    parser.add_argument("--channel", default="auto", metavar="C",
                        help=_options.CHANNEL_HELP + "; llr for log-likelihood ratios; or auto to "
                        "learn it (default)")
    parser.add_argument("--keep", action="store_true",
                        help="write OUT even if frames are lost, with zeros for their bytes")
    parser.add_argument("--sync", action=argparse.BooleanOptionalAction,
                        help="find the frames' edges and polarity; without it the first sample "
                        f"must start a frame. On up to n = {_LONG_CODE}, with a CRC of "
                        f"{_SYNC_CRC} bits or more")
    parser.add_argument("--losses", metavar="FILE", help="list all lost frames and bytes, as CSV")
    parser.add_argument("--save-channel", metavar="FILE", help="write the channel that was learnt")
    _options.add_decoder(parser, f"32, or 8 above n = {_LONG_CODE}")
    _options.add_sample_input(parser)


def _level(y: Samples) -> float:
    sizes = np.abs(y[y != 0])
    return float(np.median(sizes)) if len(sizes) else 0.0


def _match_level(reader: samples.Reader, channel: Channel) -> None:
    """Integers have whatever level their writer chose, while a channel has one of its own."""
    bits = np.random.default_rng(0).integers(2, size=1 << 14, dtype=np.uint8)
    found, wanted = _level(reader.peek()), _level(channel.simulate(bits))
    if found and wanted and not 0.85 < found / wanted < 1 / 0.85:
        reader.scale *= found / wanted
        say(f"taking {reader.scale:.4g} in '{reader.name}' for +1, to match the channel's level; "
            "--scale sets it")


class _Input:
    """The samples, as a stream for `sync` and else in frames. It remembers an end that is cut."""

    def __init__(self, reader: samples.Reader, n: int, sync: bool) -> None:
        self._reader, self._n, self._sync = reader, n, sync
        self.cut: Optional[str] = None

    def __iter__(self) -> Iterator[Samples]:
        try:
            for block in self._reader.blocks(1 if self._sync else self._n):
                if self._sync:
                    yield block
                elif len(block) < self._n:
                    self.note_cut(len(block))
                else:
                    yield block.reshape(-1, self._n)
        except samples.CutShort as error:
            self.cut = str(error)

    def note_cut(self, count: int) -> None:
        if count and not self.cut:
            self.cut = f"the input ends within a frame: {count} of {self._n} samples"


def _explain_nothing(assembly: Assembly, code: Code, learns: bool) -> str:
    if not assembly.frames_read:
        return "the input holds no whole frame"
    if code.crc and not assembly.failed.count:
        return "the frames pass their CRC, but are not what 'upolar encode' writes with this code"
    return ("nothing was decoded: check the code"
            + (" and that there is one sample for each bit" if assembly.decoder.counters() else
               ", the sign (+1 is bit 1) and that the samples start at a frame's start"
               + " (--sync finds both)" * (code.crc >= _SYNC_CRC))
            + ("" if learns else ", or try --channel auto"))


def _report_sync(counters: dict[str, int]) -> Iterator[str]:
    if counters.get("locks"):
        times = "once" if counters["locks"] == 1 else f"{counters['locks']} times"
        skipped = counters["samples_dropped"] - counters["samples_cut"]
        yield (f"found a new frame edge or polarity {times}"
               + f", and skipped {skipped} samples" * bool(skipped))
    if counters.get("frames_inverted"):
        yield f"{counters['frames_inverted']} frames had inverted polarity, and were negated"


def _report(assembly: Assembly, code: Code, learns: bool) -> Iterator[str]:
    state = assembly.decoder.state
    if state == "unsupported":
        yield "the input was encoded in a later format than this version of upolar reads"
        return
    if assembly.failed.count:
        yield (f"{assembly.failed.count} of the {assembly.frames_read} frames read failed to "
               f"decode, counting from 0: {assembly.failed}")
    if assembly.lost_frames.count:
        yield f"lost frames {assembly.lost_frames}" + (
            f", which held bytes {assembly.lost_bytes}" if assembly.lost_bytes.count else "")
    if state == "open":
        yield (f"lost frames from {assembly.next_frame} to the end, which held any bytes from "
               f"{assembly.next_byte} on")
        if not assembly.next_frame:
            yield _explain_nothing(assembly, code, learns)
    elif state == "corrupt":
        yield "no frame is missing, but the file's digest is wrong: some are not from this file"
    elif state == "followed":
        yield f"the file is whole after {assembly.next_frame} frames, but another file follows it"
    elif state == "complete" and assembly.frames_read > assembly.next_frame:
        yield (f"the file is whole; ignored {assembly.frames_read - assembly.next_frame} frames "
               "that were repeated or not part of it")


def _receive(args: argparse.Namespace, reader: samples.Reader, assembly: Assembly) -> None:
    decoder = assembly.decoder
    frames = _Input(reader, decoder.code.n, args.sync)
    doubt = None if args.no_type_check else reader.doubt
    pushed = 0
    for batch in frames:
        assembly.add(*decoder.push(batch))
        pushed += batch.size
        if doubt and not assembly.next_frame \
                and pushed > _BENEFIT_OF_DOUBT * decoder.segment_frames * decoder.code.n:
            break
    assembly.add(*decoder.flush())
    # A segment that decodes settles the doubt, so the check never refuses a good file.
    if doubt and not assembly.next_frame:
        raise ValueError(f"{doubt} (--no-type-check reads it as {reader.format})")
    assembly.finish()
    for line in _report_sync(decoder.counters()):
        say(line)
    frames.note_cut(decoder.counters().get("samples_cut", 0))
    if frames.cut:
        say(frames.cut)


def run(args: argparse.Namespace) -> int:
    code = Code(args.code)
    # One lost frame spoils a file, and a long list costs time only on the frames that need it.
    args.list = args.list or (32 if code.n <= _LONG_CODE else 8)
    learns = args.channel.strip().lower() == "auto"
    if args.sync is None:  # a search takes time as n squared
        args.sync = code.crc >= _SYNC_CRC and code.n <= _LONG_CODE
    decoder = FileDecoder(code, args.channel, sync=args.sync, **_options.decoder_options(args))
    if [args.output, args.losses, args.save_channel].count("-") > 1:
        raise ValueError("only one output can go to standard output")
    if args.save_channel:
        check_writable(args.save_channel)
    with contextlib.ExitStack() as stack:
        reader = stack.enter_context(_options.open_samples(args, args.input, check=False))
        output = stack.enter_context(Output(args.output))
        losses = stack.enter_context(Output(args.losses)) if args.losses else None
        channel = decoder.channel
        if reader.layout.is_integer and args.scale is None and channel and channel.name != "llr":
            _match_level(reader, channel)
        assembly = Assembly(decoder, output, args.keep, losses)
        _receive(args, reader, assembly)
        for line in _report(assembly, code, learns):
            say(line)
        is_whole = assembly.decoder.state == "complete"
        if not is_whole and not (args.keep and assembly.next_frame) and output.is_atomic:
            output.discard()
            say(f"'{args.output}' was not written"
                + ("; --keep writes what did decode" if assembly.next_frame else ""))
    if args.save_channel:
        if decoder.channel:
            decoder.channel.save(args.save_channel)
        else:
            say(f"no channel was learnt, so '{args.save_channel}' was not written")
    return 0 if is_whole else EXIT_FAILED
