/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "decoding/decoder_block.h"

#include "decoding/commands.h"

namespace gr::upolar
{

namespace
{

/* Models go out at most this often, and take at most one part in so many of the block's time. */
constexpr int MODEL_TIME_SHARE = 20;

pmt::pmt_t model_message(const upolar_channel *model, const upolar_input_law *law, uint64_t frame)
{
    upolar_information information{};
    upolar_error error{};
    if (upolar_channel_information(model, law, &information, &error) != UPOLAR_OK)
        throw_error(error);
    const string_handle json(checked(upolar_channel_to_json, model));
    const std::string text = json.get();
    pmt::pmt_t message = pmt::make_dict();
    const auto add = [&](const char *key, const pmt::pmt_t &value) {
        message = pmt::dict_add(message, pmt::mp(key), value);
    };
    /* Bytes, because symbols are never freed, and every model has another text. */
    add("channel", pmt::init_u8vector(text.size(), reinterpret_cast<const uint8_t *>(text.data())));
    add("frame", pmt::from_uint64(frame));
    add("states", pmt::from_long(upolar_channel_states(model)));
    add("information_rate", pmt::from_double(information.rate));
    return message;
}

} // namespace

void warn_if_inverted(const std::vector<frame_result> &results, warning &alarm, gr::logger &logger)
{
    if (std::any_of(results.begin(), results.end(), [](auto &result) { return result.inverted; }))
        alarm(logger, "inverted polarity: a frame that failed passes its CRC once negated. A "
                      "positive sample must mean 1; multiply the input by -1");
}

void warn_if_failed(const std::vector<frame_result> &results, warning &alarm, gr::logger &logger)
{
    const auto failed =
        std::count_if(results.begin(), results.end(), [](auto &result) { return !result.ok; });
    warn_if_failed(failed, alarm, logger);
}

void warn_if_failed(size_t failed, warning &alarm, gr::logger &logger, const char *advice)
{
    if (failed > 0)
        alarm(logger, std::to_string(failed) + (failed == 1 ? " frame" : " frames") +
                          " failed to decode, so the output has wrong bits. If that goes on, "
                          "check the code at both ends, or choose one of a lower rate" +
                          advice);
}

decoder_block::decoder_block(const std::string &code, const std::string &channel, int list_size,
                             const decoder_options &options)
    : decoder_pool(code, channel, list_size, options),
      d_encoder(checked(upolar_encoder_create, this->code())), d_codeword(n())
{
    const pmt::pmt_t command_port = pmt::mp("command");
    message_port_register_in(command_port);
    set_msg_handler(command_port, [this](const pmt::pmt_t &command) {
        obey_command(
            command, d_bad_command, *d_logger, [this](int size) { set_list_size(size); },
            [this](const std::string &channel_given) { set_channel(channel_given); });
    });
    message_port_register_out(d_model_port);
    message_port_register_out(d_stats.name);
}

const std::vector<frame_result> &decoder_block::decode_and_report(const float *const *frames,
                                                                  size_t count, uint8_t *payload)
{
    const auto &results = decode(frames, count, payload);
    warn_if_inverted(results, d_inverted, *d_logger);
    const auto passed =
        std::find_if(results.begin(), results.end(), [](auto &result) { return result.ok; });
    if (const size_t i = passed - results.begin(); i < results.size())
        measure(frames[i], payload + i * k());
    publish(false);
    return results;
}

void decoder_block::measure(const float *y, const uint8_t *payload)
{
    if (!d_stats.wants_snr(*this))
        return;
    upolar_encode(d_encoder.get(), payload, d_codeword.data());
    d_stats.set_snr(upolar_snr_db(y, d_codeword.data(), n()));
}

void decoder_block::publish(bool end)
{
    if (end || std::chrono::steady_clock::now() >= d_next_model)
        publish_model();
    if (!end && !d_stats.is_due(*this))
        return;
    /* A message of zeros would only hold back the first that has news. */
    const counter_map totals = counters();
    if (std::any_of(totals.begin(), totals.end(), [](auto &total) { return total.second > 0; }))
        d_stats.publish(*this, totals, end);
}

void decoder_block::publish_model()
{
    const upolar_channel *model =
        pmt::is_null(message_subscribers(d_model_port)) ? nullptr : take_model();
    if (!model)
        return;
    const auto start = std::chrono::steady_clock::now();
    try {
        message_port_pub(d_model_port, model_message(model, upolar_code_describe(code())->law,
                                                     decoder_pool::counters().at("frames")));
    } catch (const std::exception &error) {
        d_bad_model(*d_logger, std::string("the model was not published: ") + error.what());
    }
    const auto cost = std::chrono::steady_clock::now() - start;
    d_next_model =
        start + std::max<std::chrono::nanoseconds>(REPORT_PERIOD, MODEL_TIME_SHARE * cost);
}

} // namespace gr::upolar
