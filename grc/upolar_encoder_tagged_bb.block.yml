# SPDX-License-Identifier: GPL-3.0-or-later
id: upolar_encoder_tagged_bb
label: Universal Polar Tagged Encoder
category: '[Universal Polar]/Packets'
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
    label: Packet Bits
    dtype: bool
    default: 'True'
    options: ['False', 'True']
    option_labels: [Unpacked, Packed]
-   id: length_tag
    label: Length Tag Key
    dtype: string
    default: packet_len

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
        upolar.encoder_tagged_bb(
            ${ code_file if code == 'file' else repr(str(code)) },
            packed=${packed},
            length_tag=${length_tag})

cpp_templates:
    includes: ['#include <gnuradio/upolar/encoder_tagged_bb.h>']
    declarations: upolar::encoder_tagged_bb::sptr ${id};
    make: |-
        <%! from gnuradio.upolar.dialogs import cpp %>\
        this->${id} = upolar::encoder_tagged_bb::make(
            ${ cpp(code_file if code == 'file' else repr(str(code))) },
            ${cpp(packed)},
            ${cpp(length_tag)});
    packages: [gnuradio-upolar]
    link: ['gnuradio::gnuradio-upolar']

documentation: >-
    Encodes a tagged stream of packets, of 0 to 65536 bytes, into code bits, one per byte. A
    packet's tags move to its first code bit. Packets need not fit the buffers. Items outside a
    packet, and packets cut short, are reported and dropped.


    Code: a ready-made code, named by its length and its rate in hundredths, or "Variable, name or
    file" for a Code variable's id, a name such as nr-uci:k=30,n=45, or a file from `upolar design`.
    Both ends must use the same.


    Packet Bits: packed is plain bytes. Unpacked is one bit per byte, in multiples of eight.

file_format: 1
