# SPDX-License-Identifier: GPL-3.0-or-later
# The blocks' threads and setters. This builds without GNU Radio, for ThreadSanitizer.
find_package(Threads REQUIRED)

set(blocks ${PROJECT_SOURCE_DIR}/lib/blocks)
add_executable(test_decoder_threads decoder_threads.cc
    ${blocks}/handles.cc ${blocks}/decoding/worker_threads.cc ${blocks}/decoding/decoder_pool.cc
    ${blocks}/decoding/options.cc)
target_compile_features(test_decoder_threads PRIVATE cxx_std_17)
target_include_directories(test_decoder_threads PRIVATE ${blocks})
target_link_libraries(test_decoder_threads PRIVATE upolar Threads::Threads)
add_test(NAME test_decoder_threads COMMAND test_decoder_threads)
set_tests_properties(test_decoder_threads PROPERTIES TIMEOUT 300)
