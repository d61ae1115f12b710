/* SPDX-License-Identifier: GPL-3.0-or-later */
#ifndef GNURADIO_UPOLAR_API_H
#define GNURADIO_UPOLAR_API_H

/*
 * Conventions of the block API.
 *
 * `code` is the name of a ready-made code, the path of a code file or a code file's text.
 * `channel` is a channel string, the path of a channel file or a channel file's text; decoders
 * also take "auto" and "llr". Bad arguments throw std::invalid_argument. Setters and getters may
 * be called from any thread.
 */

#define GR_UPOLAR_API __attribute__((visibility("default")))

#endif
