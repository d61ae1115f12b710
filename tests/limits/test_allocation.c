/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Fails each allocation of each call that makes any, and checks that no other call does. */

#include <upolar/upolar.h>

#include "heap.h"
#include "support/links.h"

#define STORED(name) TESTS_DIR "/stored/" name ".json"
#define COUNT(array) (sizeof(array) / sizeof *(array))
#define ROOM 4096

/* Makes its calls on `subject` and frees what they return. False if one of them failed. */
typedef bool (*scenario)(const char *subject, upolar_error *error);

static const char *const codes[] = {STORED("crc16"),     STORED("cascade"),
                                    STORED("checks"),    STORED("spread"),
                                    STORED("shortened"), STORED("shaped-markov-drawn")};
static const char *const channels[] = {
    "awgn", "burst", "dicode", "fade", "bec", STORED("channel-edges"), STORED("channel-outputs")};
static const char *const shapes[] = {"fast:6", "slow:0,2,0+fast:5", "slow:1,2,1+fast:3"};

/* Made while no allocation fails, for scenarios to use. */
static upolar_code *given_code;
static upolar_channel *given_channel;
static float samples[2 * ROOM];
static uint8_t bits[ROOM], more_bits[ROOM];
static double values[ROOM];

static void fail_each(scenario run, const char *subject)
{
    upolar_error error = {UPOLAR_OK, ""};
    heap_watch(HEAP_NEVER);
    if (!run(subject, &error))
        fail_msg("%s: %s", subject, error.message);
    assert_int_equal(heap_balance(), 0);
    const size_t total = heap_requests();
    assert_true(total > 0);

    for (size_t failing = 0; failing < total; failing++) {
        error = (upolar_error){UPOLAR_OK, ""};
        heap_watch(failing);
        const bool succeeded = run(subject, &error);
        const long leaked = heap_balance();
        heap_watch(HEAP_NEVER);
        if (succeeded || leaked || error.status != UPOLAR_ERROR_MEMORY || !error.message[0])
            fail_msg("%s, allocation %zu of %zu: succeeded %d, leaked %ld, status %d, '%s'",
                     subject, failing, total, succeeded, leaked, error.status, error.message);
        heap_watch(failing);
        assert_false(run(subject, NULL));
    }
    heap_watch(HEAP_NEVER);
}

static void give(const char *code, const char *channel)
{
    upolar_code_destroy(given_code);
    upolar_channel_destroy(given_channel);
    given_code = code ? upolar_code_open(code, NULL) : NULL;
    given_channel = channel ? open_channel(channel) : NULL;
    assert_true(!code || (given_code && upolar_code_describe(given_code)->phases <= ROOM));
}

/* Defines made_TYPE(object), which destroys the object and says whether there was one. */
#define DEFINE_MADE(type)                                                                          \
    static bool made_##type(upolar_##type *object)                                                 \
    {                                                                                              \
        const bool made = object != NULL;                                                          \
        upolar_##type##_destroy(object);                                                           \
        return made;                                                                               \
    }
DEFINE_MADE(baseband)
DEFINE_MADE(channel)
DEFINE_MADE(code)
DEFINE_MADE(decoder)
DEFINE_MADE(deframer)
DEFINE_MADE(demodulator)
DEFINE_MADE(encoder)
DEFINE_MADE(error_counter)
DEFINE_MADE(fading)
DEFINE_MADE(modulator)
DEFINE_MADE(simulator)
DEFINE_MADE(stream_reader)
DEFINE_MADE(stream_writer)
DEFINE_MADE(symbol_decoder)
DEFINE_MADE(symbol_encoder)
DEFINE_MADE(frame_sync)

static bool use_transform(const char *stages, upolar_error *error)
{
    upolar_transform *t = upolar_transform_create(stages, error);
    const bool done = t && !upolar_transform_forward(t, bits, more_bits, error) &&
                      !upolar_transform_inverse(t, bits, more_bits, error) &&
                      !upolar_transform_shortened_phases(t, 50, more_bits, error) &&
                      !upolar_guarantee_errors(t, 0.6, values, error) &&
                      !upolar_posteriors(t, given_channel, samples, bits, values, error);
    upolar_transform_destroy(t);
    return done;
}

