/* SPDX-License-Identifier: GPL-3.0-or-later */
/*
 * An ALSA plug-in for a sound card that has only 44.1 kHz, in real time. It records silence, and
 * appends what it plays to the file "played" as 16-bit integers. Like a card, it can run dry.
 */
#define PIC /* or ALSA's macros make a plug-in for static linking */
#include <alsa/asoundlib.h>
#include <alsa/pcm_external.h>
#include <sys/timerfd.h>

enum { RATE = 44100, TICK = 5000000 /* nanoseconds */ };

typedef struct {
    snd_pcm_ioplug_t plug;
    double started;
    snd_pcm_uframes_t written;
} card;

static double now(void)
{
    struct timespec time;
    clock_gettime(CLOCK_MONOTONIC, &time);
    return (double)time.tv_sec + 1e-9 * (double)time.tv_nsec;
}

static int start(snd_pcm_ioplug_t *plug)
{
    ((card *)plug)->started = now();
    return 0;
}

static int stop(snd_pcm_ioplug_t *plug)
{
    ((card *)plug)->started = 0;
    ((card *)plug)->written = 0;
    return 0;
}

static snd_pcm_sframes_t pointer(snd_pcm_ioplug_t *plug)
{
    const card *self = (card *)plug;
    const snd_pcm_uframes_t place =
        self->started > 0 ? (snd_pcm_uframes_t)((now() - self->started) * RATE) : 0;
    const int is_playing = plug->stream == SND_PCM_STREAM_PLAYBACK;
    return place > self->written + (is_playing ? 0 : plug->buffer_size) ? -EPIPE
                                                                        : (snd_pcm_sframes_t)place;
}

static snd_pcm_sframes_t transfer(snd_pcm_ioplug_t *plug, const snd_pcm_channel_area_t *areas,
                                  snd_pcm_uframes_t offset, snd_pcm_uframes_t count)
{
    int16_t *samples = (int16_t *)areas->addr + offset;
    if (plug->stream == SND_PCM_STREAM_PLAYBACK) {
        FILE *file = fopen("played", "ab");
        if (!file || fwrite(samples, sizeof *samples, count, file) != count || fclose(file))
            abort();
    } else {
        memset(samples, 0, count * sizeof *samples);
    }
    ((card *)plug)->written += count;
    return (snd_pcm_sframes_t)count;
}

static int poll_events(snd_pcm_ioplug_t *plug, struct pollfd *polled, unsigned count,
                       unsigned short *events)
{
    uint64_t ticks;
    const int has_ticked = count > 0 && read(polled->fd, &ticks, sizeof ticks) > 0;
    *events = !has_ticked ? 0 : plug->stream == SND_PCM_STREAM_PLAYBACK ? POLLOUT : POLLIN;
    return 0;
}

static int close_card(snd_pcm_ioplug_t *plug)
{
    close(plug->poll_fd);
    free(plug);
    return 0;
}

static const snd_pcm_ioplug_callback_t CALLBACKS = {.start = start,
                                                    .stop = stop,
                                                    .prepare = stop,
                                                    .pointer = pointer,
                                                    .transfer = transfer,
                                                    .poll_revents = poll_events,
                                                    .close = close_card};

static void fix(snd_pcm_ioplug_t *plug, int parameter, unsigned value)
{
    snd_pcm_ioplug_set_param_list(plug, parameter, 1, &value);
}

SND_PCM_PLUGIN_DEFINE_FUNC(mock)
{
    card *self = calloc(1, sizeof *self);
    if (!self)
        return -ENOMEM;
    snd_pcm_ioplug_t *plug = &self->plug;
    *plug = (snd_pcm_ioplug_t){.version = SND_PCM_IOPLUG_VERSION,
                               .name = "mock",
                               .flags = SND_PCM_IOPLUG_FLAG_BOUNDARY_WA,
                               .poll_fd = timerfd_create(CLOCK_MONOTONIC, TFD_NONBLOCK),
                               .poll_events = POLLIN,
                               .callback = &CALLBACKS};
    timerfd_settime(plug->poll_fd, 0, &(struct itimerspec){{0, TICK}, {0, TICK}}, NULL);
    const int status = snd_pcm_ioplug_create(plug, name, stream, mode);
    if (status < 0) {
        close_card(plug);
        return status;
    }
    fix(plug, SND_PCM_IOPLUG_HW_ACCESS, SND_PCM_ACCESS_RW_INTERLEAVED);
    fix(plug, SND_PCM_IOPLUG_HW_FORMAT, SND_PCM_FORMAT_S16);
    fix(plug, SND_PCM_IOPLUG_HW_CHANNELS, 1);
    fix(plug, SND_PCM_IOPLUG_HW_RATE, RATE);
    snd_pcm_ioplug_set_param_minmax(plug, SND_PCM_IOPLUG_HW_PERIOD_BYTES, 64, 1 << 16);
    snd_pcm_ioplug_set_param_minmax(plug, SND_PCM_IOPLUG_HW_PERIODS, 2, 64);
    *pcmp = plug->pcm;
    return 0;
}

SND_PCM_PLUGIN_SYMBOL(mock)
