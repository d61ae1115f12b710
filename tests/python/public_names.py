# SPDX-License-Identifier: GPL-3.0-or-later
"""Prints the public names, in the form of tests/stored/names.txt: a thing, a colon, its members."""

import inspect
import pathlib
import re
import subprocess

import yaml
from gnuradio import upolar
from gnuradio.upolar import cli, samples, waveform

ROOT = pathlib.Path(__file__).resolve().parents[2]
SAMPLES = ["CutShort", "Reader", "Writer", "read", "write"]


def declarations(pattern):
    for header in sorted(ROOT.glob(pattern)):
        yield re.sub(r"/\*.*?\*/|//[^\n]*|#ifndef (\w+)\n#define \1\n", "", header.read_text(),
                     flags=re.S)


def squeezed(text):
    """As one word, however it was wrapped."""
    return re.sub(r"\s+", "~", re.sub(r"\s*([^\w\s])\s*", r"\1", text.strip()))


def in_order(members):
    return [f"{place}={squeezed(member)}" for place, member in enumerate(members) if member.strip()]


def c_names():
    for text in declarations("include/upolar/*.h"):
        yield "c", re.findall(r"\b(?:upolar|UPOLAR)_\w+", text)
        for body, name in re.findall(r"typedef struct (?:\w+ )?\{(.*?)\} (\w+);", text, re.S):
            yield f"c {name}", re.findall(r"(\w+)(?:\[.*?\])?[;,]", body)
            # Only a struct that begins with its size may grow.
            end = [] if body.split(";")[0].split() == ["size_t", "size"] else ["end"]
            yield f"c {name} layout", in_order([*body.split(";")[:-1], *end])
        for body, name in re.findall(r"typedef enum \{(.*?)\} (\w+);", text, re.S):
            yield f"c {name} values", in_order(body.split(","))
        for result, name, arguments in re.findall(r"^UPOLAR_API([^(]*?)(\w+)\((.*?)\);", text,
                                                  re.S | re.M):
            types = re.sub(r"(?<=[ *])\w+(?=,|$)", "", arguments)
            yield f"c {name}()", in_order([result, *types.split(","), "end"])


def cxx_names():
    """What the library exports, and each class's virtual methods, whose order programs rely on."""
    library = pathlib.Path(upolar.__file__).parents[3] / "lib/blocks/libgnuradio-upolar.so"
    symbols = subprocess.check_output(["nm", "-DC", "--defined-only", library], text=True)
    symbols = re.sub(r"std::__cxx11::basic_string<.*?allocator<char> ?>", "string", symbols)
    for name, arguments in re.findall(r" T gr::upolar::([\w:]+)(\(.*)", symbols):
        yield f"c++ {name.replace('::', '.')}", [squeezed(arguments.replace("::", "."))]
    for text in declarations("include/gnuradio/upolar/*.h"):
        for name, body in re.findall(r"^struct (?:\w+ )?(\w+) \{(.*?)^\};", text, re.S | re.M):
            yield f"c++ {name} layout", in_order([*body.split(";")[:-1], "end"])
        for name, body in re.findall(r"^class \w+ (\w+)(.*?)^\};", text, re.S | re.M):
            yield "c++", [name]
            yield f"c++ {name}", in_order(re.findall(r"virtual [^;{(:]*?(?:::[^;{(]*?)?(~?\w+)\(",
                                                     body[body.index("{"):]))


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
    groups = [*c_names(), *cxx_names(), *python_names(upolar, "upolar", upolar.__all__),
              *python_names(samples, "upolar.samples", SAMPLES),
              *python_names(waveform, "upolar.waveform", waveform.__all__),
              *command_names(), *grc_names()]
    return {(thing, member) for thing, members in groups for member in members}


if __name__ == "__main__":
    lines = []
    for thing, member in sorted(public_names()):
        if not lines or not lines[-1].startswith(thing + ":") or len(lines[-1] + member) >= 100:
            lines.append(thing + ":")
        lines[-1] += " " + member
    print(*lines, sep="\n")
