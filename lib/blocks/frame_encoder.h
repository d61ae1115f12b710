/* SPDX-License-Identifier: GPL-3.0-or-later */
#ifndef UPOLAR_BLOCKS_FRAME_ENCODER_H
#define UPOLAR_BLOCKS_FRAME_ENCODER_H

#include "handles.h"

namespace gr::upolar
{

/* A code with its encoder. */
class frame_encoder
{
public:
    explicit frame_encoder(const std::string &code)
        : d_code(open_code(code)), d_encoder(checked(upolar_encoder_create, d_code.get()))
    {
    }

    size_t n() const { return upolar_code_n(d_code.get()); }
    size_t k() const { return upolar_code_k(d_code.get()); }

    void encode(const uint8_t *payload, size_t frames, uint8_t *code_bits)
    {
        for (size_t i = 0; i < frames; i++)
            upolar_encode(d_encoder.get(), payload + i * k(), code_bits + i * n());
    }

private:
    code_handle d_code;
    encoder_handle d_encoder;
};

} // namespace gr::upolar

#endif
