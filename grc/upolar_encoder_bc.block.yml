# SPDX-License-Identifier: GPL-3.0-or-later
id: upolar_encoder_bc
label: Universal Polar Symbol Encoder
category: '[Universal Polar]/Streams'
flags: [python, cpp]

parameters:
-   id: code
    label: Code
    dtype: enum
    default: universal-4096-r50
    options: [file, $codes]
    option_labels: ["Variable, name or file"]
-   id: code_file
    label: Variable, Name or File
    dtype: file_open
    default: ''
    hide: ${ 'none' if code == 'file' else 'all' }
-   id: constellation
    label: Constellation
    dtype: raw
    default: digital.constellation_qpsk()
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
    dtype: complex

asserts:
- ${ upolar.dialogs.builds() }

templates:
    imports: |-
        from gnuradio import digital
        from gnuradio import upolar
    make: |-
        upolar.encoder_bc(
            ${ code_file if code == 'file' else repr(str(code)) },
            ${constellation},
            packed=${packed})

cpp_templates:
    includes: ['#include <gnuradio/upolar/encoder_bc.h>']
    declarations: upolar::encoder_bc::sptr ${id};
    make: |-
        <%!
        from gnuradio.upolar.constellations import cpp_points
        from gnuradio.upolar.dialogs import cpp
        %>\
        this->${id} = upolar::encoder_bc::make(
            ${ cpp(code_file if code == 'file' else repr(str(code))) },
            ${cpp_points(constellation())},
            ${cpp(packed)});
    packages: [gnuradio-upolar]
    link: ['gnuradio::gnuradio-upolar']

documentation: >-
    Encodes a stream of bits into symbols for the Symbol Decoder, one in 16 of them known. Follow
    it with your own pulse filter. Tags move to the first item of their frame. When a finite input
    ends mid-frame, zeros complete the frame.


    Code: a ready-made code, named by its length and its rate in hundredths, or "Variable, name or
    file" for a Code variable's id, a name such as nr-uci:k=30,n=45, or a file from `upolar design`.
    Both ends must use the same.


    Constellation: a Constellation Object of 2, 4, ... 256 points, a list of points, or one of the
    Gray-coded 'bpsk', 'qpsk', '8psk', '16qam', '64qam' and '256qam'. Both ends must use the same.


    Input Bits: unpacked is one bit per byte. Packed is eight, MSB first, for any k.

file_format: 1
