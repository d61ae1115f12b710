/* SPDX-License-Identifier: GPL-3.0-or-later */
/*
 * Stands in for libhackrf under the real SoapyHackRF, in real time, with files for the air.
 *
 * The environment names them. HACKRF_AIR gets what leaves the antenna, as signed 8-bit I/Q, each
 * sample at the place of its time since HACKRF_EPOCH on the monotonic clock. The receiver hears
 * another radio's such file, HACKRF_HEARS, weakened, off tune and in noise. Each start adds "rx
 * RATE" or "tx RATE" to HACKRF_TURNS.
 *
 * As in libhackrf, four transfers are in flight: starting fills them, and stopping cancels them.
 */
#include <libhackrf/hackrf.h>

#include <complex.h>
#include <fcntl.h>
#include <pthread.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>
#include <unistd.h>

enum { TRANSFERS = 4, SAMPLES = 131072, BYTES = 2 * SAMPLES, NOISE_STEPS = 32 };
#define PATH_GAIN 0.25F
#define OFFSET 1e-4F /* radians a sample: 32 Hz at 2 MS/s */

struct hackrf_device {
    int8_t buffer[BYTES];
    hackrf_sample_block_cb_fn callback;
    void *context;
    _Atomic double rate;
    atomic_bool is_streaming;
    int is_sending, air;
    int64_t next; /* the time of the next transfer's first sample, in samples */
    uint32_t noise;
    float complex carrier;
    pthread_t thread;
};

static hackrf_device radio = {.rate = 1e7, .carrier = PATH_GAIN};

static const char *setting(const char *name)
{
    const char *value = getenv(name);
    return value ? value : "";
}

static int64_t now(void)
{
    struct timespec time;
    clock_gettime(CLOCK_MONOTONIC, &time);
    const double epoch = strtod(setting("HACKRF_EPOCH"), NULL);
    return (int64_t)(((double)time.tv_sec + 1e-9 * (double)time.tv_nsec - epoch) * radio.rate);
}

static int8_t with_noise(float value)
{
    radio.noise = 1664525 * radio.noise + 1013904223;
    return (int8_t)(value + NOISE_STEPS * ((float)radio.noise * 0x1p-32F - 0.5F));
}

static void hear(void)
{
    memset(radio.buffer, 0, BYTES);
    if (radio.air >= 0 && pread(radio.air, radio.buffer, BYTES, 2 * radio.next) < 0)
        abort();
    const float complex turn = cexpf(I * OFFSET);
    for (int i = 0; i < BYTES; i += 2, radio.carrier *= turn) {
        const float complex sent = (float)radio.buffer[i] + I * (float)radio.buffer[i + 1];
        radio.buffer[i] = with_noise(crealf(sent * radio.carrier));
        radio.buffer[i + 1] = with_noise(cimagf(sent * radio.carrier));
    }
    radio.carrier *= PATH_GAIN / cabsf(radio.carrier);
}

/* A transfer to send is written ahead of its time, and taken back if it is cancelled. */
static void transfer(void)
{
    hackrf_transfer piece = {&radio, (uint8_t *)radio.buffer, BYTES,
                             BYTES,  radio.context,           radio.context};
    if (!radio.is_sending)
        hear();
    radio.callback(&piece);
    if (radio.is_sending && pwrite(radio.air, radio.buffer, BYTES, 2 * radio.next) != BYTES)
        abort();
    radio.next += SAMPLES;
}

static void *stream(void *unused)
{
    const int64_t lag = radio.is_sending ? -(TRANSFERS - 1) * SAMPLES : SAMPLES;
    while (radio.is_streaming)
        if (now() >= radio.next + lag)
            transfer();
        else
            nanosleep(&(struct timespec){.tv_nsec = 2000000}, NULL);
    return unused;
}

static int stop(void)
{
    if (atomic_exchange(&radio.is_streaming, 0)) {
        pthread_join(radio.thread, NULL);
        if (radio.is_sending && ftruncate(radio.air, 2 * now()))
            abort();
        close(radio.air);
    }
    return HACKRF_SUCCESS;
}

