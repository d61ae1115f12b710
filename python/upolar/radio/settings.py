# SPDX-License-Identifier: GPL-3.0-or-later
"""A radio's rate, frequency and gain, set through gr-soapy and read back."""

import math
import warnings
from typing import Any, Callable, Optional

# A HackRF is specified from this rate up, though its driver lists a lower one.
LOWEST_USUAL_RATE = 2e6

# Each setting's name in gr-soapy, its unit, and the error that is only a driver's rounding.
_SETTINGS = {"sample_rate": ("S/s", 0.1), "frequency": ("Hz", 1.0), "gain": ("dB", 0.01)}


def names_driver(device: str) -> bool:
    """SoapySDR would take anything vaguer as leave to probe, and open the first radio it finds."""
    arguments = (argument.partition("=") for argument in device.split(","))
    return any(key.strip() == "driver" and value.strip() for key, _, value in arguments)


def compare(setting: str, asked: float, got: float, subject: str = "the radio chose") -> None:
    unit, rounding = _SETTINGS[setting]
    if not math.isclose(asked, got, rel_tol=0, abs_tol=rounding):
        warnings.warn(f"{subject} a {setting.replace('_', ' ')} of {got:.10g} {unit}, not the "
                      f"{asked:.10g} asked for", RuntimeWarning, stacklevel=2)


def change(block: Any, setting: str, value: float) -> None:
    getattr(block, "set_" + setting)(0, value)
    compare(setting, value, getattr(block, "get_" + setting)(0))


def _usual_rate(block: Any) -> float:
    ranges = block.get_sample_rate_range(0)
    enough = [max(span.minimum(), LOWEST_USUAL_RATE) for span in ranges
              if span.maximum() >= LOWEST_USUAL_RATE]
    return float(min(enough, default=max((span.maximum() for span in ranges),
                                         default=LOWEST_USUAL_RATE)))


def tune(kind: str, device: str, sample_rate: Optional[float], frequency: float, gain: float,
         say: Callable[[str], None]) -> tuple[Any, float]:
    """Gives gr-soapy's "source" or "sink", which is never run, and the rate that the radio has."""
    from gnuradio import soapy
    block = getattr(soapy, kind)(device, "fc32", 1, "", "", [""], [""])
    if kind == "source" and block.has_gain_mode(0):
        block.set_gain_mode(0, False)  # under automatic control, the gain has no effect
    rate = _usual_rate(block) if sample_rate is None else sample_rate
    for setting, value in (("sample_rate", rate), ("frequency", frequency), ("gain", gain)):
        change(block, setting, value)
    gains = block.get_gain_range(0)
    if gain <= gains.minimum() < gains.maximum():
        say(f"the {'receive' if kind == 'source' else 'transmit'} gain is at its minimum, "
            f"{gains.minimum():g} dB; it goes up to {gains.maximum():g} dB")
    return block, block.get_sample_rate(0) or rate
