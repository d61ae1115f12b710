# SPDX-License-Identifier: GPL-3.0-or-later
"""The channels at which upolar simulate measures."""

import argparse
import dataclasses
import decimal
import math
from typing import Optional

from .._core import Channel
from . import _options

_MAX_POINTS = 1000
EBN0 = "ebn0_db"


@dataclasses.dataclass(frozen=True)
class Point:
    channel: Channel
    curve: str  # the channel as it was given
    parameter: Optional[str] = None
    value: Optional[float] = None


def values(text: str) -> list[float]:
    """An argument type: A,B,C or FIRST:LAST:STEP."""
    if ":" not in text:
        return [_options.number(part) for part in text.split(",")]
    if text.count(":") != 2:
        raise argparse.ArgumentTypeError(f"a range is FIRST:LAST:STEP, not {text!r}")
    # In decimal, so that 0.1:0.3:0.1 ends on 0.3.
    first, last, step = (decimal.Decimal(repr(_options.number(part))) for part in text.split(":"))
    if not step or abs(last - first) >= _MAX_POINTS * abs(step):
        raise argparse.ArgumentTypeError(f"{text!r} has more than {_MAX_POINTS} points")
    step = step.copy_sign(last - first)
    return [float(first + index * step) for index in range(int((last - first) / step) + 1)]


def assignment(text: str) -> tuple[str, list[float]]:
    """An argument type: NAME=VALUES."""
    name, equals, rest = text.partition("=")
    if not equals:
        raise argparse.ArgumentTypeError(f"must be like sigma=0.7:0.9:0.05, not {text!r}")
    return name.strip().lower().replace("-", "_"), values(rest)


def _parameters(channel: Channel, source: str) -> tuple[str, dict[str, str]]:
    kind, _, rest = channel.name.partition(":")
    try:
        if rest and Channel(channel.name) == channel:
            return kind, dict(pair.partition("=")[::2] for pair in rest.split(","))
    except ValueError:
        pass
    raise ValueError(f"'{source}' has no parameters to sweep; give a channel string")


def _changed(kind: str, parameters: dict[str, str], name: str, value: float) -> Channel:
    pairs = {**parameters, name: repr(value)}
    return Channel(f"{kind}:" + ",".join(f"{key}={text}" for key, text in pairs.items()))


def _at_ebn0(channel: Channel, source: str, rate: float, ebn0: float) -> Channel:
    """Es is the power that arrives in the good state, and N0 twice the noise's variance there."""
    kind, parameters = _parameters(channel, source)
    name = next((key for key in ("sigma", "sigma_good") if key in parameters), None)
    if not name:
        raise ValueError(f"'{source}' has no Gaussian noise for --ebn0 to set; use --sweep")
    if abs(ebn0) > 100:
        raise ValueError(f"Eb/N0 must be from -100 to 100 dB, not {ebn0:g}")
    energy = float(parameters.get("gain", 1)) ** 2 \
        * sum(float(tap) ** 2 for tap in parameters.get("taps", "1").split("/"))
    sigma = math.sqrt(energy / (2 * rate * 10 ** (ebn0 / 10)))
    return _changed(kind, parameters, name, float(f"{sigma:.6g}"))


def points(args: argparse.Namespace, rate: float) -> list[Point]:
    if not args.channel and not args.ebn0:
        raise ValueError("give --channel, or --ebn0 for plain Gaussian noise")
    found = []
    for source in args.channel or ["awgn"]:
        channel = Channel(source)
        if args.ebn0:
            found += [Point(_at_ebn0(channel, source, rate, value), source, EBN0, value)
                      for value in args.ebn0]
        elif args.sweep:
            name, swept = args.sweep
            kind, parameters = _parameters(channel, source)
            found += [Point(_changed(kind, parameters, name, value), source, name, value)
                      for value in swept]
        else:
            found.append(Point(channel, source))
    return found