static bool use_code(const char *source, upolar_error *error)
{
    upolar_code *code = upolar_code_open(source, error);
    char *text = code ? upolar_code_to_json(code, error) : NULL;
    const bool done = text && made_code(upolar_code_parse(text, strlen(text), error)) &&
                      made_code(upolar_code_copy(code, error)) &&
                      (upolar_code_standard(code) || /* which no roles describe */
                       made_code(upolar_code_create(upolar_code_describe(code), error))) &&
                      made_encoder(upolar_encoder_create(code, error));
    upolar_string_free(text);
    upolar_code_destroy(code);
    return done;
}

static bool use_imports(const char *stages, upolar_error *error)
{
    static const char list[] = "[0, 1, 2, 4]", ranking[] = "8\nawgn\n0.5\n7 6 5 3 4 2 1 0\n";
    static const size_t frozen[] = {0, 1, 2, 4};
    return made_code(upolar_code_from_frozen(stages, frozen, COUNT(frozen), 0, error)) &&
           made_code(upolar_import_frozen(list, strlen(list), stages, 0, error)) &&
           made_code(upolar_import_aff3ct(ranking, strlen(ranking), 0, 4, 0, error));
}

static bool use_channel(const char *source, upolar_error *error)
{
    static const double start[UPOLAR_MAX_STATES] = {1};
    static const upolar_input_law law = {1, {0.3, 0.6}};
    upolar_information information;
    upolar_channel *channel = upolar_channel_open(source, error);
    char *text = channel ? upolar_channel_to_json(channel, error) : NULL;
    const bool done = text && made_channel(upolar_channel_parse(text, strlen(text), error)) &&
                      made_channel(upolar_channel_copy(channel, error)) &&
                      made_channel(upolar_channel_with_start(channel, start, error)) &&
                      made_simulator(upolar_simulator_create(channel, 1, error)) &&
                      !upolar_channel_information_within(channel, &law, 0.1, &information, error);
    upolar_string_free(text);
    upolar_channel_destroy(channel);
    return done;
}

static bool use_decoders(const char *subject, upolar_error *error)
{
    (void)subject;
    return made_decoder(upolar_decoder_create(given_code, given_channel, NULL, error)) &&
           made_decoder(upolar_decoder_create(given_code, NULL, NULL, error)) &&
           made_decoder(upolar_decoder_create_for_likelihoods(given_code, 2, NULL, NULL, error));
}

static bool use_trial(const char *subject, upolar_error *error)
{
    (void)subject;
    upolar_tally tally = {0};
    upolar_trial *trial = upolar_trial_create(given_code, given_channel, NULL, NULL, error);
    const bool done = trial && !upolar_trial_run(trial, 1, 0, 1, UINT64_MAX, &tally, error) &&
                      !upolar_trial_run(trial, 2, 0, 1, UINT64_MAX, &tally, error);
    upolar_trial_destroy(trial);
    return done;
}

/* These calls are slow, so each is a scenario of its own, which a failure cuts short. */
static upolar_shape shape_of(const char *stages)
{
    return (upolar_shape){stages, 0, strcmp(stages, shapes[1]) == 0, 1};
}

static bool use_profile(const char *stages, upolar_error *error)
{
    const upolar_shape shape = shape_of(stages);
    return !upolar_design_profile(&shape, given_channel, 1.1, true, 1, values, error);
}

static bool use_design(const char *stages, upolar_error *error)
{
    const upolar_shape shape = shape_of(stages);
    const upolar_design_goal goal = {.payload = 20, .crc_bits = 8, .list_size = 8};
    double strain = 0;
    for (size_t phase = 0; phase < ROOM; phase++)
        values[phase] = -0.1 * (double)phase;
    return made_code(upolar_design_code(&shape, values, &goal, &strain, error));
}

static bool use_guarantee(const char *stages, upolar_error *error)
{
    return made_code(upolar_design_guaranteed(stages, 0.95, 0.1, 0, NULL, error));
}

static bool use_phase_errors(const char *subject, upolar_error *error)
{
    (void)subject;
    return !upolar_phase_errors(given_code, given_channel, UPOLAR_METHOD_DEFAULT, 1, values, error);
}

static bool use_fit(const char *subject, upolar_error *error)
{
    (void)subject;
    return made_channel(upolar_fit(samples, NULL, 1024, 0, NULL, error)) &&
           made_channel(upolar_fit(samples, bits, 1024, 2, NULL, error));
}

