# SPDX-License-Identifier: GPL-3.0-or-later
"""gr-soapy's blocks are replaced throughout, so that no test can open or probe a device."""

from unittest import mock

import pytest
from gnuradio import blocks, gr, soapy, upolar


@pytest.fixture(autouse=True)
def radios(monkeypatch):
    """Records the calls made to gr-soapy, and allows only methods that its blocks have."""
    recorders = {}
    for name, stand_in in (("sink", blocks.null_sink), ("source", blocks.null_source)):
        radio = mock.Mock(spec=getattr(soapy, name))
        radio.to_basic_block = stand_in(gr.sizeof_gr_complex).to_basic_block
        recorders[name] = mock.Mock(return_value=radio)
        monkeypatch.setattr(soapy, name, recorders[name])
    return recorders


@pytest.mark.parametrize("name", ["sink", "source"])
def test_settings_reach_the_radio(radios, name):
    block = getattr(upolar, "radio_" + name)("driver=example,serial=7", 1e6, 434e6, 12)
    block.set_frequency(435e6)
    block.set_gain(3)
    radios[name].assert_called_once_with("driver=example,serial=7", "fc32", 1, "", "", [""], [""])
    call = mock.call
    assert block.radio.method_calls == [
        call.set_sample_rate(0, 1e6), call.set_frequency(0, 434e6), call.set_gain(0, 12),
        *[call.set_length_tag_name("packet_len")] * (name == "sink"),
        call.set_frequency(0, 435e6), call.set_gain(0, 3)]


@pytest.mark.parametrize("name", ["sink", "source"])
@pytest.mark.parametrize("device", ["", "file:", "samples.cf32", "driver=", "serial=7"])
def test_a_vague_device_is_refused(radios, name, device):
    with pytest.raises(ValueError, match="file:PATH"):
        getattr(upolar, "radio_" + name)(device, 1e6, 434e6)
    radios[name].assert_not_called()


def test_a_missing_file_is_named(tmp_path):
    with pytest.raises(FileNotFoundError, match="absent.cf32"):
        upolar.radio_source(f"file:{tmp_path}/absent.cf32", 1e6, 434e6)
