# SPDX-License-Identifier: GPL-3.0-or-later
"""ofdm_link.grc and nr_broadcast.grc, through grcc."""

import json
import sys

import pytest
from grc_files import compile_examples

DRIVE_OFDM = """
import json, time
from PyQt5 import Qt
import ofdm_link
application = Qt.QApplication([])
link = ofdm_link.ofdm_link()
link.throttle.set_sample_rate(1e9)
link.show()
link.start()
while min(link.stock_errors.counters()["frames"], link.polar_errors.counters()["frames"]) < 100:
    application.processEvents()
    time.sleep(0.02)
print(json.dumps([link.stock_errors.counters(), link.polar_errors.counters()]))
link.close()
"""


@pytest.fixture(scope="module")
def compiled(source_dir, environment, tmp_path_factory):
    return compile_examples(
        [source_dir / f"apps/examples/{name}.grc" for name in ("nr_broadcast", "ofdm_link")],
        environment, tmp_path_factory.mktemp("examples"))


def test_the_broadcast_block_is_decoded(compiled, execute):
    assert execute(sys.executable, compiled / "nr_broadcast.py").count("5a c3 0f 96") == 4


def test_the_polar_code_carries_what_stock_ofdm_loses(compiled, execute):
    if not (compiled / "ofdm_link.py").exists():
        pytest.skip("this GNU Radio has no Qt blocks")
    report = execute("env", "-C", compiled, "QT_QPA_PLATFORM=offscreen", sys.executable, "-c",
                     DRIVE_OFDM)
    stock, polar = json.loads(next(line for line in report.splitlines() if line.startswith("[{")))
    assert stock["frame_errors"] > 0.4 * stock["frames"]
    assert polar["frame_errors"] <= 0.02 * polar["frames"]
