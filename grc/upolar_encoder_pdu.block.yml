# SPDX-License-Identifier: GPL-3.0-or-later
id: upolar_encoder_pdu
label: Universal Polar PDU Encoder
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
-   id: fragments
    label: Fragments
    dtype: bool
    default: 'False'
    options: ['False', 'True']
    option_labels: ['No', 'Yes']
    hide: part

inputs:
-   domain: message
    id: in
    optional: true

outputs:
-   domain: message
    id: out
    optional: true

asserts:
- ${ upolar.dialogs.builds() }

templates:
    imports: from gnuradio import upolar
    make: |-
        upolar.encoder_pdu(
            ${ code_file if code == 'file' else repr(str(code)) },
            packed=${packed},
            fragments=${fragments})

cpp_templates:
    includes: ['#include <gnuradio/upolar/encoder_pdu.h>']
    declarations: upolar::encoder_pdu::sptr ${id};
    make: |-
        <%! from gnuradio.upolar.dialogs import cpp %>\
        this->${id} = upolar::encoder_pdu::make(
            ${ cpp(code_file if code == 'file' else repr(str(code))) },
            ${cpp(packed)},
            ${cpp(fragments)});
    packages: [gnuradio-upolar]
    link: ['gnuradio::gnuradio-upolar']

documentation: >-
    Encodes PDUs of 0 to 65536 bytes. Each gives a PDU with the code bits of all its frames, one
    per byte, and the same metadata. Any other message is reported and dropped.


    Code: a ready-made code, named by its length and its rate in hundredths, or "Variable, name or
    file" for a Code variable's id, a name such as nr-uci:k=30,n=45, or a file from `upolar design`.
    Both ends must use the same.


    Packet Bits: packed is plain bytes. Unpacked is one bit per byte, in multiples of eight.


    Fragments: give one PDU per frame instead of one per packet.

file_format: 1
