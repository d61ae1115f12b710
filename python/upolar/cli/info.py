# SPDX-License-Identifier: GPL-3.0-or-later
"""upolar info: what a code or a channel is."""

import argparse
import json
import os
import re
from typing import Any, Union

import numpy as np

from .. import _core, plots
from .._core import Channel, Code
from ..files import open_input
from ..text import printable

Facts = dict[str, Any]

_REFERENCE_CHANNELS = ("awgn", "burst", "impulse", "dicode")
_CODE_NAME = r"\s*((n|universal-|awgn-|paper-)\d+[-\w]*\s*|(nr[-_ ]|fitted|[^/]*:\s*[kn]\s*=).*)"
_MAX_FILE = 256 << 20
_UNITS = {"n": "symbols", "k": "payload bits", "crc": "bits", "information_rate": "bit/symbol",
          "dispersion": "bit^2/symbol"}


def add_parser(subparsers: Any) -> None:
    parser = subparsers.add_parser(
        "info", help="describe a code or a channel, or list the ready-made codes",
        description="Describes a code or a channel. Given neither, lists the ready-made codes.")
    parser.add_argument("subject", nargs="?", metavar="CODE|CHANNEL",
                        help="a file, a code's name, or a channel's name or string")
    parser.add_argument("--channel", action="append", metavar="C",
                        help="also set the code's rate against this channel; may be repeated")
    parser.add_argument("--json", action="store_true", help="print one JSON object a line")
    parser.add_argument("--plot", metavar="FILE",
                        help="draw the code's polarization on each --channel (default: "
                        f"{', '.join(_REFERENCE_CHANNELS)}): PNG, SVG or PDF")
    parser.add_argument("-o", "--output", metavar="FILE",
                        help="write the code's or channel's own file, to keep or to edit")


def _looks_like_code(text: bytes) -> bool:
    return bool(re.search(rb'"\s*(upolar-code|stages|roles)\s*"', text.replace(b"\0", b""), re.I))


def _open(source: str) -> Union[Code, Channel]:
    """Decides first which it is meant to be, so that an error is that of the right reader."""
    if source.lstrip().startswith("{"):
        is_code = _looks_like_code(os.fsencode(source))
    elif source == "-" or (os.path.exists(source) and not os.path.isdir(source)):
        with open_input(source) as file:
            text = file.read(_MAX_FILE)
        is_code = _looks_like_code(text)
        if not os.path.isfile(source):  # a pipe can be read only once
            if not text.strip(b"\xef\xbb\xbf\xff\xfe\0 \t\r\n").startswith(b"{"):
                raise ValueError(f"'{source}' holds neither a code nor a channel")
            source = text.decode(json.detect_encoding(text))
    else:
        is_code = bool(re.fullmatch(_CODE_NAME, source, re.I))
    return Code(source) if is_code else Channel(source)


def _code_facts(code: Code) -> Facts:
    counts = np.bincount(code.roles, minlength=5).tolist()
    if code.standard:
        return {"kind": "code", "standard": code.standard, "stages": code.stages, "n": code.n,
                "k": code.k, "rate": code.rate, "crc": code.crc, "law": None}
    return {"kind": "code", "stages": code.stages, "n": code.n, "k": code.k, "rate": code.rate,
            "crc": code.crc, "spread": code.spread, "parity_aware": code.parity_aware,
            "systematic": code.systematic, "seed": code.seed,
            "shortened": code.transform.n - code.n,
            "phases": {"data": counts[Code.DATA], "check": counts[Code.CHECK],
                       "shaping": counts[Code.SHAPING],
                       "frozen": counts[Code.FROZEN_ZERO] + counts[Code.FROZEN_ONE]},
            "law": code.law, "note": code.note}


def _channel_facts(channel: Channel, law: Any = None) -> Facts:
    facts: Facts = {"kind": "channel", "name": channel.name, "states": channel.states}
    if channel != Channel("llr"):
        facts.update(information_rate=channel.information_rate(law),
                     dispersion=channel.dispersion(law))
    return facts


def _shown(value: Any) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, dict):
        return ", ".join(f"{count} {name}" for name, count in value.items() if count)
    if isinstance(value, tuple):
        return "P(1) = " + ", ".join(f"{p:g}" for p in value)
    return f"{value:.4f}" if isinstance(value, float) else printable(str(value))


def _print_facts(facts: Facts) -> None:
    for name, value in facts.items():
        if name == "channels":
            for channel in value:
                print(f"{'channel':<17} {_shown(channel['information_rate'])} bit/symbol on "
                      + printable(channel["name"]))
        elif value not in (None, "") and (name, value) != ("shortened", 0):
            print(f"{name.replace('_', ' '):<17} {_shown(value)} {_UNITS.get(name, '')}".rstrip())


def _list_ready_made(as_json: bool) -> None:
    codes = [(name, Code(name)) for name in _core.ready_made_codes()]
    if not as_json:
        print(f"{'name':<19} {'n':>6} {'k':>6}  note")
    for name, code in codes:
        print(json.dumps({"name": name, **_code_facts(code)}) if as_json
              else f"{name:<19} {code.n:>6} {code.k:>6}  {printable(code.note)}")


def run(args: argparse.Namespace) -> int:
    subject = None if args.subject is None else _open(args.subject)
    if (args.channel or args.plot is not None) and not isinstance(subject, Code):
        raise ValueError("--channel and --plot describe a code: name one")
    if subject is None:
        if args.output is not None:
            raise ValueError("--output needs a code or a channel: name one")
        _list_ready_made(args.json)
        return 0
    if args.plot is not None:
        plots.check_path(args.plot)
        if isinstance(subject, Code) and subject.standard:
            raise ValueError("--plot draws the phases of a designed code, and not of a standard's")
    facts = _code_facts(subject) if isinstance(subject, Code) else _channel_facts(subject)
    channels = [Channel(source) for source in args.channel or _REFERENCE_CHANNELS]
    if args.channel:
        facts["channels"] = [{"name": channel.name,
                              "information_rate": channel.information_rate(facts["law"])}
                             for channel in channels]
    if args.output is not None:
        subject.save(args.output)
    if args.output != "-" and args.json:
        print(json.dumps(facts))
    elif args.output != "-":
        _print_facts(facts)
    if args.plot and isinstance(subject, Code):
        plots.polarization(args.plot, subject, [(channel.name, _core.phase_errors(subject, channel))
                                                for channel in channels])
    return 0
