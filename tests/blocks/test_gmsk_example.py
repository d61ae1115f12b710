# SPDX-License-Identifier: GPL-3.0-or-later
"""The GMSK example, through grcc."""

import pytest
from grc_files import compile_examples
from test_examples import drive

# Prints the share of frames that each code loses, at a good Eb/N0 and between their thresholds.
DRIVE = """
import json, time
from PyQt5 import Qt
import gmsk_link
application = Qt.QApplication([])
for ebn0_db in (16, 9.5):
    demo = gmsk_link.gmsk_link()
    demo.throttle.set_sample_rate(1e6)
    demo._ebn0_db_win.d_widget.counter.setValue(ebn0_db)
    demo.show()
    demo.start()
    counters = demo.errors_upolar, demo.errors_stock
    while min(counter.counters()["frames"] for counter in counters) < 30:
        application.processEvents()
        time.sleep(0.02)
    totals = [counter.counters() for counter in counters]
    print(json.dumps([total["frame_errors"] / total["frames"] for total in totals]))
    demo.stop()
    demo.wait()
"""


def test_only_the_polar_code_bears_a_weak_signal(source_dir, environment, tmp_path):
    pytest.importorskip("gnuradio.qtgui")
    compiled = compile_examples([source_dir / "apps/examples/gmsk_link.grc"], environment, tmp_path)
    strong, weak = drive(DRIVE, compiled, environment)
    assert max(strong) < 0.05
    assert weak[0] < 0.05 and weak[1] > 0.6
