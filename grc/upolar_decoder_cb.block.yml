# SPDX-License-Identifier: GPL-3.0-or-later
id: upolar_decoder_cb
label: Universal Polar Symbol Decoder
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
-   id: list_size
    label: List Size
    dtype: int
    default: '32'
-   id: adaptive
    label: Adaptive List
    dtype: bool
    default: 'True'
    options: ['False', 'True']
    option_labels: ['No', 'Yes']
    hide: part
-   id: precise
    label: Precise
    dtype: bool
    default: 'False'
    options: ['False', 'True']
    option_labels: ['No', 'Yes']
    hide: part
-   id: method
    label: Method
    dtype: enum
    default: default
    options: [default, multistage, parity, blind]
    option_labels: [Default, Multistage, Parity, Blind]
    hide: part
-   id: threads
    label: Threads
    dtype: int
    default: '1'
    hide: part
-   id: work_budget
    label: Work Budget
    dtype: real
    default: '0'
    hide: part
-   id: packed
    label: Output Bits
    dtype: bool
    default: 'True'
    options: ['False', 'True']
    option_labels: [Unpacked, Packed]
-   id: keep_failed
    label: Failed Frames
    dtype: bool
    default: 'False'
    options: ['False', 'True']
    option_labels: [Drop, Keep]
    hide: part

inputs:
-   domain: stream
    dtype: complex
-   domain: message
    id: command
    optional: true

outputs:
-   domain: stream
    dtype: byte
-   domain: message
    id: frames
    optional: true
-   domain: message
    id: model
    optional: true
-   domain: message
    id: stats
    optional: true

asserts:
- ${ upolar.dialogs.builds() }

templates:
    imports: |-
        from gnuradio import digital
        from gnuradio import upolar
    make: |-
        upolar.decoder_cb(
            ${ code_file if code == 'file' else repr(str(code)) },
            ${constellation},
            ${list_size},
            adaptive=${adaptive},
            precise=${precise},
            method='${method}',
            threads=${threads},
            work_budget=${work_budget},
            packed=${packed},
            keep_failed=${keep_failed})
    callbacks:
    - set_list_size(${list_size})

cpp_templates:
    includes: ['#include <gnuradio/upolar/decoder_cb.h>']
    declarations: upolar::decoder_cb::sptr ${id};
    make: |-
        <%!
        from gnuradio.upolar.constellations import cpp_points
        from gnuradio.upolar.dialogs import cpp
        %>\
        this->${id} = upolar::decoder_cb::make(
            ${ cpp(code_file if code == 'file' else repr(str(code))) },
            ${cpp_points(constellation())},
            ${list_size},
            upolar::decoder_options{${cpp(adaptive)}, ${cpp(precise)}, "${method}",
                ${threads}, ${work_budget}},
            ${cpp(packed)},
            ${cpp(keep_failed)});
    callbacks:
    - set_list_size(${list_size})
    packages: [gnuradio-upolar]
    link: ['gnuradio::gnuradio-upolar']

documentation: >-
    Decodes the Symbol Encoder's stream, at one sample a symbol. Put your matched filter and symbol
    timing before it, and no AGC, Costas loop, equaliser or frame sync: it finds its frames, and
    learns gain, carrier, fading, echoes and impulses. The carrier may be off by 3% of the symbol
    rate. Each frame's first item has the tags crc_ok and list_size, and the first of a lock has sync.


    Code: a ready-made code, named by its length and its rate in hundredths, or "Variable, name or
    file" for a Code variable's id, a name such as nr-uci:k=30,n=45, or a file from `upolar design`.
    Both ends must use the same.


    Constellation: a Constellation Object of 2, 4, ... 256 points, a list of points, or one of the
    Gray-coded 'bpsk', 'qpsk', '8psk', '16qam', '64qam' and '256qam'. Both ends must use the same.


    List Size: 1 to 4096 paths. With Adaptive List, the list and the channel's estimate improve
    only while the CRC fails.


    Precise, Method, Threads, Work Budget and Output Bits: as in the Universal Polar Decoder.


    Failed Frames: Keep gives the best guess of each frame that was found but failed.


    Port "command" takes a pair or dictionary with the key list_size.


    Port "frames" gives each frame's equalised symbols, for a QT GUI Constellation Sink of type
    Complex Message. Port "model" gives esn0_db, carrier_offset, paths and swapped.


    Port "stats" gives the counters and snr_db.

file_format: 1
