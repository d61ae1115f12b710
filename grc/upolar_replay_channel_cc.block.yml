# SPDX-License-Identifier: GPL-3.0-or-later
id: upolar_replay_channel_cc
label: Replay Channel
category: '[Universal Polar]/Channels'
flags: [python]

parameters:
-   id: path
    label: Recording
    dtype: file_open
    default: ''
-   id: format
    label: Format
    dtype: enum
    default: 'auto'
    options: ['auto', 'float32', 'float64', 'int8', 'uint8', 'int16', 'wav', 'sigmf', 'complex64',
        'cu8', 'cs8', 'cs16', 'cf64']
    hide: part
-   id: mode
    label: Replay As
    dtype: enum
    default: 'interference'
    options: ['interference', 'gain', 'envelope']
    option_labels: ['Interference', 'Gain', 'Envelope']
-   id: level
    label: Level
    dtype: real
    default: '1'
-   id: hold
    label: Hold
    dtype: int
    default: '1'
-   id: start
    label: Start
    dtype: int
    default: '0'
    hide: part

inputs:
-   domain: stream
    dtype: complex

outputs:
-   domain: stream
    dtype: complex

asserts:
- ${ upolar.dialogs.accepts(upolar.replay.check_settings, path, str(mode), level, hold, start) }

templates:
    imports: from gnuradio import upolar
    make: |-
        upolar.replay_channel_cc(
            ${path},
            '${mode}',
            ${level},
            hold=${hold},
            start=${start},
            format=${ None if format == 'auto' else repr(str(format)) })
    callbacks:
    - set_level(${level})

documentation: >-
    Loops a recording over a complex stream. Interference adds it, Gain multiplies by it, and
    Envelope multiplies by its magnitude.


    Recording: real or I/Q samples, as WAV, SigMF, or raw with a name such as .cu8, .cs16, .cf32
    or .f32. Format overrides the name. A copy is kept in a temporary file. NaN and infinite
    samples count as 0.


    Level: the rms that the recording is scaled to. It can be changed while the flowgraph runs.


    Hold: the samples that each recorded value lasts.


    Start: the first recorded value to use.

file_format: 1
