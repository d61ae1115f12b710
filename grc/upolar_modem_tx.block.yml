# SPDX-License-Identifier: GPL-3.0-or-later
id: upolar_modem_tx
label: Universal Polar Transmitter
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
    options: ['bpsk', 'qpsk', '16qam', '64qam']
    option_labels: ['BPSK', 'QPSK', '16-QAM', '64-QAM']
    hide: ${ 'none' if preset == 'none' or override == 'change' else 'all' }
-   id: rate
    label: Code Rate
    dtype: real
    default: '0.5'
    hide: ${ 'none' if (override == 'change' if preset != 'none' else 'auto' == (code_file if code == 'file' else code)) else 'all' }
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
-   id: burst_pilot_spacing
    label: Burst Pilot Spacing
    dtype: int
    default: '0'
    options: ['0', '8', '12', '24', '64']
    option_labels: [Default, '8', '12', '24', '64']
    hide: ${ 'part' if preset != 'none' or 'auto' == (code_file if code == 'file' else code) else 'all' }
-   id: repeats
    label: Header Repeats
    dtype: int
    default: '0'
    options: ['0', '1', '2', '3', '4', '6', '10', '16', '24']
    option_labels: [Default, '1', '2', '3', '4', '6', '10', '16', '24']
    hide: ${ 'part' if preset != 'none' or 'auto' == (code_file if code == 'file' else code) else 'all' }
-   id: peak
    label: Peak/RMS Limit
    dtype: raw
    default: None
    hide: ${ 'part' if preset != 'none' or 'auto' == (code_file if code == 'file' else code) else 'all' }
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
-   id: queue_limit
    label: Queue Limit (Bytes)
    dtype: int
    default: '1073741824'
    hide: part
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
- ${ upolar.dialogs.builds() }

templates:
    imports: from gnuradio import upolar
    make: |-
        upolar.modem_tx(
        % if preset != 'none':
            preset='${preset}',
        % else:
            ${ code_file if code == 'file' else repr(str(code)) },
            sps=${sps},
        % endif
        % if preset == 'none' or override == 'change':
            modulation=${modulation},
            rolloff=${rolloff},
        % endif
        % if preset != 'none' or code == 'auto':
        % if preset == 'none' or override == 'change':
            rate=${rate},
        % endif
            pilot_spacing=${burst_pilot_spacing} or None,
            repeats=${repeats} or None,
            peak=${peak},
            sender=${sender},
        % elif code == 'file':
            preamble=${preamble},
            **(dict(rate=${rate}, pilot_spacing=${burst_pilot_spacing} or ${pilot_spacing},
                    repeats=${repeats} or None, peak=${peak})
               if ${code_file} == 'auto' else dict(pilot_spacing=${pilot_spacing})),
        % else:
            preamble=${preamble},
            pilot_spacing=${pilot_spacing},
        % endif
        % if preset != 'none' or samples == 'float':
            sample_rate=${sample_rate},
        % endif
        % if samples == 'float':
            audio_centre=${audio_centre},
        % endif
            amplitude=${amplitude},
            continuous=${continuous},
            queue_limit=${queue_limit},
            packed=${packed})
    callbacks:
    - set_amplitude(${amplitude})
    - |-
        % if (override == 'change' if preset != 'none' else code == 'auto'):
        set_modulation(${modulation})\
        % elif preset == 'none' and code == 'file':
        set_modulation(${modulation}) if ${code_file} == 'auto' else None\
        % endif
    - |-
        % if (override == 'change' if preset != 'none' else code == 'auto'):
        set_rate(${rate})\
        % elif preset == 'none' and code == 'file':
        set_rate(${rate}) if ${code_file} == 'auto' else None\
        % endif

cpp_templates:
    includes: ['#include <gnuradio/upolar/modem_blocks.h>']
    declarations: |-
        % if preset != 'none' or code == 'auto' or code == 'file' and code_file.strip('"' + "'") == 'auto':
        upolar::waveform_transmitter::sptr ${id};
        % else:
        upolar::frame_transmitter::sptr ${id};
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
        % endif
        % if preset == 'none' or override == 'change':
            settings.sampling.rolloff = ${rolloff};
            settings.bits_per_symbol = upolar::bits_per_symbol(${cpp(modulation)});
            settings.rate = ${rate};
        % endif
        % if samples == 'float':
            upolar::set_audio_centre(settings, ${sample_rate}, ${audio_centre});
        % endif
        % if burst_pilot_spacing != '0':
            settings.pilot_spacing = ${burst_pilot_spacing};
        % endif
        % if repeats != '0':
            settings.repeats = ${repeats};
        % endif
        % if peak != 'None':
            settings.peak = ${peak};
        % endif
            settings.sender = ${sender};
            this->${id} = upolar::waveform_transmitter::make(
                settings, ${cpp(continuous)}, ${cpp(packed)});
        }
        % else:
        this->${id} = upolar::frame_transmitter::make(
            ${ cpp(code_file if code == 'file' else repr(str(code))) },
            upolar::bits_per_symbol(${cpp(modulation)}), ${sps}, ${rolloff}, ${preamble},
            ${pilot_spacing}, ${cpp(continuous)}, ${cpp(packed)});
        % endif
        this->${id}->set_amplitude(${amplitude});
        this->${id}->set_queue_limit(${queue_limit});
    callbacks:
    - set_amplitude(${amplitude})
    - |-
        <%! from gnuradio.upolar.dialogs import cpp %>\
        % if (override == 'change' if preset != 'none' else preset != 'none' or code == 'auto' or code == 'file' and code_file.strip('"' + "'") == 'auto'):
        set_bits_per_symbol(upolar::bits_per_symbol(${cpp(modulation)}))\
        % endif
    - |-
        <%! from gnuradio.upolar.dialogs import cpp %>\
        % if (override == 'change' if preset != 'none' else preset != 'none' or code == 'auto' or code == 'file' and code_file.strip('"' + "'") == 'auto'):
        set_rate(${rate})\
        % endif
    packages: [gnuradio-upolar]
    link: ['gnuradio::gnuradio-upolar']

documentation: >-
    Turns PDUs of up to 64 KiB into I/Q or audio. Each packet is one burst, tagged with
    tx_sob, tx_eob, packet_len and its metadata. Any other message is reported and dropped.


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


    Burst Pilot Spacing and Header Repeats: the same with auto or a preset, and the copies of each
    header. By default they suit the modulation and rate.


    Amplitude: the rms of the signal. Peak/RMS Limit is 0 for none, or None for the preset's or 2.


    Amplitude, and with auto or a preset Modulation and Code Rate, can change while the flowgraph
    runs, from the next packet on.


    Queue Limit: a packet that would take the queue past this is reported, counted and dropped.


    When Idle: send zeros for a sink that needs an unbroken stream. Something after this block
    must then set the speed.


    Sender: 0 to 255. Receivers count losses for each sender apart.


    Packet Bits: packed is plain bytes. Unpacked is one bit per byte, in multiples of eight.

file_format: 1
