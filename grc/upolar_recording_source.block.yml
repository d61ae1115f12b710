# SPDX-License-Identifier: GPL-3.0-or-later
id: upolar_recording_source
label: Recording Source
category: '[Universal Polar]/Files'
flags: [python]

parameters:
-   id: path
    label: File
    dtype: file_open
    default: ''
-   id: samples
    label: Samples
    dtype: enum
    default: complex
    options: [complex, float]
    option_labels: [I/Q, Real audio]
-   id: format
    label: Format
    dtype: enum
    default: auto
    options: [auto, wav, sigmf, cf32, cf64, cs16, cs8, cu8, float32, float64, int16, int8, uint8]
    hide: part
-   id: repeat
    label: Repeat
    dtype: bool
    default: 'False'
    options: ['False', 'True']
    option_labels: ['No', 'Yes']

outputs:
-   domain: stream
    dtype: ${ samples }

asserts:
- ${ upolar.dialogs.accepts(upolar.recording_blocks.check_source, path, None if format == 'auto' else str(format), samples == 'float') }

templates:
    imports: from gnuradio import upolar
    make: |-
        upolar.recording_source(
            ${path},
            ${ None if format == 'auto' else repr(str(format)) },
            repeat=${repeat},
            audio=${ samples == 'float' })

documentation: >-
    Plays a recording: WAV, SigMF, or raw with a name such as .cu8, .cs16 or .cf32. Format
    overrides the name; a raw file whose name says nothing holds 32-bit floats. "-" is standard
    input. In integers, 1 is the whole range.


    Samples: I/Q takes a WAV file's two channels as I and Q, and real audio takes its first.

file_format: 1
