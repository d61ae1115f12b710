# SPDX-License-Identifier: GPL-3.0-or-later
"""upolar fit: a channel model from a recording."""

import argparse
import json
import math
import sys
from typing import Any, Optional

import numpy as np

from .. import fitting, plots, samples
from .._core import MAX_FIT_STATES, UNKNOWN_BIT, Code, Decoder, Encoder
from ..files import check_writable, write_text
from ..fitting import Bits, Fit, Regime, Stretch
from ..samples.layout import Samples
from . import _options, say

_DEFAULT_LIMIT = 1 << 24
_LISTED_STRETCHES = 100
_SHORTEST_STRETCH = 200


def add_parser(subparsers: Any) -> None:
    parser = subparsers.add_parser(
        "fit", help="fit a channel model to a recording",
        description="Fits a finite-state channel to received symbols, one real sample for each, "
        "and lists the stretches that it spent in each regime.")
    parser.add_argument("input", metavar="IN", help="the samples, or - for standard input")
    parser.add_argument("-o", "--output", metavar="FILE",
                        help="the channel file to write, or - for standard output")
    parser.add_argument("--states", type=_options.integer(1, MAX_FIT_STATES), metavar="S",
                        help=f"from 1 to {MAX_FIT_STATES} (default: as many as the samples show)")
    known = parser.add_mutually_exclusive_group()
    known.add_argument("--sent", metavar="FILE",
                       help="the symbols that were sent, as written by 'upolar encode'")
    known.add_argument("--code", metavar="CODE",
                       help="the samples are frames of this code: use those that decode")
    parser.add_argument("--plot", metavar="FILE",
                        help="draw the samples and the regimes over time (PNG, SVG or PDF)")
    parser.add_argument("--json", action="store_true", help="print the report as a JSON object")
    parser.add_argument("--limit", type=_options.integer(1, 2**40), default=_DEFAULT_LIMIT,
                        metavar="N", help=f"read at most N samples (default: {_DEFAULT_LIMIT})")
    _options.add_sample_input(parser)


def _read(reader: samples.Reader, limit: int) -> tuple[Samples, bool]:
    """At most `limit` samples, and whether there are more."""
    blocks, count = [np.empty(0, np.float32)], 0
    try:
        for block in reader.blocks():
            blocks.append(block)
            count += len(block)
            if count > limit:
                break
    except samples.CutShort as error:
        say(f"warning: {error}")
    return np.concatenate(blocks)[:limit], count > limit


def _sent_bits(path: str, count: int) -> Bits:
    with samples.Reader(path) as reader:
        symbols, _ = _read(reader, count)
    if len(symbols) < count:
        raise ValueError(f"'{path}' has {len(symbols)} symbols, but there are {count} samples")
    return np.where(np.abs(symbols) > 0, symbols > 0, UNKNOWN_BIT).astype(np.uint8)


