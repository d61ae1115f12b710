# SPDX-License-Identifier: GPL-3.0-or-later
id: upolar_encoder_bb
label: Universal Polar Encoder
category: '[Universal Polar]/Streams'
flags: [python, cpp]

parameters:
-   id: code
    label: Code
    dtype: enum
    default: universal-4096-r33
    options: [file, $codes]
    option_labels: ["Variable, name or file"]
-   id: code_file
    label: Variable, Name or File
    dtype: file_open
    default: ''
    hide: ${ 'none' if code == 'file' else 'all' }
-   id: packed
    label: Input Bits
    dtype: bool
    default: 'True'
    options: ['False', 'True']
    option_labels: [Unpacked, Packed]

inputs:
-   domain: stream
    dtype: byte

outputs:
-   domain: stream
    dtype: byte

asserts:
- ${ upolar.dialogs.builds() }

templates:
    imports: from gnuradio import upolar
    make: |-
        upolar.encoder_bb(
            ${ code_file if code == 'file' else repr(str(code)) },
            packed=${packed})

cpp_templates:
    includes: ['#include <gnuradio/upolar/encoder_bb.h>']
    declarations: upolar::encoder_bb::sptr ${id};
    make: |-
        <%! from gnuradio.upolar.dialogs import cpp %>\
        this->${id} = upolar::encoder_bb::make(
            ${ cpp(code_file if code == 'file' else repr(str(code))) },
            ${cpp(packed)});
    packages: [gnuradio-upolar]
    link: ['gnuradio::gnuradio-upolar']

documentation: >-
    Encodes a stream: k payload bits in, n code bits out, one per byte. Tags move to the first
    item of their frame. When a finite input ends mid-frame, zeros complete the frame.


    Code: a ready-made code, named by its length and its rate in hundredths, or "Variable, name or
    file" for a Code variable's id, a name such as nr-uci:k=30,n=45, or a file from `upolar design`.
    Both ends must use the same.


    Input Bits: unpacked is one bit per byte. Packed is eight, MSB first, for any k.

file_format: 1
