/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "base/text.h"

#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/error.h"

#define PIPE_PATIENCE_MS 2000

static void fail_system(const char *path, upolar_error *error)
{
    char reason[128] = "unknown error";
    (void)strerror_r(errno, reason, sizeof reason);
    upolar_fail(error, UPOLAR_ERROR_IO, "cannot read '%s': %s",
                upolar_text_show(upolar_text_span(path)).text, reason);
}

/* A named pipe gets a moment to find its writer; without one it then reads as empty. */
static int open_without_hanging(const char *path)
{
    const int file = open(path, O_RDONLY | O_NONBLOCK | O_CLOEXEC | O_NOCTTY);
    if (file < 0)
        return file;
    struct stat status;
    if (fstat(file, &status) == 0 && S_ISFIFO(status.st_mode))
        (void)poll(&(struct pollfd){.fd = file, .events = POLLIN}, 1, PIPE_PATIENCE_MS);
    (void)fcntl(file, F_SETFL, 0);
    return file;
}

static char *read_all(int file, const char *path, size_t limit, size_t *size, upolar_error *error)
{
    char *bytes = NULL;
    size_t room = 0;
    for (*size = 0; *size <= limit;) {
        if (*size == room) {
            room = room > limit / 2 ? limit + 1 : 2 * room + 4096;
            char *larger = realloc(bytes, room + 1);
            if (!larger) {
                free(bytes);
                upolar_fail_memory(error);
                return NULL;
            }
            bytes = larger;
        }
        const ssize_t got = read(file, bytes + *size, room - *size);
        if (got == 0) {
            bytes[*size] = '\0';
            return bytes;
        }
        if (got < 0 && errno != EINTR) {
            fail_system(path, error);
            free(bytes);
            return NULL;
        }
        *size += got > 0 ? (size_t)got : 0;
    }
    free(bytes);
    upolar_fail(error, UPOLAR_ERROR_LIMIT, "'%s' is larger than the limit of %zu bytes",
                upolar_text_show(upolar_text_span(path)).text, limit);
    return NULL;
}

char *upolar_text_read_file(const char *path, size_t limit, size_t *size, upolar_error *error)
{
    const int file = open_without_hanging(path);
    if (file < 0) {
        fail_system(path, error);
        return NULL;
    }
    char *bytes = read_all(file, path, limit, size, error);
    close(file);
    return bytes;
}

typedef struct {
    size_t width; /* bytes in a code unit */
    bool big_endian;
} encoding;

/* Without a mark, the zeros around the first character, which is ASCII in JSON, tell. */
static encoding detect(const uint8_t *b, size_t size)
{
    if (size >= 4 && !b[0] && !b[1])
        return (encoding){4, true};
    if (size >= 4 && !b[2] && !b[3])
        return (encoding){4, false};
    if (size >= 2 && (!b[0] || (b[0] == 0xFE && b[1] == 0xFF)))
        return (encoding){2, true};
    if (size >= 2 && (!b[1] || (b[0] == 0xFF && b[1] == 0xFE)))
        return (encoding){2, false};
    return (encoding){1, false};
}

static uint32_t unit_at(const uint8_t *bytes, encoding form)
{
    uint32_t unit = 0;
    for (size_t i = 0; i < form.width; i++)
        unit = unit << 8 | bytes[form.big_endian ? i : form.width - 1 - i];
    return unit;
}

static char *put_utf8(char *out, uint32_t point)
{
    static const uint8_t lead[] = {0, 0xC0, 0xE0, 0xF0};
    const int extra = (point >= 0x80) + (point >= 0x800) + (point >= 0x10000);
    *out++ = (char)(lead[extra] | point >> 6 * extra);
    for (int i = extra - 1; i >= 0; i--)
        *out++ = (char)(0x80 | (point >> 6 * i & 0x3F));
    return out;
}

/* Returns the offset of the first byte that is not text: `size` if all are. */
static size_t transcode(const uint8_t *bytes, size_t size, encoding form, char *out)
{
    size_t at = 0;
    for (uint32_t previous = 0; at + form.width <= size; at += form.width) {
        uint32_t point = unit_at(bytes + at, form);
        if (form.width == 2 && point >> 10 == 0x36 && at + 4 <= size &&
            unit_at(bytes + at + 2, form) >> 10 == 0x37) {
            at += 2;
            point = 0x10000 + ((point & 0x3FF) << 10 | (unit_at(bytes + at, form) & 0x3FF));
        }
        if (point == 0 || point > 0x10FFFF || point >> 11 == 0x1B)
            break;
        if (point == '\r')
            *out++ = '\n';
        else if (point != '\n' || previous != '\r')
            out = form.width == 1 ? (*out = (char)point, out + 1) : put_utf8(out, point);
        previous = point;
    }
    *out = '\0';
    return at;
}

char *upolar_text_decode(const void *bytes, size_t size, upolar_error *error)
{
    const encoding form = detect(bytes, size);
    char *text = calloc(form.width == 2 ? size / 2 * 3 + 1 : size + 1, 1);
    if (!text) {
        upolar_fail_memory(error);
        return NULL;
    }
    const size_t end = transcode(bytes, size, form, text);
    if (end != size) {
        free(text);
        upolar_fail(error, UPOLAR_ERROR_INVALID, "not text: binary data at byte %zu", end);
        return NULL;
    }
    const text_span kept = upolar_text_trim(upolar_text_span(text));
    /* Leading line ends stay, so that messages give the right line number. */
    for (char *c = text; c < kept.start; c++)
        *c = *c == '\n' ? '\n' : ' ';
    text[(size_t)(kept.start - text) + kept.length] = '\0';
    return text;
}
