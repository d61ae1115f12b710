# SPDX-License-Identifier: GPL-3.0-or-later
"""The channels at which a code is measured."""

import dataclasses
import math
from typing import Iterable, Optional, Sequence

from .channels import AnyChannel, ChannelSource, changed, open_channel, parameters

EBN0 = "ebn0_db"
Sweep = tuple[str, Sequence[float]]  # a parameter of the channel or EBN0, and its values


@dataclasses.dataclass(frozen=True)
class Point:
    channel: AnyChannel
    curve: str  # the channel as it was given
    parameter: Optional[str] = None
    value: Optional[float] = None


def _at_ebn0(channel: AnyChannel, source: str, rate: float, ebn0: float) -> AnyChannel:
    """Es is the power that arrives in the good state, and N0 twice the noise's variance there."""
    values = parameters(channel)[1]
    name = next((key for key in ("sigma", "sigma_good") if key in values), None)
    if not name:
        raise ValueError(f"'{source}' has no Gaussian noise for --ebn0 to set; use --sweep")
    if not abs(ebn0) <= 100:
        raise ValueError(f"Eb/N0 must be from -100 to 100 dB, not {ebn0:g}")
    energy = float(values.get("gain", 1)) ** 2 \
        * sum(float(tap) ** 2 for tap in values.get("taps", "1").split("/"))
    sigma = math.sqrt(energy / (2 * rate * 10 ** (ebn0 / 10)))
    return changed(channel, name, float(f"{sigma:.6g}"))


def points(sources: Iterable[ChannelSource], modulation: Optional[str], sweep: Optional[Sweep],
           rate: float) -> list[Point]:
    """`rate` is in payload bits a symbol."""
    found = []
    for source in sources:
        channel = open_channel(source, modulation)
        curve = source if isinstance(source, str) else channel.name
        if not sweep:
            found.append(Point(channel, curve))
            continue
        if not parameters(channel)[1]:
            raise ValueError(f"'{curve}' has no parameters to sweep; give a channel string")
        name, values = sweep
        found += [Point(_at_ebn0(channel, curve, rate, value) if name == EBN0
                        else changed(channel, name, value), curve, name, value) for value in values]
    return found