static void count_packet(void *context, const upolar_packet *packet)
{
    *(size_t *)context += packet->ok;
}

static const upolar_frame_format frame_format = {.n = 256, .bits_per_symbol = 1};
static const upolar_baseband_model baseband_model = {{40, 10}, {1, 0.2}, {0.1, 0.1}};

static bool use_links(const char *subject, upolar_error *error)
{
    (void)subject;
    return made_stream_writer(upolar_stream_writer_create(100, error)) &&
           made_stream_reader(upolar_stream_reader_create(100, error)) &&
           made_deframer(upolar_deframer_create(100, count_packet, NULL, error)) &&
           made_modulator(upolar_modulator_create(&frame_format, error)) &&
           made_demodulator(upolar_demodulator_create(&frame_format, 0.05, error)) &&
           made_baseband(upolar_baseband_create(&baseband_model, 1, error));
}

static void ignore_frame(void *context, const upolar_synced_frame *frame)
{
    (void)context;
    (void)frame;
}

static bool use_own_link(const char *subject, upolar_error *error)
{
    (void)subject;
    static const float qpsk[] = {1, 0, 0, 1, 0, -1, -1, 0};
    static const upolar_fading_model paths = {.size = sizeof paths, .echoes = 1, .delays = {0, 16}};
    upolar_decoder *decoder = upolar_decoder_create(given_code, given_channel, NULL, error);
    const bool synced =
        decoder &&
        made_frame_sync(upolar_frame_sync_create(decoder, NULL, ignore_frame, NULL, error));
    upolar_decoder_destroy(decoder);
    return synced &&
           made_symbol_encoder(upolar_symbol_encoder_create(given_code, qpsk, 4, error)) &&
           made_symbol_decoder(
               upolar_symbol_decoder_create(given_code, qpsk, 4, NULL, NULL, error)) &&
           made_fading(upolar_fading_create(&paths, 0, 0, error)) &&
           made_error_counter(upolar_error_counter_create(error));
}

static void test_codes_report_each_failure(void **state)
{
    (void)state;
    give(NULL, "burst");
    for (size_t i = 0; i < COUNT(shapes); i++)
        fail_each(use_transform, shapes[i]);
    for (size_t i = 0; i < COUNT(codes); i++)
        fail_each(use_code, codes[i]);
    fail_each(use_code, upolar_ready_made_name(0));
    fail_each(use_code, "nr-uci:k=12,n=300");
    fail_each(use_code, "nr-dci:k=40,n=216");
    fail_each(use_code, "fitted:k=100,n=300");
    fail_each(use_imports, "fast:3");
}

static void test_channels_report_each_failure(void **state)
{
    (void)state;
    for (size_t i = 0; i < COUNT(channels); i++)
        fail_each(use_channel, channels[i]);
    give(NULL, "impulse");
    upolar_simulator *simulator = upolar_simulator_create(given_channel, 1, NULL);
    random_bits(1, bits, ROOM);
    upolar_simulator_run(simulator, bits, ROOM, samples, NULL);
    upolar_simulator_destroy(simulator);
    fail_each(use_fit, "a fit");
}

static void test_decoders_report_each_failure(void **state)
{
    (void)state;
    for (size_t i = 0; i < COUNT(codes); i++) {
        give(codes[i], i % 2 ? "burst" : "awgn");
        fail_each(use_decoders, codes[i]);
    }
    give(codes[0], "impulse");
    fail_each(use_trial, "a trial");
    fail_each(use_links, "framing and the modem");
    fail_each(use_own_link, "the parts for a user's own link");
    give("nr-uci:k=361,n=2401", "awgn");
    fail_each(use_decoders, "a code in two segments");
}

static void test_designs_report_each_failure(void **state)
{
    (void)state;
    for (size_t i = 0; i < COUNT(shapes); i++) {
        give(NULL, i == 2 ? "burst" : "awgn");
        fail_each(use_profile, shapes[i]);
        fail_each(use_design, shapes[i]);
        fail_each(use_guarantee, shapes[i]);
    }
    give(codes[0], "awgn");
    fail_each(use_phase_errors, "phase errors");
}

static void test_spread_designs_for_memory_report_each_failure(void **state)
{
    (void)state;
    give(NULL, "burst");
    fail_each(use_profile, shapes[1]);
}

