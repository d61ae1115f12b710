# SPDX-License-Identifier: GPL-3.0-or-later
"""Checks the shape of the core: layers.py [CHECKOUT].

No include goes up the layers, none goes round in a circle, and no folder is crowded.

A public header belongs to the lowest layer that defines one of its functions.
"""

import collections
import graphlib
import pathlib
import re
import sys
from typing import Iterator

# From the bottom. A folder may include those below it, and those beside it in one direction.
LAYERS = (("base", "kernels"), ("dsp",), ("code", "channel"), ("encode", "framing"), ("detect",),
          ("learn", "decode"), ("sync",), ("receive",), ("design", "simulate"), ("modem",),
          ("link",))
LEVELS = {folder: level for level, folders in enumerate(LAYERS) for folder in folders}
MOST_FILES = 30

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


def includes(path: pathlib.Path, root: pathlib.Path) -> Iterator[tuple[int, pathlib.Path]]:
    """The line and the target of each include of one of the project's files."""
    for number, line in enumerate(path.read_text().splitlines(), 1):
        for name in INCLUDE.findall(line):
            places = path.parent / name, root / "lib/core" / name, root / "include" / name
            if target := next(filter(pathlib.Path.exists, places), None):
                yield number, target.resolve()


def climbs(root: pathlib.Path) -> Iterator[str]:
    core, headers = root / "lib/core", header_layers(root)
    files = {path: path.relative_to(core).parts[0] for path in core.glob("*/**/*.[ch]")}
    files.update({path: headers[path.name] for path in root.glob("include/upolar/*.h")})
    for path, layer in sorted(files.items()):
        if layer not in LEVELS:
            yield f"{path.relative_to(root)}: {layer} is not a layer in scripts/layers.py"
            continue
        for number, target in includes(path, root):
            if LEVELS.get(files.get(target, layer), 0) > LEVELS[layer]:
                yield (f"{path.relative_to(root)}:{number}: {layer} includes {target.name}, "
                       f"from the higher layer {files[target]}")


def folder_of(path: pathlib.Path) -> pathlib.Path:
    return path.parent


def module_of(path: pathlib.Path) -> pathlib.Path:
    """A source and the header of its name are one module."""
    return path.with_suffix("")


def circles(root: pathlib.Path) -> Iterator[str]:
    core = root / "lib/core"
    for part in (folder_of, module_of):
        uses: dict[pathlib.Path, set[pathlib.Path]] = collections.defaultdict(set)
        for path in sorted(core.glob("*/**/*.[ch]")):
            uses[part(path)] |= {part(target) for _, target in includes(path, root)} - {part(path)}
        while True:
            try:
                graphlib.TopologicalSorter(uses).prepare()
                break
            except graphlib.CycleError as error:
                circle = error.args[1][::-1]
                yield "a circle of includes: " + " > ".join(
                    str(member.relative_to(root)) for member in circle)
                uses[circle[0]].remove(circle[1])


def crowds(root: pathlib.Path) -> Iterator[str]:
    sources = (path for top in ("lib", "python") for path in (root / top).rglob("*")
               if path.suffix in (".c", ".cc", ".h", ".py"))
    for folder, count in collections.Counter(path.parent for path in sources).items():
        if count > MOST_FILES:
            yield f"{folder.relative_to(root)} has {count} sources, and may have {MOST_FILES}"


def findings(root: pathlib.Path) -> list[str]:
    return [*climbs(root), *circles(root), *crowds(root)]


if __name__ == "__main__":
    checkout = pathlib.Path(sys.argv[1]) if sys.argv[1:] else pathlib.Path(__file__).parents[1]
    sys.exit("\n".join(findings(checkout.resolve())) or None)