def _decoded_bits(code: Code, y: Samples) -> Bits:
    frames = y[:len(y) // code.n * code.n].reshape(-1, code.n)
    result = Decoder(code, "auto").decode(frames)
    if not result.ok.any():
        raise ValueError(f"none of the {len(frames)} frames of {code.n} samples decodes; "
                         "the first must start at sample 0")
    if not result.ok.all():
        say(f"{np.count_nonzero(~result.ok)} of {len(frames)} frames did not decode; "
            "their bits count as unknown")
    bits = np.full(len(y), UNKNOWN_BIT, np.uint8)
    bits[:frames.size].reshape(frames.shape)[result.ok] = Encoder(code).encode(
        result.bits[result.ok])
    return bits


def _label(regime: Regime, best: Regime) -> str:
    if regime is best:
        return "good, locked"
    if regime.erase > best.erase + 0.2:
        return "erased"
    if math.hypot(*regime.taps) < 0.7 * math.hypot(*best.taps):
        return "faded or unlocked"
    return "inverted" if regime.taps[0] * best.taps[0] < 0 else "noisier"


def _parameters(regime: Regime) -> str:
    text = "gain " + "/".join(f"{tap:.4g}" for tap in regime.taps)
    if regime.sigma:
        text += f", sigma {regime.sigma:.4g}"
    else:
        text += ", flips " + " and ".join(dict.fromkeys(f"{p:.3g}" for p in regime.flip))
    return text + (f", erasures {regime.erase:.3g}" if regime.erase else "")


def _text(model: Fit, count: int, stretches: list[Stretch]) -> str:
    channel, regimes = model.channel, model.regimes
    lines = [f"model             {channel.name}", f"samples           {count}",
             f"states            {channel.states}",
             f"information rate  {channel.information_rate():.3f} bit per symbol"]
    if model.offset:
        lines.append(f"offset            {model.offset:.4g}")
    lines += ["", "regime   share  mean run   rate"]
    for index, regime in enumerate(regimes):
        lines.append(f"{index:6}  {regime.share:6.1%}  {regime.run:8.1f}  "
                     f"{regime.information_rate():.3f}  {_parameters(regime)}")
    if len(regimes) > 1 and not stretches:
        lines += ["", "The regime changes too quickly to list its stretches."]
    elif len(regimes) > 1:
        lines += ["", "     from         to  regime"]
        lines += [f"{start:9}  {stop - 1:9}  {regime} ({_label(regimes[regime], regimes[0])})"
                  for start, stop, regime in stretches[:_LISTED_STRETCHES]]
        if len(stretches) > _LISTED_STRETCHES:
            lines.append(f"and {len(stretches) - _LISTED_STRETCHES} more, which --json lists")
    return "\n".join(lines)


def _json(model: Fit, count: int, stretches: list[Stretch]) -> str:
    regimes = [{**regime._asdict(), "run": regime.run if math.isfinite(regime.run) else None,
                "information_rate": regime.information_rate()} for regime in model.regimes]
    return json.dumps({
        "name": model.channel.name, "samples": count, "states": model.channel.states,
        "information_rate": model.channel.information_rate(), "hard": model.hard,
        "offset": model.offset, "regimes": regimes,
        "stretches": [stretch._asdict() for stretch in stretches]})


def _long_stretches(chances: fitting.Chances) -> list[Stretch]:
    """Empty if the regimes are mostly brief, so that long stretches would misdescribe them."""
    stretches = fitting.stretches_of(chances, _SHORTEST_STRETCH)
    likeliest = chances.argmax(axis=1)
    listed = np.repeat([regime for _, _, regime in stretches],
                       [stop - start for start, stop, _ in stretches])
    rest = likeliest != np.bincount(likeliest).argmax()
    return stretches if 2 * np.sum(listed[rest] == likeliest[rest]) >= rest.sum() else []


def run(args: argparse.Namespace) -> int:
    if args.output:
        check_writable(args.output)
    if args.plot:
        plots.check_path(args.plot)
    code = Code.load(args.code) if args.code else None
    with _options.open_samples(args, args.input) as reader:
        y, is_longer = _read(reader, args.limit)
    if is_longer:
        say(f"only the first {args.limit} samples of '{reader.name}' are used; see --limit")
    bits: Optional[Bits] = _sent_bits(args.sent, len(y)) if args.sent else None
    if code:
        bits = _decoded_bits(code, y)
    try:
        model = fitting.fit(y, bits, args.states)
    except ValueError as error:
        hint = "; give --sent or --code" if "hard decisions" in str(error) else ""
        raise ValueError(f"'{reader.name}': {error}{hint}") from None
    if model.hard and bits is None:
        say("warning: hard decisions do not show their flips, so the model has none; "
            "--sent or --code finds them")

    chances = model.posteriors(y, bits)
    report = (_json if args.json else _text)(model, len(y), _long_stretches(chances))
    if args.plot:
        labels = [f"{index}: {_parameters(regime)}" for index, regime in enumerate(model.regimes)]
        plots.regimes(args.plot, reader.name, y, chances, labels)
    if args.output:
        write_text(args.output, model.channel.to_json())
    print(report, file=sys.stderr if args.output == "-" else sys.stdout)
    return 0
