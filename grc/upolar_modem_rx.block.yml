# SPDX-License-Identifier: GPL-3.0-or-later
id: upolar_modem_rx
label: Universal Polar Receiver
category: '[Universal Polar]/Modem'
flags: [python]

parameters:
-   id: preset
    label: Preset
    dtype: enum
    default: none
    options: [none, $presets]
    option_labels: ['None', 'HF wide (1.7 kHz)', 'HF narrow (730 Hz)']
-   id: code
    label: Code
    dtype: enum
    default: auto
    options: [auto, $codes, file]
    hide: ${ 'none' if preset == 'none' else 'all' }
-   id: code_file
    label: Code File
    dtype: file_open
    default: ''
    hide: ${ 'none' if preset == 'none' and code == 'file' else 'all' }
-   id: modulation
    label: Modulation
    dtype: string
    default: 'bpsk'
    options: ['bpsk', 'qpsk']
    option_labels: ['BPSK', 'QPSK']
    hide: ${ 'none' if preset == 'none' and code != 'auto' else 'all' }
-   id: sps
    label: Samples/Symbol
    dtype: real
    default: '4'
    hide: ${ 'none' if preset == 'none' else 'all' }
-   id: samples
    label: Samples
    dtype: enum
    default: complex
    options: [complex, float]
    option_labels: [I/Q, Real audio]
    hide: part
-   id: sample_rate
    label: Sample Rate
    dtype: real
    default: '48000'
    hide: ${ 'none' if preset != 'none' or samples == 'float' else 'all' }
-   id: audio_centre
    label: Audio Centre (Hz)
    dtype: real
    default: '1500'
    hide: ${ 'none' if samples == 'float' else 'all' }
-   id: rolloff
    label: Roll-off
    dtype: real
    default: '0.35'
    hide: ${ 'part' if preset == 'none' else 'all' }
-   id: preamble
    label: Preamble
    dtype: int
    default: '0'
    options: ['0', '64', '128', '256', '512', '1024']
    option_labels: ['Default', '64', '128', '256', '512', '1024']
    hide: ${ 'part' if preset == 'none' and code != 'auto' else 'all' }
-   id: pilot_spacing
    label: Pilot Spacing
    dtype: int
    default: '32'
    hide: ${ 'part' if preset == 'none' and code != 'auto' else 'all' }
-   id: max_offset
    label: Max Carrier Offset
    dtype: real
    default: '0.05'
    hide: ${ 'none' if preset == 'none' else 'all' }
-   id: channel
    label: Channel
    dtype: string
    default: auto
    options: [auto, llr, $channels]
    hide: ${ 'none' if preset == 'none' and code != 'auto' else 'all' }
-   id: list_size
    label: List Size
    dtype: int
    default: '32'
    hide: ${ 'none' if preset == 'none' else 'all' }
-   id: adaptive
    label: Adaptive List
    dtype: bool
    default: 'True'
    options: ['False', 'True']
    option_labels: ['No', 'Yes']
    hide: ${ 'part' if preset == 'none' and code != 'auto' else 'all' }
-   id: precise
    label: Precise
    dtype: bool
    default: 'False'
    options: ['False', 'True']
    option_labels: ['No', 'Yes']
    hide: ${ 'part' if preset == 'none' and code != 'auto' else 'all' }
-   id: method
    label: Method
    dtype: enum
    default: default
    options: [default, exact, multistage, parity, blind]
    option_labels: [Default, Exact, Multistage, Parity, Blind]
    hide: ${ 'part' if preset == 'none' and code != 'auto' else 'all' }
-   id: threads
    label: Threads
    dtype: int
    default: '1'
    hide: ${ 'part' if preset == 'none' and code != 'auto' else 'all' }
-   id: work_budget
    label: Work Budget
    dtype: real
    default: '0'
    hide: ${ 'part' if preset == 'none' and code != 'auto' else 'all' }
-   id: packed
    label: Packet Bits
    dtype: bool
    default: 'True'
    options: ['False', 'True']
    option_labels: [Unpacked, Packed]
    hide: part

inputs:
-   domain: stream
    dtype: ${ samples }
-   domain: message
    id: command
    optional: true

outputs:
-   domain: message
    id: out
    optional: true
-   domain: message
    id: fail
    optional: true
-   domain: message
    id: model
    optional: true
