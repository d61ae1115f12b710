# SPDX-License-Identifier: GPL-3.0-or-later
id: upolar_modem_tx
label: Universal Polar Transmitter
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
    options: ['bpsk', 'qpsk', '16qam', '64qam']
    option_labels: ['BPSK', 'QPSK', '16-QAM', '64-QAM']
    hide: ${ 'none' if preset == 'none' else 'all' }
-   id: rate
    label: Code Rate
    dtype: real
    default: '0.5'
    hide: ${ 'none' if preset == 'none' and 'auto' == (code_file if code == 'file' else code) else 'all' }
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
-   id: amplitude
    label: Amplitude
    dtype: real
    default: '0.5'
-   id: continuous
    label: When Idle
    dtype: bool
    default: 'False'
    options: ['False', 'True']
    option_labels: ['Send nothing', 'Send zeros']
-   id: sender
    label: Sender
    dtype: int
    default: '0'
    hide: ${ 'part' if preset != 'none' or code == 'auto' else 'all' }
-   id: packed
    label: Packet Bits
    dtype: bool
    default: 'True'
    options: ['False', 'True']
    option_labels: [Unpacked, Packed]
    hide: part

inputs:
-   domain: message
    id: in
    optional: true

outputs:
-   domain: stream
    dtype: ${ samples }

asserts:
- ${ preset != 'none' or upolar.dialogs.code_is_known(code, code_file) }
- ${ modulation.lower() in ('bpsk', 'qpsk', '16qam', '64qam') }
- ${ 2 <= sps <= (64 if preset == 'none' and 'auto' != (code_file if code == 'file' else code) else 100000) }
- ${ (0.2 if preset == 'none' and 'auto' != (code_file if code == 'file' else code) else 0.1) <= rolloff <= 0.5 }
- ${ samples == 'complex' or preset != 'none' or 'auto' == (code_file if code == 'file' else code) }
- ${ preset == 'none' or sample_rate >= 8000 }
- ${ samples == 'complex' or upolar.waveform.settings(None if preset == 'none' else str(preset), sample_rate, audio_centre=audio_centre, **(dict(sps=sps, rolloff=rolloff) if preset == 'none' else dict())).audio_centre > 0 }
- ${ preamble in (0, 64, 128, 256, 512, 1024) }
- ${ 4 <= pilot_spacing <= 64 }
- ${ preset != 'none' or 'auto' == (code_file if code == 'file' else code) or (modulation.lower() in ('bpsk', 'qpsk') and sps == int(sps)) }
- ${ 0.1 <= rate <= 0.9 }
- ${ 0 <= sender <= 255 }
- ${ 1e-20 <= amplitude <= 1e20 }

templates:
    imports: from gnuradio import upolar
    make: |-
        upolar.modem_tx(
        % if preset != 'none':
            preset='${preset}',
        % elif code == 'auto':
            'auto',
            ${modulation},
            ${sps},
            ${rolloff},
            rate=${rate},
        % else:
            ${ code_file if code == 'file' else repr(str(code)) },
            ${modulation},
            ${sps},
            ${rolloff},
            preamble=${preamble},
            pilot_spacing=${pilot_spacing},
        % if code == 'file':
            rate=${rate} if ${code_file} == 'auto' else None,
        % endif
        % endif
        % if preset != 'none' or samples == 'float':
            sample_rate=${sample_rate},
        % endif
        % if samples == 'float':
            audio_centre=${audio_centre},
        % endif
        % if preset != 'none' or code == 'auto':
            sender=${sender},
        % endif
            amplitude=${amplitude},
            continuous=${continuous},
            packed=${packed})

documentation: >-
    Turns PDUs of up to 64 KiB into I/Q or audio. Each packet is one burst, tagged with
    tx_sob, tx_eob, packet_len and its metadata. Any other message is reported and dropped.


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


    Amplitude: the rms of the signal. At 0.5 its peaks stay below 1.


    When Idle: send zeros for a sink that needs an unbroken stream. Something after this block
    must then set the pace.


    Sender: 0 to 255. Receivers count losses for each sender apart.


    Packet Bits: packed is plain bytes. Unpacked is one bit per byte, in multiples of eight.

file_format: 1
