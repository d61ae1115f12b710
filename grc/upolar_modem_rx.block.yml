# SPDX-License-Identifier: GPL-3.0-or-later
id: upolar_modem_rx
label: Universal Polar Receiver
category: '[Universal Polar]/Modem'
flags: [python, cpp]

parameters:
-   id: preset
    label: Preset
    dtype: enum
    default: none
    options: [none, $presets]
    option_labels: [None, $preset_labels]
-   id: override
    label: Preset's Settings
    dtype: enum
    default: keep
    options: [keep, change]
    option_labels: [Keep, Change]
    hide: ${ 'all' if preset == 'none' else 'part' }
-   id: code
    label: Code
    dtype: enum
    default: auto
    options: [auto, file, $codes]
    option_labels: [auto, "Variable, name or file"]
    hide: ${ 'none' if preset == 'none' else 'all' }
-   id: code_file
    label: Variable, Name or File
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
    hide: ${ 'none' if preset != 'none' or samples == 'float' else 'part' }
-   id: audio_centre
    label: Audio Centre (Hz)
    dtype: real
    default: '1500'
    hide: ${ 'none' if samples == 'float' else 'all' }
-   id: rolloff
    label: Roll-off
    dtype: real
    default: '0.35'
    hide: ${ 'part' if preset == 'none' or override == 'change' else 'all' }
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
    dtype: raw
    default: None
    hide: ${ 'none' if preset == 'none' or override == 'change' else 'all' }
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
    hide: ${ 'none' if preset == 'none' or override == 'change' else 'all' }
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
    hide: part
-   id: work_budget
    label: Work Budget
    dtype: real
    default: '0'
    hide: part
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
-   domain: message
    id: stats
    optional: true

asserts:
- ${ upolar.dialogs.builds() }

templates:
    imports: from gnuradio import upolar
    make: |-
        upolar.modem_rx(
        % if preset != 'none':
            preset='${preset}',
        % else:
            ${ code_file if code == 'file' else repr(str(code)) },
            sps=${sps},
        % endif
        % if preset == 'none' and code != 'auto':
            modulation=${modulation},
            preamble=${preamble},
            pilot_spacing=${pilot_spacing},
            channel=${channel},
            adaptive=${adaptive},
            precise=${precise},
            method='${method}',
        % endif
        % if preset == 'none' or override == 'change':
            rolloff=${rolloff},
            max_offset=${max_offset},
            list_size=${list_size},
        % endif
        % if samples == 'float':
            audio_centre=${audio_centre},
        % endif
            sample_rate=${sample_rate},
            threads=${threads},
            work_budget=${work_budget},
            packed=${packed})
    callbacks:
    - set_channel(${ channel if preset == 'none' and code != 'auto' else repr('auto') })
    - set_list_size(${list_size})

cpp_templates:
    includes: ['#include <gnuradio/upolar/modem_blocks.h>']
    declarations: |-
        % if preset != 'none' or code == 'auto' or code == 'file' and code_file.strip('"' + "'") == 'auto':
        upolar::waveform_receiver::sptr ${id};
        % else:
        upolar::frame_receiver::sptr ${id};
        % endif
    make: |-
        <%! from gnuradio.upolar.dialogs import cpp %>\
        % if preset != 'none' or code == 'auto' or code == 'file' and code_file.strip('"' + "'") == 'auto':
        {
        % if preset != 'none':
            upolar_waveform settings = upolar::preset_waveform("${preset}", ${sample_rate});
        % else:
            upolar_waveform settings = upolar_waveform_defaults();
            settings.sampling.sps = ${sps};
            settings.max_offset = upolar_default_max_offset(1.0 * (${sample_rate}) / (${sps}));
        % endif
        % if preset == 'none' or override == 'change':
            settings.sampling.rolloff = ${rolloff};
            settings.list_size = ${list_size};
        % if max_offset != 'None':
            settings.max_offset = ${max_offset};
        % endif
        % endif
        % if samples == 'float':
            upolar::set_audio_centre(settings, ${sample_rate}, ${audio_centre});
        % endif
            this->${id} = upolar::waveform_receiver::make(
                settings, ${cpp(packed)}, ${threads}, ${work_budget});
        }
        % else:
        this->${id} = upolar::frame_receiver::make(
            upolar::frame_demodulator::make(
                ${ cpp(code_file if code == 'file' else repr(str(code))) },
                upolar::bits_per_symbol(${cpp(modulation)}),
        % if max_offset == 'None':
                std::min(0.2, upolar_default_max_offset(1.0 * (${sample_rate}) / (${sps}))),
        % else:
                ${max_offset},
        % endif
                ${preamble}, ${pilot_spacing}, upolar_sampling{double(${sps}), ${rolloff}, 0}),
            upolar::decoder_pdu::make(
                ${ cpp(code_file if code == 'file' else repr(str(code))) },
                ${cpp(channel)}, ${list_size},
                upolar::decoder_options{${cpp(adaptive)}, ${cpp(precise)}, "${method}",
                    ${threads}, ${work_budget}},
                ${cpp(packed)}, true));
        % endif
    callbacks:
    - set_list_size(${list_size})
    - |-
        <%! from gnuradio.upolar.dialogs import cpp %>\
        % if not (preset != 'none' or code == 'auto' or code == 'file' and code_file.strip('"' + "'") == 'auto'):
        set_channel(${cpp(channel)})\
        % endif
    packages: [gnuradio-upolar]
    link: ['gnuradio::gnuradio-upolar']

documentation: >-
    Finds and decodes the packets of a Universal Polar Transmitter, at any gain and phase. Good
    packets go to "out" and failed ones to "fail", with sequence, missing, esn0_db,
    carrier_offset, clock_offset and start as metadata. "frames" gives the symbols of each frame or
    burst. With auto or a preset, "model" gives the gain of each path over the burst. "stats" gives
    the counters and the SNR, for a QT GUI Dial Gauge.


    Preset: a symbol rate, and settings to suit it, for HF or FM radios. Preset's Settings shows the
    fields that can then replace some of them.


    Code: auto fits a code to each packet, and a header tells the receiver which, and the
    modulation. Both ends need only the same symbol rate and roll-off. Any other choice gives the
    frame waveform, in BPSK or QPSK, where both ends must also use the same code, modulation,
    preamble and pilot spacing. It is a ready-made code, or "Variable, name or file" for a variable
    that holds a code or "auto", a name such as fitted:k=100,n=300, or a file from `upolar design`.


    Samples: I/Q around 0 Hz, or with auto or a preset, real audio around Audio Centre.


    Preamble: symbols before each frame. The default is 256 for BPSK and 128 for QPSK.


    Pilot Spacing: one symbol in so many is a pilot, from 4 to 64. Denser pilots follow faster
    fading.


    Max Carrier Offset: as a fraction of the symbol rate, up to 4, or 0.2 with a named code. None
    is 0.05, or 100 Hz at this Sample Rate if that is more. A wider search takes more CPU time.


    Channel: what the decoder assumes about the soft symbols. auto learns it.


    List Size, Adaptive List, Precise, Method, Threads, Work Budget, Packet Bits and the ports
    "command" and "model" are those of the Universal Polar PDU Decoder. With auto or a preset, the
    list cannot be raised above its first size while the flowgraph runs, and the Work Budget is for
    each symbol: with 3, the mean speed stays over half of that on long clean packets.

file_format: 1
