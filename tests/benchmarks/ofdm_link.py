# SPDX-License-Identifier: GPL-3.0-or-later
"""The gain in apps/examples/ofdm_link.grc: each of its rows, between a vector source and sink."""

import pathlib
import runpy
import subprocess
import tempfile

import numpy as np
import yaml
from gains import count_lost, threshold
from gnuradio import gr

EXAMPLE = pathlib.Path(__file__).resolve().parents[2] / "apps/examples/ofdm_link.grc"
K = 1024
FRAMES_A_RUN = 500
MOST_FRAMES = 2000


def one_row(row, folder):
    graph = yaml.safe_load(EXAMPLE.read_text())
    graph["options"]["parameters"].update(id=row, generate_options="no_gui", run_options="run")
    other = "polar_" if row == "stock" else "stock_"
    stand_ins = {"ebn0": ("parameter", {"value": "0"}), "seed": ("parameter", {"value": "0"}),
                 "source": ("blocks_vector_source_x", {"type": "byte", "repeat": "False"}),
                 "throttle": ("blocks_copy", {"type": "byte"}),
                 f"{row}_errors": ("blocks_vector_sink_x", {"type": "byte"})}
    for block in graph["blocks"]:
        if block["name"] in stand_ins:
            block["id"], block["parameters"] = stand_ins[block["name"]]
        if block["name"].startswith(other) or "qtgui" in block["id"] or "probe" in block["id"]:
            block["states"]["state"] = "disabled"
    graph["connections"] = [[a, out, b, "0" if b.endswith("_errors") else port]
                            for a, out, b, port in graph["connections"]
                            if not (a == "throttle" and b.endswith("_errors"))]
    (folder / f"{row}.grc").write_text(yaml.safe_dump(graph))
    subprocess.run(["grcc", "-o", folder, folder / f"{row}.grc"], check=True, capture_output=True)
    make = runpy.run_path(str(folder / f"{row}.py"))[row]

    def link(ebn0_db, seed):
        sent = np.random.default_rng(seed).integers(0, 2, (FRAMES_A_RUN + 4, K), np.uint8)
        top = make(ebn0=ebn0_db, seed=seed)
        top.source.set_data(np.packbits(sent).tolist())
        top.run()
        received = np.unpackbits(np.uint8(getattr(top, f"{row}_errors").data()))
        return count_lost(sent[:-2], received)  # the receiver drops what it holds at the end
    return link


if __name__ == "__main__":
    gr.logging().set_default_level(gr.log_levels.err)
    with tempfile.TemporaryDirectory() as name:
        polar, stock = (threshold(row, one_row(row, pathlib.Path(name)), first_db, MOST_FRAMES)
                        for row, first_db in (("polar", 15.75), ("stock", 24.25)))
    print(f"a gain of {stock - polar:.1f} dB")
