# SPDX-License-Identifier: GPL-3.0-or-later
"""Prints the public names, in the form of tests/stored/names.txt: a thing, a colon, its members."""

import inspect
import pathlib
import re

import yaml
from gnuradio import upolar
from gnuradio.upolar import cli, samples

ROOT = pathlib.Path(__file__).resolve().parents[2]
SAMPLES = ["CutShort", "Reader", "Writer", "read", "write"]


def c_names():
    for header in sorted(ROOT.glob("include/upolar/*.h")):
        text = re.sub(r"/\*.*?\*/|#ifndef (\w+)\n#define \1\n", "", header.read_text(), flags=re.S)
        yield "c", re.findall(r"\b(?:upolar|UPOLAR)_\w+", text)
        for body, name in re.findall(r"typedef struct \{(.*?)\} (\w+);", text, re.S):
            yield f"c {name}", re.findall(r"(\w+)(?:\[.*?\])?[;,]", body)


def parameters(function):
    try:
        return list(inspect.signature(function).parameters)
    except (ValueError, TypeError):  # pybind11 gives a signature only as text
        return re.findall(r"[( ](\w+): ", (function.__doc__ or "").split("\n")[0])


def python_names(owner, path, names):
    for name in names:
        yield f"python {path}", [name]
        value = getattr(owner, name, None)
        if inspect.isclass(value):
            own = [kind for kind in value.__mro__ if "upolar" in kind.__module__]
            members = {member for kind in own for member in vars(kind) if member[0] != "_"}
            members.update(vars(value).get("__annotations__", ()))
            if value is not owner:
                yield from python_names(value, f"{path}.{name}", members)
            value = vars(value).get("__init__")
        if callable(value):
            yield f"python {path}.{name}()", [word for word in parameters(value)
                                              if not re.fullmatch(r"self|arg\d|k?w?args", word)]


def command_names():
    for name, parser in cli.build_parser(cli.subcommands())._actions[-1].choices.items():
        yield f"command {name}", [option for action in parser._actions
                                  for option in action.option_strings]


def grc_names():
    for path in ROOT.glob("grc/*.block.yml"):
        block = yaml.safe_load(path.read_text())
        yield "grc", [block["id"]]
        for part in ("parameters", "inputs", "outputs"):
            yield f"grc {block['id']} {part}", [str(entry["id"]) for entry in block.get(part, [])
                                                if "id" in entry]


def public_names():
    """A set of pairs: a thing, and one of its members."""
    groups = [*c_names(), *python_names(upolar, "upolar", upolar.__all__),
              *python_names(samples, "upolar.samples", SAMPLES),
              *command_names(), *grc_names()]
    return {(thing, member) for thing, members in groups for member in members}


if __name__ == "__main__":
    lines = []
    for thing, member in sorted(public_names()):
        if not lines or not lines[-1].startswith(thing + ":") or len(lines[-1] + member) >= 100:
            lines.append(thing + ":")
        lines[-1] += " " + member
    print(*lines, sep="\n")