static int start(int is_sending, hackrf_sample_block_cb_fn callback, void *context)
{
    stop();
    FILE *turns = fopen(setting("HACKRF_TURNS"), "a");
    if (!turns || fprintf(turns, "%s %.0f\n", is_sending ? "tx" : "rx", radio.rate) < 0 ||
        fclose(turns))
        abort();
    radio.air = is_sending ? open(setting("HACKRF_AIR"), O_WRONLY | O_CREAT, 0644)
                           : open(setting("HACKRF_HEARS"), O_RDONLY | O_CREAT, 0644);
    radio.is_sending = is_sending;
    radio.callback = callback;
    radio.context = context;
    radio.next = now();
    for (int i = 0; is_sending && i < TRANSFERS; i++)
        transfer();
    radio.is_streaming = 1;
    return pthread_create(&radio.thread, NULL, stream, NULL) ? HACKRF_ERROR_THREAD : HACKRF_SUCCESS;
}

/* NOLINTBEGIN(misc-unused-parameters,readability-inconsistent-*) */
int hackrf_start_rx(hackrf_device *device, hackrf_sample_block_cb_fn callback, void *rx_ctx)
{
    return start(0, callback, rx_ctx);
}

int hackrf_start_tx(hackrf_device *device, hackrf_sample_block_cb_fn callback, void *tx_ctx)
{
    return start(1, callback, tx_ctx);
}

int hackrf_is_streaming(hackrf_device *device)
{
    return radio.is_streaming ? HACKRF_TRUE : HACKRF_ERROR_STREAMING_STOPPED;
}

int hackrf_set_sample_rate(hackrf_device *device, const double freq_hz)
{
    radio.rate = freq_hz;
    return HACKRF_SUCCESS;
}

hackrf_device_list_t *hackrf_device_list(void)
{
    static hackrf_device_list_t list = {.devicecount = 1};
    return &list;
}

void hackrf_device_list_free(hackrf_device_list_t *list) {}

#define ANSWER(type, name, result, ...)                                                            \
    type hackrf_##name(__VA_ARGS__)                                                                \
    {                                                                                              \
        return (result);                                                                           \
    }
ANSWER(int, stop_rx, stop(), hackrf_device *device)
ANSWER(int, stop_tx, stop(), hackrf_device *device)
ANSWER(int, close, HACKRF_SUCCESS, hackrf_device *device)
ANSWER(int, device_list_open, !(*device = &radio), hackrf_device_list_t *list, int index,
       hackrf_device **device)
ANSWER(int, open_by_serial, !(*device = &radio), const char *serial, hackrf_device **device)
ANSWER(int, board_id_read, *id = 0, hackrf_device *device, uint8_t *id)
ANSWER(int, version_string_read, *text = 0, hackrf_device *device, char *text, uint8_t size)
ANSWER(int, board_partid_serialno_read, !memset(id, 0, sizeof *id), hackrf_device *device,
       read_partid_serialno_t *id)
ANSWER(int, si5351c_read, *value = 0, hackrf_device *device, uint16_t number, uint16_t *value)
ANSWER(const char *, board_id_name, "mock", enum hackrf_board_id id)
ANSWER(const char *, error_name, "error", enum hackrf_error error)
ANSWER(uint32_t, compute_baseband_filter_bw, hertz, uint32_t hertz)
ANSWER(uint32_t, compute_baseband_filter_bw_round_down_lt, hertz, uint32_t hertz)
ANSWER(int, init, HACKRF_SUCCESS, void)
ANSWER(int, exit, HACKRF_SUCCESS, void)
ANSWER(int, set_freq, HACKRF_SUCCESS, hackrf_device *device, uint64_t hertz)
ANSWER(int, set_baseband_filter_bandwidth, HACKRF_SUCCESS, hackrf_device *device, uint32_t hertz)
ANSWER(int, set_amp_enable, HACKRF_SUCCESS, hackrf_device *device, uint8_t is_on)
ANSWER(int, set_antenna_enable, HACKRF_SUCCESS, hackrf_device *device, uint8_t is_on)
ANSWER(int, set_lna_gain, HACKRF_SUCCESS, hackrf_device *device, uint32_t gain)
ANSWER(int, set_vga_gain, HACKRF_SUCCESS, hackrf_device *device, uint32_t gain)
ANSWER(int, set_txvga_gain, HACKRF_SUCCESS, hackrf_device *device, uint32_t gain)
/* NOLINTEND(misc-unused-parameters,readability-inconsistent-*) */
