# SPDX-License-Identifier: GPL-3.0-or-later
id: upolar_recording_sink
label: Recording Sink
category: '[Universal Polar]/Files'
flags: [python]

parameters:
-   id: path
    label: File
    dtype: file_save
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
-   id: rate
    label: Sample Rate
    dtype: real
    default: '48000'
-   id: pcm
    label: WAV and SigMF
    dtype: bool
    default: 'False'
    options: ['False', 'True']
    option_labels: [Floats, 16-bit integers]
    hide: part

inputs:
-   domain: stream
    dtype: ${ samples }

asserts:
- ${ upolar.dialogs.accepts(upolar.samples.check_waveform, path, None if format == 'auto' else str(format), samples == 'float', rate) }

templates:
    imports: from gnuradio import upolar
    make: |-
        upolar.recording_sink(
            ${path},
            ${ None if format == 'auto' else repr(str(format)) },
            rate=${rate},
            audio=${ samples == 'float' },
            pcm=${pcm})

documentation: >-
    Records a stream as WAV, SigMF, or raw samples, by the file's name unless Format says. A raw
    file whose name says nothing holds 32-bit floats. "-" is standard output. In integers, 1 is the
    whole range, and clipping is reported.


    Sample Rate: noted in a WAV or SigMF file.

file_format: 1
