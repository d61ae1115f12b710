# SPDX-License-Identifier: GPL-3.0-or-later
"""Writes flowgraphs for grcc, and watches what the generated code calls."""

import importlib.util
import json
import os
import pathlib
import subprocess
import sys

import yaml
from flowgraphs import TIMEOUT
from gnuradio import upolar

AWKWARD = "it's a \"b\" \\n ${x} %s.json"
DEFINITIONS = {
    block["id"]: {parameter["id"]: parameter for parameter in block["parameters"]}
    for block in (yaml.safe_load(path.read_text())
                  for path in pathlib.Path(os.environ["GRC_BLOCKS_PATH"]).glob("*.block.yml"))}
CODING_BLOCKS = {kind for kind in DEFINITIONS if "coder" in kind or kind.endswith("_bf")}

# Prints what GRC holds against each block, leaving out its ports and parameters.
RED_BLOCKS = """
import inspect, json, sys
from gnuradio import gr
from gnuradio.grc.core.platform import Platform
known = inspect.signature(Platform.Config).parameters
options = {"version": gr.version(), "prefs": gr.prefs(), "install_prefix": gr.prefix()}
platform = Platform(**{name: value for name, value in options.items() if name in known})
platform.build_library()
graph = platform.make_flow_graph(sys.argv[1])
graph.rewrite()
graph.validate()
print(json.dumps({block.name: "; ".join(text for part, text in block.iter_error_messages()
                                        if part is block) for block in graph.blocks}))
"""


class Flowgraph:
    def __init__(self, name):
        self.name, self.blocks, self.connections = name, [], []

    def add(self, kind, name=None, **parameters):
        name = name or f"block{len(self.blocks)}"
        self.blocks.append({"name": name, "id": kind, "states": {"state": "enabled"},
                            "parameters": {key: str(value) for key, value in parameters.items()}})
        return name

    def connect(self, *names):
        self.connections += [[a, "0", b, "0"] for a, b in zip(names, names[1:])]

    def untried(self, kinds):
        """The parameters of these kinds of block that are nowhere changed from their default."""
        changed = {(block["id"], key) for block in self.blocks if block["id"] in kinds
                   for key, value in block["parameters"].items()
                   if value != DEFINITIONS[block["id"]].get(key, {}).get("default")}
        return {(kind, key) for kind in kinds for key in DEFINITIONS[kind]} - changed

    def save(self, folder):
        options = {"id": self.name, "generate_options": "no_gui", "run_options": "run"}
        path = folder / f"{self.name}.grc"
        path.write_text(yaml.safe_dump({
            "options": {"parameters": options, "states": {"state": "enabled"}},
            "blocks": self.blocks, "connections": self.connections,
            "metadata": {"file_format": 1}}))
        return path

    def red_blocks(self, folder, execute):
        """The reason that GRC shows for each red block, by the block's name."""
        said = execute(sys.executable, "-c", RED_BLOCKS, self.save(folder)).splitlines()[-1]
        return {name: reason for name, reason in json.loads(said).items() if reason}


def record_calls(monkeypatch, name):
    """The list that will hold the arguments of each call of upolar.NAME."""
    calls, make = [], getattr(upolar, name)

    def recording(*arguments, **options):
        calls.append((*arguments, options))
        return make(*arguments, **options)
    monkeypatch.setattr(upolar, name, recording)
    return calls


def compile_examples(sources, environment, folder):
    """Runs grcc. Those with windows are left out if this GNU Radio has no Qt blocks."""
    has_qt = importlib.util.find_spec("gnuradio.qtgui")
    sources = [source for source in sources if has_qt or "qtgui" not in source.read_text()]
    subprocess.run(["grcc", "-o", folder, *sources], env=environment, check=True, timeout=TIMEOUT)
    return folder
