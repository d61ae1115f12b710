# SPDX-License-Identifier: GPL-3.0-or-later
"""upolar simulate: error rates."""

import argparse
import contextlib
import csv
import hashlib
import io
import json
import sys
from typing import Any, Callable, Iterator, Optional, Union

from .. import __version__, plots
from .._core import Channel, Code
from ..files import check_writable, write_text
from ..simulation import DEFAULT_FRAMES, Tally, tallies
from ..text import csv_cell, printable
from ..workers import MAX_JOBS, Workers, is_leader
from . import _options, _sweep, say
from ._checkpoint import Checkpoint

Row = dict[str, Any]


def add_parser(subparsers: Any) -> None:
    parser = subparsers.add_parser(
        "simulate", help="measure a code's error rates",
        description="Sends random frames through a channel and counts the errors, on all cores, or "
        "on all ranks under mpirun. The counts are the same for any number of workers.")
    parser.add_argument("code", metavar="CODE", help=_options.CODE_HELP)
    parser.add_argument("--channel", action="append", metavar="C",
                        help=_options.CHANNEL_HELP + "; may be repeated")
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


def _digest(*objects: Union[Code, Channel]) -> str:
    return hashlib.sha256("".join(item.to_json() for item in objects).encode()).hexdigest()


def _row(point: _sweep.Point, tally: Tally, options: dict[str, Any]) -> Row:
    low, high = tally.fer_interval()
    assume = options["assume"] or point.channel
    return {
        "channel": point.channel.name, "assume": getattr(assume, "name", assume),
        **({point.parameter: point.value} if point.parameter else {}),
        **{name: count for name, count in vars(tally).items() if name not in ("work", "lists")},
        "fer": tally.fer, "fer_low": low, "fer_high": high, "ber": tally.ber,
        "raw_ber": tally.raw_ber, "mean_work": tally.work / tally.frames,
        **{name: options[name] for name in ("list_size", "adaptive", "precise", "method", "seed")},
        "lists": {str(1 << i): frames for i, frames in enumerate(tally.lists) if frames}}


def _print_table_row(point: _sweep.Point, row: Row, is_first: bool) -> None:
    swept = "Eb/N0" if point.parameter == _sweep.EBN0 else point.parameter
    if is_first:
        print((f"{swept:>10} " if swept else "") + f"{'frames':>10} {'errors':>7} undetected "
              f"{'FER':>9} {'95% interval':>20} {'BER':>9} {'raw BER':>8}  channel")
    print((f"{point.value:>10g} " if swept else "")
          + "{frames:>10} {frame_errors:>7} {undetected:>10} {fer:>9.2e} {fer_low:>9.2e} - "
          "{fer_high:.2e} {ber:>9.2e} {raw_ber:>8.4f}  ".format(**row) + printable(row["channel"]),
          flush=True)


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


def _measure(code: Code, channel: Channel, options: dict[str, Any], checkpoint: Checkpoint,
             index: int) -> Tally:
    tally = checkpoint.tallies[index] if index < len(checkpoint.tallies) else Tally(code.n, code.k)
    try:
        with _progress(options["frames"], tally.frames) as show, \
                contextlib.closing(tallies(code, channel, resume=tally, **options)) as growing:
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
    code = Code(args.code)
    points = _sweep.points(args, code.rate)
    assume = args.assume
    if assume is not None:
        assume = "auto" if assume.strip().lower() == "auto" else Channel(assume)
    workers.on_leader(lambda: _check_outputs(args))

    decoding = {**_options.decoder_options(args), "seed": args.seed}
    limits = {"frames": args.frames or (None if args.errors else DEFAULT_FRAMES),
              "errors": args.errors}
    settings = {"upolar version": __version__, "code": _digest(code),
                "channels": _digest(*(point.channel for point in points)),
                "assume": _digest(assume) if isinstance(assume, Channel) else assume,
                **{name: value for name, value in decoding.items() if name != "memory_budget"}}
    checkpoint = Checkpoint(args.checkpoint, settings, limits, workers)
    if checkpoint.tallies:
        say(f"resuming after {sum(tally.frames for tally in checkpoint.tallies)} frames")

    options = {**decoding, **limits, "assume": assume, "jobs": args.jobs}
    rows = []
    for index, point in enumerate(points):
        rows.append(_row(point, _measure(code, point.channel, options, checkpoint, index), options))
        if is_leader() and args.json:
            print(json.dumps(rows[-1]), flush=True)
        elif is_leader() and args.csv != "-":
            _print_table_row(point, rows[-1], index == 0)
    if is_leader() and args.csv:
        write_text(args.csv, _csv(rows))
    if is_leader() and args.plot:
        swept = "Eb/N0 (dB)" if args.ebn0 else points[0].parameter
        title = f"{code.stages}, n = {code.n}, k = {code.k}, list {options['list_size']}"
        plots.error_rates(args.plot, title, swept, [
            plots.Rate(point.curve, point.value, row["fer"], row["fer_low"], row["fer_high"])
            for point, row in zip(points, rows)])
    return 0
