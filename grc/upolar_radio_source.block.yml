# SPDX-License-Identifier: GPL-3.0-or-later
id: upolar_radio_source
label: SDR or File Source
category: '[Universal Polar]/Radios'
flags: [python, throttle]

parameters:
-   id: device
    label: Device
    dtype: string
    default: 'file:upolar.cf32'
-   id: sample_rate
    label: Sample Rate
    dtype: real
    default: 'samp_rate'
-   id: frequency
    label: Frequency (Hz)
    dtype: real
    default: '433.92e6'
-   id: gain
    label: Gain (dB)
    dtype: real
    default: '0'

outputs:
-   domain: stream
    dtype: complex

asserts:
- ${ upolar.dialogs.accepts(upolar.radio.check, device, sample_rate) }

templates:
    imports: from gnuradio import upolar
    make: |-
        upolar.radio_source(
            ${device},
            ${sample_rate},
            ${frequency},
            ${gain})
    callbacks:
    - set_frequency(${frequency})
    - set_gain(${gain})

documentation: >-
    Takes samples from a radio through SoapySDR, or from a file. One string chooses, so a
    flowgraph can switch on its command line.


    Device: a SoapySDR string that names a driver, such as driver=rtlsdr; only that driver is
    tried. Or file:PATH, in the format that its name shows, and otherwise as raw complex64. It
    warns if the radio chooses other settings.


    A file is read once, as fast as the flowgraph takes it.


    A source and a sink on one half-duplex radio take turns: only bursts are sent, and the source
    gives zeros meanwhile.

file_format: 1
