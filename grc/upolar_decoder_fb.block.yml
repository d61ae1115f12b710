# SPDX-License-Identifier: GPL-3.0-or-later
id: upolar_decoder_fb
label: Universal Polar Decoder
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
-   id: channel
    label: Channel
    dtype: string
    default: auto
    options: [auto, llr, $channels]
-   id: list_size
    label: List Size
    dtype: int
    default: '8'
-   id: sync
    label: Frame Sync
    dtype: bool
    default: 'False'
    options: ['False', 'True']
    option_labels: ['Off', 'On']
-   id: sync_tag
    label: Sync Tag
    dtype: string
    default: ''
    hide: ${ 'none' if sync_tag else 'part' }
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
    options: [default, exact, multistage, parity, blind]
    option_labels: [Default, Exact, Multistage, Parity, Blind]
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

inputs:
-   domain: stream
    dtype: float
-   domain: message
    id: command
    optional: true

outputs:
-   domain: stream
    dtype: byte
-   domain: message
    id: model
    optional: true
-   domain: message
    id: stats
    optional: true

asserts:
- ${ upolar.dialogs.builds() }

templates:
    imports: from gnuradio import upolar
    make: |-
        upolar.decoder_fb(
            ${ code_file if code == 'file' else repr(str(code)) },
            ${channel},
            ${list_size},
            adaptive=${adaptive},
            precise=${precise},
            method='${method}',
            threads=${threads},
            work_budget=${work_budget},
            packed=${packed},
            sync=${sync},
            sync_tag=${sync_tag})
    callbacks:
    - set_channel(${channel})
    - set_list_size(${list_size})

cpp_templates:
    includes: ['#include <gnuradio/upolar/decoder_fb.h>']
    declarations: upolar::decoder_fb::sptr ${id};
    make: |-
        <%! from gnuradio.upolar.dialogs import cpp %>\
        this->${id} = upolar::decoder_fb::make(
            ${ cpp(code_file if code == 'file' else repr(str(code))) },
            ${cpp(channel)},
            ${list_size},
            upolar::decoder_options{${cpp(adaptive)}, ${cpp(precise)}, "${method}",
                ${threads}, ${work_budget}},
            ${cpp(packed)},
            ${cpp(sync)},
            ${cpp(sync_tag)});
    callbacks:
    - <%! from gnuradio.upolar.dialogs import cpp %>set_channel(${cpp(channel)})
    - set_list_size(${list_size})
    packages: [gnuradio-upolar]
    link: ['gnuradio::gnuradio-upolar']

documentation: >-
    Decodes a stream: n samples in, k payload bits out. Each frame's first item has the tags
    crc_ok and list_size, and the tags of the frame's samples. A failed frame gives the best
    guess. Samples left over when a finite input ends are reported and dropped.


    Code: a ready-made code, named by its length and its rate in hundredths, or "Variable, name or
    file" for a Code variable's id, a name such as nr-uci:k=30,n=45, or a file from `upolar design`.
    Both ends must use the same.


    Channel: auto learns it from the samples, and llr takes log-likelihood ratios. Choose a
    reference channel, or type a string such as awgn:sigma=0.8 or the path of a channel file.
    A positive sample means 1.


    List Size: 1 to 4096 paths. With Adaptive List, the list grows only while the CRC fails.


    Frame Sync: turn it on behind a real demodulator. It finds the frame edge and the polarity
    from the code itself, and again after a slip. The first frame of each lock has the tag sync,
    and without a lock nothing comes out. Off, the first sample must start a frame.


    Sync Tag: the key of your own correlator's tags, if one marks each frame's first sample.
    Frame Sync then finds only the polarity.


    Precise: no arithmetic shortcuts.


    Method: Default suits the code. Exact is the paper's decoder, and Parity that of the
    universal codes. Blind ignores the channel's memory.


    Threads: frames decoded at once. They still come out in order.


    Work Budget: the mean number of list paths that a frame may cost, or 0 for no limit. It
    keeps a run of hopeless frames, or a search of noise, from stalling a live receiver.


    Output Bits: unpacked is one bit per byte. Packed is eight, MSB first, for any k.


    Port "command" takes a pair or dictionary with the keys channel and list_size. Changes take
    effect at a frame edge.


    Port "model" gives what auto has learnt: channel, states, information_rate and frame.


    Port "stats" gives the counters and snr_db. A QT GUI Dial Gauge shows snr_db as it is, and any
    counter through Meta to Pair.

file_format: 1
