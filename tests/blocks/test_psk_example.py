# SPDX-License-Identifier: GPL-3.0-or-later
"""The example of a PSK link, as a user would drive it."""

import json
import sys

import pytest
from grc_files import compile_examples

# Prints each link's frames and errors at two times, and what the window says.
DRIVE = """
import json, time
from PyQt5 import Qt
import psk_link
application = Qt.QApplication([])
link = psk_link.psk_link()
link.throttle.set_sample_rate(1e5)
link.show()
link.start()

def passed(frames):
    counters = link.polar_errors, link.cc_errors
    ends = [errors.counters()["frames"] + frames for errors in counters]
    while not (link.polar_summary and link.cc_summary and all(
            errors.counters()["frames"] >= end for errors, end in zip(counters, ends))):
        application.processEvents()
        time.sleep(0.02)
    counts = [errors.counters() for errors in counters]
    return [(count["frames"], count["frame_errors"]) for count in counts]

print(json.dumps([passed(40), passed(120), link.polar_summary, link.cc_summary]))
link.close()
"""


def test_the_polar_code_loses_nothing_where_the_convolutional_code_loses_frames(
        source_dir, environment, execute, tmp_path):
    pytest.importorskip("gnuradio.qtgui")
    compile_examples([source_dir / "apps/examples/psk_link.grc"], environment, tmp_path)
    said = execute("env", "QT_QPA_PLATFORM=offscreen", sys.executable, "-c", DRIVE)
    report = next(line for line in said.splitlines() if line.startswith("[["))
    before, after, *labels = json.loads(report)
    polar, convolutional = ((b[1] - a[1]) / (b[0] - a[0]) for a, b in zip(before, after))
    assert polar == 0 and 0.1 < convolutional < 0.7
    assert all("frames" in label for label in labels)