-   domain: message
    id: frames
    optional: true

asserts:
- ${ preset != 'none' or upolar.dialogs.code_is_known(code, code_file) }
- ${ preset != 'none' or upolar.dialogs.channel_is_known(channel, 'auto', 'llr') }
- ${ preset != 'none' or upolar.dialogs.method_and_list_suit_code(code, code_file, channel, method, list_size, threads) }
- ${ 1 <= list_size <= 4096 }
- ${ 1 <= threads <= 64 }
- ${ work_budget == 0 or work_budget >= 1 }
- ${ modulation.lower() in ('bpsk', 'qpsk', '16qam', '64qam') }
- ${ 2 <= sps <= (64 if preset == 'none' and 'auto' != (code_file if code == 'file' else code) else 100000) }
- ${ (0.2 if preset == 'none' and 'auto' != (code_file if code == 'file' else code) else 0.1) <= rolloff <= 0.5 }
- ${ samples == 'complex' or preset != 'none' or 'auto' == (code_file if code == 'file' else code) }
- ${ preset == 'none' or sample_rate >= 8000 }
- ${ samples == 'complex' or upolar.waveform.settings(None if preset == 'none' else str(preset), sample_rate, audio_centre=audio_centre, **(dict(sps=sps, rolloff=rolloff) if preset == 'none' else dict())).audio_centre > 0 }
- ${ preamble in (0, 64, 128, 256, 512, 1024) }
- ${ 4 <= pilot_spacing <= 64 }
- ${ 0 <= max_offset <= (0.2 if preset == 'none' and 'auto' != (code_file if code == 'file' else code) else 4) }

templates:
    imports: from gnuradio import upolar
    make: |-
        upolar.modem_rx(
        % if preset != 'none':
            preset='${preset}',
        % elif code == 'auto':
            'auto',
            sps=${sps},
            rolloff=${rolloff},
            max_offset=${max_offset},
        % else:
            ${ code_file if code == 'file' else repr(str(code)) },
            ${modulation},
            ${sps},
            ${rolloff},
            preamble=${preamble},
            pilot_spacing=${pilot_spacing},
            max_offset=${max_offset},
            channel=${channel},
            adaptive=${adaptive},
            precise=${precise},
            method='${method}',
            threads=${threads},
            work_budget=${work_budget},
        % endif
        % if preset != 'none' or samples == 'float':
            sample_rate=${sample_rate},
        % endif
        % if samples == 'float':
            audio_centre=${audio_centre},
        % endif
        % if preset == 'none':
            list_size=${list_size},
        % endif
            packed=${packed})
    callbacks:
    - set_channel(${ channel if preset == 'none' and code != 'auto' else repr('auto') })
    - set_list_size(${list_size})

documentation: >-
    Finds and decodes the packets of a Universal Polar Transmitter, at any gain and phase. Good
    packets go to "out" and failed ones to "fail", with sequence, missing, esn0_db,
    carrier_offset, clock_offset and start as metadata. "frames" gives the symbols of each frame or
    burst. With auto or a preset, "model" gives the gain of each path over the burst.


    Preset: settings for fading HF paths, at any Sample Rate from 8000 up.


    Code: auto fits a code to each packet, and a header tells the receiver which, and the
    modulation. Both ends need only the same symbol rate and roll-off. Any other choice gives the
    first waveform, in BPSK or QPSK, where both ends must also use the same code, modulation,
    preamble and pilot spacing. It is a ready-made code, or "file" for one from `upolar design`.
    Code File also takes a variable that holds a path, a name or "auto".


    Samples: I/Q around 0 Hz, or with auto or a preset, real audio around Audio Centre.


    Preamble: symbols before each frame. The default is 256 for BPSK and 128 for QPSK.


    Pilot Spacing: one symbol in so many is a pilot, from 4 to 64. Denser pilots follow faster
    fading.


    Max Carrier Offset: as a fraction of the symbol rate, up to 4, or 0.2 with a named code. A wider
    search takes more CPU time.


    Channel: what the decoder assumes about the soft symbols. auto learns it.


    List Size, Adaptive List, Precise, Method, Threads, Work Budget, Packet Bits and the ports
    "command" and "model" are those of the Universal Polar PDU Decoder. With auto or a preset, the
    list cannot be raised above its first size while the flowgraph runs.

file_format: 1
