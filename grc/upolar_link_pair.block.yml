# SPDX-License-Identifier: GPL-3.0-or-later
id: upolar_link_pair
label: Universal Polar Link Pair
category: '[Universal Polar]/Simulation'
flags: [show_id, python]

parameters:
-   id: preset
    label: Preset
    dtype: enum
    default: "'hf-wide'"
    options: [None, $quoted_presets]
    option_labels: [None, $preset_labels]
-   id: sps
    label: Samples/Symbol
    dtype: real
    default: '4'
    hide: ${ 'none' if str(preset) == 'None' else 'all' }
-   id: sample_rate
    label: Sample Rate
    dtype: real
    default: '8000'
-   id: channel
    label: Channel
    dtype: string
    default: awgn
    options: [awgn, good, poor, disturbed, impulse, fade, dicode]
    option_labels: [Noise, 'HF good (0.5 ms, 0.1 Hz)', 'HF poor (2 ms, 1 Hz)',
        'HF disturbed (4 ms, 2 Hz)', Impulses, Fades, An echo]
-   id: snr_db
    label: ${ 'Es/N0 (dB)' if str(preset) == 'None' else 'SNR in 3 kHz (dB)' }
    dtype: real
    default: '10'
-   id: offset
    label: Tuning Error (Hz)
    dtype: real
    default: '0'
    hide: part
-   id: recording
    label: Interference
    dtype: file_open
    default: ''
    hide: ${ 'none' if recording else 'part' }
-   id: interference_db
    label: Interference over Signal (dB)
    dtype: real
    default: '-10'
    hide: ${ 'none' if recording else 'all' }
-   id: test_traffic
    label: Test Traffic
    dtype: bool
    default: 'False'
    options: ['False', 'True']
    option_labels: ['No', From A to B]
-   id: seed
    label: Seed
    dtype: int
    default: '0'
    hide: part
-   id: turnaround
    label: Turnaround (s)
    dtype: raw
    default: None
    category: Timing
    hide: part
-   id: key_delay
    label: Key Delay (s)
    dtype: raw
    default: None
    category: Timing
    hide: part
-   id: latency
    label: Latency (s)
    dtype: raw
    default: None
    category: Timing
    hide: part
-   id: max_burst
    label: Longest Burst (s)
    dtype: raw
    default: None
    category: Timing
    hide: part
-   id: patience
    label: Give Up After (s)
    dtype: raw
    default: None
    category: Timing
    hide: part
-   id: options
    label: Other Link Options
    dtype: raw
    default: '{}'
    category: Advanced
    hide: part

inputs:
-   domain: message
    id: a_in
    optional: true
-   domain: message
    id: b_in
    optional: true

outputs:
-   label: air
    domain: stream
    dtype: complex
-   domain: message
    id: a_out
    optional: true
-   domain: message
    id: b_out
    optional: true
-   domain: message
    id: a_undelivered
    optional: true
-   domain: message
    id: b_undelivered
    optional: true
-   domain: message
    id: a_status
    optional: true
-   domain: message
    id: b_status
    optional: true
-   domain: message
    id: a_events
    optional: true
-   domain: message
    id: b_events
    optional: true
-   domain: message
    id: stats
    optional: true

asserts:
- ${ upolar.dialogs.builds() }

templates:
    imports: from gnuradio import upolar
    make: |-
        upolar.link_pair(
            ${channel}, ${snr_db}, preset=${preset}, sps=${sps if str(preset) == 'None' else None},
            sample_rate=${sample_rate}, offset=${offset}, recording=${recording},
            interference_db=${interference_db}, test_traffic=${test_traffic}, seed=${seed},
            seconds=dict(turnaround=${turnaround}, key_delay=${key_delay}, latency=${latency},
                         max_burst=${max_burst}, patience=${patience}), **${options})
    callbacks:
    - set_snr_db(${snr_db})
    - set_interference_db(${interference_db})

documentation: >-
    Two link stations, A and B, and the channel between them, on simulated time. PDUs on 'a_in' come
    out of 'b_out' once and in order, and those on 'b_in' out of 'a_out'.


    'air' is the frequency as B has it. Time goes by as it is read: a Throttle after it sets the
    speed, and a Head ends the run.


    Channel also takes a string such as impulsive:good_run=400,bad_run=20,sigma_good=1,sigma_bad=8,
    whose runs are in symbols. The SNR sets the noise of its good state, and the bad state keeps
    its ratio to that. Interference is a recording, replayed sample for sample in a loop.
    Its level and the SNR can follow a slider.


    Test Traffic keeps A busy with random messages. 'stats' gives the bit/s of the last minute to a
    QT GUI Dial Gauge. A time of None is the link's default.

file_format: 1
