# SPDX-License-Identifier: GPL-3.0-or-later
id: upolar_radio_sink
label: SDR or File Sink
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
-   id: length_tag
    label: Length Tag
    dtype: string
    default: 'packet_len'
    hide: part

inputs:
-   domain: stream
    dtype: complex

asserts:
- ${ upolar.dialogs.accepts(upolar.radio.check, device, sample_rate) }

templates:
    imports: from gnuradio import upolar
    make: |-
        upolar.radio_sink(
            ${device},
            ${sample_rate},
            ${frequency},
            ${gain},
            ${length_tag})
    callbacks:
    - set_frequency(${frequency})
    - set_gain(${gain})

documentation: >-
    Sends samples to a radio through SoapySDR, or to a file. One string chooses, so a flowgraph
    can switch on its command line.


    Device: a SoapySDR string that names a driver, such as driver=hackrf; only that driver is
    tried. Or file:PATH, in the format that its name shows, and otherwise as raw complex64.


    Length Tag: it marks bursts. Zeros push each one, and the end of the input, out of the driver.


    It warns if the radio chooses other settings, and clips peaks past 1 with a warning.


    A source and a sink on one half-duplex radio take turns: only bursts are sent, and the source
    gives zeros meanwhile.

file_format: 1