static void test_coding_allocates_nothing(void **state)
{
    (void)state;
    for (size_t i = 0; i < COUNT(codes) * 3; i++) {
        test_link over = link_open(upolar_code_open(codes[i / 3], NULL), channels[i % 3]);
        upolar_decoder *told = upolar_decoder_create(over.code, over.channel, NULL, NULL);
        upolar_decoder *learning = upolar_decoder_create(over.code, NULL, NULL, NULL);
        heap_watch(HEAP_NEVER);
        for (uint64_t frame = 0; frame < 12; frame++) {
            link_send(&over, frame);
            upolar_decode(told, over.y, over.decoded);
            upolar_decode(learning, over.y, over.decoded);
            upolar_decoder_is_inverted(told, over.y);
            upolar_decoder_channel(learning);
        }
        upolar_channel_likelihoods(over.channel, over.y, 16, samples);
        upolar_channel_smooth(over.channel, over.y, NULL, 16, samples);
        assert_int_equal(heap_requests(), 0);
        upolar_decoder_destroy(told);
        upolar_decoder_destroy(learning);
        link_close(&over);
    }
}

static void test_framing_allocates_nothing(void **state)
{
    (void)state;
    enum { K = 512, BYTES = 30 };
    size_t packets = 0;
    upolar_segment segment;
    upolar_stream_writer *writer = upolar_stream_writer_create(K, NULL);
    upolar_stream_reader *reader = upolar_stream_reader_create(K, NULL);
    upolar_deframer *deframer = upolar_deframer_create(K, count_packet, &packets, NULL);
    heap_watch(HEAP_NEVER);
    upolar_stream_write(writer, bits, BYTES, true, more_bits);
    assert_true(upolar_stream_read(reader, more_bits, true, &segment));
    assert_int_equal(upolar_packet_frame(bits, BYTES, 0, K, more_bits, NULL), UPOLAR_OK);
    upolar_deframer_push(deframer, more_bits, true);
    upolar_deframer_flush(deframer);
    assert_int_equal(packets, 1);
    assert_int_equal(heap_requests(), 0);
    upolar_stream_writer_destroy(writer);
    upolar_stream_reader_destroy(reader);
    upolar_deframer_destroy(deframer);
}

static void test_the_modem_allocates_nothing(void **state)
{
    (void)state;
    upolar_modulator *modulator = upolar_modulator_create(&frame_format, NULL);
    upolar_demodulator *demodulator = upolar_demodulator_create(&frame_format, 0.05, NULL);
    upolar_baseband *channel = upolar_baseband_create(&baseband_model, 1, NULL);
    float soft[256];
    upolar_frame_report report;
    size_t found = 0;
    heap_watch(HEAP_NEVER);
    memset(samples, 0, sizeof samples);
    upolar_modulate(modulator, bits, samples);
    upolar_baseband_run(channel, samples, ROOM, samples, NULL);
    for (size_t half_symbol = 0; half_symbol < 2 * ROOM; half_symbol++) {
        upolar_demodulator_push(demodulator, &samples[half_symbol / 2 * 2], 1);
        found += upolar_demodulator_pull(demodulator, soft, &report);
    }
    assert_int_equal(found, 1);
    assert_int_equal(heap_requests(), 0);
    upolar_modulator_destroy(modulator);
    upolar_demodulator_destroy(demodulator);
    upolar_baseband_destroy(channel);
}

int main(int argc, char **argv)
{
    const struct CMUnitTest slow_tests[] = {
        cmocka_unit_test(test_spread_designs_for_memory_report_each_failure),
    };
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(test_codes_report_each_failure),
        cmocka_unit_test(test_channels_report_each_failure),
        cmocka_unit_test(test_decoders_report_each_failure),
        cmocka_unit_test(test_designs_report_each_failure),
        cmocka_unit_test(test_coding_allocates_nothing),
        cmocka_unit_test(test_framing_allocates_nothing),
        cmocka_unit_test(test_the_modem_allocates_nothing),
    };
    const int failed = argc > 1 && strcmp(argv[1], "slow") == 0
                           ? cmocka_run_group_tests(slow_tests, NULL, NULL)
                           : cmocka_run_group_tests(tests, NULL, NULL);
    give(NULL, NULL);
    return failed;
}
