# SPDX-License-Identifier: GPL-3.0-or-later
"""upolar simulate: error rates."""

import argparse
import contextlib
import csv
import functools
import hashlib
import io
import json
import sys
from typing import Any, Callable, Iterator, Optional

from .. import __version__, plots
from .._core import Channel
from ..constellations import NAMES
from ..files import check_writable, write_text
from ..simulation import DEFAULT_FRAMES, Tally
from ..simulation.comparison import Comparison, Counter, Row
from ..simulation.sweep import EBN0
from ..text import csv_cell, printable
from ..workers import MAX_JOBS, Workers, is_leader
from . import _options, _sweep, say
from ._checkpoint import WRITER, Checkpoint


def add_parser(subparsers: Any) -> None:
    parser = subparsers.add_parser(
        "simulate", help="measure a code's error rates",
        description="Sends random frames through a channel and counts the errors, on all cores, or "
        "on all ranks under mpirun. The counts are the same for any number of workers.")
    parser.add_argument("code", metavar="CODE", help=_options.CODE_HELP)
    parser.add_argument("--channel", action="append", metavar="C",
                        help=_options.CHANNEL_HELP + "; may be repeated")
    parser.add_argument("--against", action="append", default=[], metavar="OTHER",
                        help="measure this too: a code, gr-fec's cc or gr-polar, uncoded, or limit "
                        "for the best code of this size; may be repeated")
    parser.add_argument("--modulation", type=str.lower, choices=NAMES,
                        help="send symbols as encoder_bc does, on the channel awgn, impulsive or "
                        "rayleigh")
    parser.add_argument("--assume", metavar="C",
                        help="the channel that the decoder assumes, or auto to learn it "
                        "(default: the true one)")
    sweep = parser.add_mutually_exclusive_group()
    sweep.add_argument("--sweep", type=_sweep.assignment, metavar="NAME=VALUES",
                       help="vary a channel parameter; VALUES is A,B,C or FIRST:LAST:STEP")
    sweep.add_argument("--ebn0", type=_sweep.values, metavar="VALUES",
                       help="set the noise by Eb/N0 in dB; the channel is awgn unless given")
    parser.add_argument("--frames", type=_options.integer(1, 2**63), metavar="F",
                        help=f"stop after F frames (default: {DEFAULT_FRAMES}, or no limit with "
                        "--errors)")
    parser.add_argument("--errors", type=_options.integer(1, 2**63), metavar="E",
                        help="stop at frame error number E")
    _options.add_seed(parser)
    parser.add_argument("--jobs", type=_options.integer(1, MAX_JOBS), metavar="J",
                        help="threads (default: all cores, or one for each MPI rank)")
    parser.add_argument("--checkpoint", metavar="FILE",
                        help="save the counts every second, and resume from them if FILE exists")
    _options.add_decoder(parser)
    output = parser.add_argument_group("output")
    output.add_argument("--json", action="store_true", help="print one JSON object for each point")
    output.add_argument("--csv", metavar="FILE", help="write the same fields as CSV")
    output.add_argument("--plot", metavar="FILE", help="draw the error rates: PNG, SVG or PDF")


def _digest(*texts: str) -> str:
    return hashlib.sha256("".join(texts).encode()).hexdigest()


def _print_table_row(row: Row, parameter: Optional[str], width: int, is_first: bool) -> None:
    """`width` is that of the codes' names, or 0 for a lone code."""
    raw_ber = "" if row["raw_ber"] is None else f"{row['raw_ber']:.4f}"
    columns = [("code", printable(row["code"]), width and max(width, 4)),
               ("n", row["n"], width and 7), ("k", row["k"], width and 7),
               ("Eb/N0" if parameter == EBN0 else parameter, f"{row.get(parameter or '', 0):g}",
                10 if parameter else 0),
               *((title, row[name] if row["frames"] else "", size) for title, name, size in (
                   ("frames", "frames", 10), ("errors", "frame_errors", 7),
                   ("undetected", "undetected", 10))),
               ("FER", f"{row['fer']:.2e}", 9), ("95% interval", _interval(row, "fer"), 20),
               ("BER", f"{row['ber']:.2e}", 9),
               ("95% interval", _interval(row, "ber"), width and 20), ("raw BER", raw_ber, 8)]
    if is_first:
        print(*(f"{title:>{size}}" for title, _, size in columns if size), " channel")
    print(*(f"{cell:>{size}}" for _, cell, size in columns if size),
          " " + printable(row["channel"]), flush=True)


