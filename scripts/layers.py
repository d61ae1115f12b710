# SPDX-License-Identifier: GPL-3.0-or-later
"""Fails on an include that goes up the core's layers: layers.py [CHECKOUT].

A public header belongs to the lowest layer that defines one of its functions.
"""

import pathlib
import re
import sys
from typing import Iterator

# From the bottom. A folder may include those beside it and below it.
LAYERS = (("base", "kernels"), ("dsp",), ("code", "channel"), ("encode", "framing"), ("detect",),
          ("learn", "decode"), ("sync",), ("receive",), ("design", "simulate"), ("modem",),
          ("link",))
LEVELS = {folder: level for level, folders in enumerate(LAYERS) for folder in folders}

INCLUDE = re.compile(r'^\s*#\s*include\s*[<"]([^>"]+)[>"]')
DECLARED = re.compile(r"^UPOLAR_API[^(]*?(\w+)\(", re.M)
DEFINED = re.compile(r"^(?:\w[\w *]*?[ *])?(upolar_\w+)\([^;{]*\)\n\{", re.M)


def header_layers(root: pathlib.Path) -> dict[str, str]:
    core = root / "lib/core"
    homes = {function: source.relative_to(core).parts[0] for source in core.glob("*/**/*.c")
             for function in DEFINED.findall(source.read_text())}
    layers = {}
    for header in root.glob("include/upolar/*.h"):
        folders = {homes.get(name, "") for name in DECLARED.findall(header.read_text())}
        layers[header.name] = min(folders & LEVELS.keys(), key=LEVELS.__getitem__, default="base")
    return {**layers, "upolar.h": LAYERS[-1][0]}


def findings(root: pathlib.Path) -> Iterator[str]:
    core, headers = root / "lib/core", header_layers(root)
    files = {path: path.relative_to(core).parts[0] for path in core.glob("*/**/*.[ch]")}
    files.update({path: headers[path.name] for path in root.glob("include/upolar/*.h")})
    for path, layer in sorted(files.items()):
        if layer not in LEVELS:
            yield f"{path.relative_to(root)}: {layer} is not a layer in scripts/layers.py"
            continue
        for number, line in enumerate(path.read_text().splitlines(), 1):
            for name in INCLUDE.findall(line):
                folders = path.parent, core, root / "include"
                places = ((folder / name).resolve() for folder in folders)
                target = next((files[place] for place in places if place in files), layer)
                if LEVELS.get(target, 0) > LEVELS[layer]:
                    yield (f"{path.relative_to(root)}:{number}: {layer} includes {name}, "
                           f"from the higher layer {target}")


if __name__ == "__main__":
    checkout = pathlib.Path(sys.argv[1]) if sys.argv[1:] else pathlib.Path(__file__).parents[1]
    sys.exit("\n".join(findings(checkout.resolve())) or None)
