# SPDX-License-Identifier: GPL-3.0-or-later
"""Universal polar codes with list decoding.

Bits are uint8 arrays of 0 and 1, and samples float32; a positive sample means 1. A 2-D array is a
batch with one frame in each row.
"""

import importlib.util
from typing import Any

from . import _core

__version__ = _core.version()

# Each public name and its module, which is imported on first use. Any other name is looked for
# among the C++ blocks. So the command starts without loading GNU Radio's runtime.
_EXPORTS = {
    "Channel": "_core",
    "Code": "_core",
    "Decoder": "_core",
    "Design": "search",
    "Encoder": "_core",
    "Fading": "_core",
    "FileError": "errors",
    "Fit": "fitting",
    "FrameSync": "_core",
    "Link": "link",
    "PolarityWarning": "errors",
    "QueueFull": "errors",
    "Result": "result",
    "Simulator": "_core",
    "SymbolDecoder": "_core",
    "SymbolEncoder": "_core",
    "SymbolResult": "result",
    "SyncedFrames": "frame_sync",
    "Tally": "simulation",
    "Transform": "_core",
    "choose_code": "choice",
    "compare": "simulation",
    "constellation_points": "constellations",
    "design": "search",
    "design_guaranteed": "_core",
    "design_shaped": "_core",
    "file_receiver": "file_blocks",
    "file_sender": "file_blocks",
    "fit": "fitting",
    "guaranteed_errors": "_core",
    "hf_channel": "hf",
    "import_aff3ct": "_core",
    "import_frozen": "_core",
    "kernels_name": "_core",
    "link_pair": "pair_block",
    "link_station": "link_block",
    "modem_rx": "modem",
    "modem_tx": "modem",
    "noise_voltage": "modem",
    "phase_errors": "_core",
    "posteriors": "_core",
    "radio_sink": "radio",
    "radio_source": "radio",
    "ready_made_codes": "_core",
    "recording_sink": "recording_blocks",
    "recording_source": "recording_blocks",
    "replay_channel_cc": "replay",
    "simulate": "simulation",
    "state_posteriors": "fitting",
}


def _load_blocks() -> Any:
    importlib.import_module("gnuradio.gr")  # registers the blocks' base classes
    return importlib.import_module("._blocks", __name__)


def _public_names() -> list[str]:
    return sorted({*_EXPORTS, *(name for name in dir(_load_blocks()) if not name.startswith("_"))})


def __getattr__(name: str) -> Any:
    if name == "__all__":
        return _public_names()
    if name in _EXPORTS:
        value = getattr(importlib.import_module("." + _EXPORTS[name], __name__), name)
    elif name.startswith("_"):
        value = None
    elif importlib.util.find_spec("." + name, __name__):
        value = importlib.import_module("." + name, __name__)
    else:
        value = getattr(_load_blocks(), name, None)
    if value is None:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    globals()[name] = value
    return value


def __dir__() -> list[str]:
    return sorted({*globals(), *_public_names()})