def _interval(row: Row, rate: str) -> str:
    return f"{row[rate + '_low']:.2e} - {row[rate + '_high']:.2e}" if row["frames"] else ""


def _csv(rows: list[Row]) -> str:
    text = io.StringIO()
    writer = csv.DictWriter(text, [name for name in rows[0] if name != "lists"],
                            extrasaction="ignore", lineterminator="\n")
    writer.writeheader()
    writer.writerows({name: csv_cell(cell) if isinstance(cell, str) else cell
                      for name, cell in row.items()} for row in rows)
    return text.getvalue()


@contextlib.contextmanager
def _progress(frames: Optional[int], done: int) -> Iterator[Callable[[Tally], None]]:
    if not (is_leader() and sys.stderr.isatty()):
        yield lambda tally: None
        return
    from tqdm import tqdm

    with tqdm(total=frames, initial=done, unit=" frames", leave=False, delay=0.5) as bar:
        def show(tally: Tally) -> None:
            bar.set_postfix_str(f"{tally.frame_errors} errors", refresh=False)
            bar.update(tally.frames - bar.n)
        yield show


def _measure(checkpoint: Checkpoint, frames: Optional[int], index: int, tally: Tally,
             counter: Counter) -> Tally:
    if index < len(checkpoint.tallies):
        tally = checkpoint.tallies[index]
    try:
        with _progress(frames, tally.frames) as show, contextlib.closing(counter(tally)) as growing:
            for tally in growing:
                checkpoint.update(index, tally)
                show(tally)
    except KeyboardInterrupt:
        say(f"stopped at {tally.frame_errors} frame errors in {tally.frames} frames")
        raise
    finally:
        checkpoint.save()
    return tally


def _check_outputs(args: argparse.Namespace) -> None:
    if args.json and args.csv == "-":
        raise ValueError("--json and --csv cannot both go to standard output")
    if args.csv is not None:
        check_writable(args.csv)
    if args.plot is not None:
        plots.check_path(args.plot)


def run(args: argparse.Namespace) -> int:
    workers = Workers(args.jobs)
    if not args.channel and not args.ebn0:
        raise ValueError("give --channel, or --ebn0 for plain Gaussian noise")
    sweep = (EBN0, args.ebn0) if args.ebn0 else args.sweep
    assume = args.assume
    if assume is not None:
        assume = "auto" if assume.strip().lower() == "auto" else Channel(assume)
    decoding = {**_options.decoder_options(args), "seed": args.seed}
    limits = {"frames": args.frames or (None if args.errors else DEFAULT_FRAMES),
              "errors": args.errors}
    comparison = Comparison(args.code, args.against, args.channel or ["awgn"], sweep,
                            args.modulation, assume=assume, jobs=args.jobs, **decoding, **limits)
    workers.on_leader(lambda: _check_outputs(args))

    code, *rivals = (_digest(entry.definition) for entry in comparison.entries)
    settings = {WRITER: __version__, "code": code, "against": rivals or None,
                "modulation": args.modulation,
                "channels": _digest(*(point.channel.to_json() for _, point in comparison.cases)),
                "assume": _digest(assume.to_json()) if isinstance(assume, Channel) else assume,
                **{name: value for name, value in decoding.items() if name != "memory_budget"}}
    checkpoint = Checkpoint(args.checkpoint, settings, limits, workers)
    if checkpoint.tallies:
        say(f"resuming after {sum(tally.frames for tally in checkpoint.tallies)} frames")

    width = max(len(printable(entry.name)) for entry in comparison.entries) if rivals else 0
    rows = []
    for row in comparison.rows(functools.partial(_measure, checkpoint, limits["frames"])):
        rows.append(row)
        if is_leader() and args.json:
            print(json.dumps(row), flush=True)
        elif is_leader() and args.csv != "-":
            _print_table_row(row, sweep and sweep[0], width, len(rows) == 1)
    if is_leader() and args.csv:
        write_text(args.csv, _csv(rows))
    if is_leader() and args.plot:
        comparison.plot(args.plot, rows)
    return 0
