# SPDX-License-Identifier: GPL-3.0-or-later
"""The arguments that give the values of a sweep."""

import argparse
import decimal

from . import _options

_MAX_POINTS = 1000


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
