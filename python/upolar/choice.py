# SPDX-License-Identifier: GPL-3.0-or-later
"""Picks a code by what it is for: the Code variable of GNU Radio Companion."""

import functools
import os
import re
import textwrap
from typing import Optional, Union

from ._core import Code, ready_made_codes

_READY_MADE = ("universal", "awgn", "paper")
_ANY_SIZE = ("fitted", "nr-uci", "nr-dci")
_PURPOSES = (*_READY_MADE, *_ANY_SIZE, "nr-bch", "file")


class CodeName(str):
    """A code's name or path, which every block takes, and which also has its k, n and rate."""

    @functools.cached_property
    def code(self) -> Code:
        return Code(self)

    @property
    def k(self) -> int:
        return self.code.k

    @property
    def n(self) -> int:
        return self.code.n

    @property
    def rate(self) -> float:
        return self.code.rate

    @property
    def needs(self) -> str:
        """What it needs of the channel: as measured, or else what any code of its rate does."""
        if "needs" in self.code.note:
            return self.code.note
        return f"Not measured. Any code of this rate needs over {self.rate:.2f} bit per symbol."


def code_name(purpose: str, length: int, rate: float, k: Optional[int], rnti: Union[int, str],
              file: str) -> CodeName:
    """The code need not exist, and what the purpose does not take is ignored, as GRC hides it."""
    if purpose in _READY_MADE:
        return CodeName(f"{purpose}-{length:.12g}-r{round(100 * rate)}")
    if purpose in _ANY_SIZE:
        payload = round(rate * length) if k is None else k
        mask = f",rnti={rnti}" if purpose == "nr-dci" else ""
        return CodeName(f"{purpose}:k={payload},n={length}{mask}")
    if purpose not in _PURPOSES:
        raise ValueError(f"the purpose must be one of {', '.join(_PURPOSES)}, not {purpose!r}")
    return CodeName(os.fspath(file) if purpose == "file" else purpose)


def choose_code(purpose: str = "universal", length: int = 4096, rate: float = 0.33,
                k: Optional[int] = None, rnti: Union[int, str] = 0, file: str = "") -> CodeName:
    """The code of that purpose, length and rate. Families of any size also take `k`."""
    name = code_name(purpose, length, rate, k, rnti, file)
    for option, value, takers in (("k", k, _ANY_SIZE), ("rnti", rnti, ["nr-dci"]),
                                  ("file", file, ["file"])):
        if value and purpose not in takers:
            raise ValueError(f"{option} is for the purpose {' or '.join(takers)}, not {purpose}")
    if purpose in _READY_MADE and name not in ready_made_codes():
        sizes = [re.findall(r"\d+", other) for other in ready_made_codes()
                 if other.startswith(purpose)]
        raise ValueError(f"there is no {purpose} code of length {length} and rate {rate:g}; " + (
            "that length has the rates " + ", ".join(rates)
            if (rates := [f"0.{hundredths}" for n, hundredths in sizes if int(n) == length])
            else "the lengths are " + ", ".join(dict.fromkeys(n for n, _ in sizes))))
    name.code  # raises if there is none
    return name


def caption(name: CodeName) -> str:
    """What the variable shows. GRC puts a colon after it."""
    try:
        return f"k = {name.k}, n = {name.n}\n" + textwrap.fill(name.needs.rstrip("."), 42)
    except (ValueError, OSError):
        return "No such code"
