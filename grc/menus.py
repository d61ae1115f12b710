# SPDX-License-Identifier: GPL-3.0-or-later
"""Fills in the drop-downs of the block definitions: menus.py FOLDER DEFINITION...

An entry such as `$codes` in a list of options stands for all the choices of that menu.
"""

import json
import pathlib
import re
import sys

ROOT = pathlib.Path(__file__).resolve().parents[1]
FAMILIES = ("universal-", "awgn-", "paper-", "n")
# A cross build cannot ask the library for these. A test compares them with it.
CHANNELS = ("awgn", "burst", "impulse", "dicode", "bsc", "bec", "fade")
PRESETS = {"hf-wide": "HF wide (1.7 kHz)", "hf-narrow": "HF narrow (730 Hz)", "hf-500": "HF 500 Hz",
           "hf-2300": "HF 2300 Hz", "hf-2750": "HF 2750 Hz", "fm": "FM"}
ENTRY = re.compile(r"(?:(?<=\[)|(?<=, ))\$([a-z_]+)(?=[],])")


def rank(name: str) -> tuple[int, list[int]]:
    family = next(number for number, start in enumerate(FAMILIES) if name.startswith(start))
    return family, [int(number) for number in re.findall(r"\d+", name)]


def menus() -> dict[str, list[str]]:
    return {"codes": sorted((path.stem for path in (ROOT / "codes").glob("*.json")), key=rank),
            "channels": list(CHANNELS),
            "presets": list(PRESETS),
            "preset_labels": list(PRESETS.values()),
            "quoted_presets": [json.dumps(repr(name)) for name in PRESETS]}


def main(folder: str, *definitions: str) -> None:
    choices = menus()
    for definition in map(pathlib.Path, definitions):
        filled = ENTRY.sub(lambda entry: ", ".join(choices[entry[1]]), definition.read_text())
        (pathlib.Path(folder) / definition.name).write_text(filled)


if __name__ == "__main__":
    main(*sys.argv[1:])
