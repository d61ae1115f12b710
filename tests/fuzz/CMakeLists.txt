# SPDX-License-Identifier: GPL-3.0-or-later
# Each fuzz_NAME.c is a libFuzzer target, which starts from seeds/NAME.
if(NOT CMAKE_C_COMPILER_ID MATCHES Clang)
    message(FATAL_ERROR "UPOLAR_FUZZ needs Clang, not ${CMAKE_C_COMPILER}")
endif()

# Only the code that reads outside input is compiled again to guide the fuzzer. The linker takes
# the rest from an archive of the ordinary objects.
set(core ${PROJECT_SOURCE_DIR}/lib/core)
file(GLOB guiding_sources CONFIGURE_DEPENDS
    ${core}/base/*.c ${core}/channel/*.c ${core}/code/*.c ${core}/framing/*.c ${core}/link/*.c
    ${core}/link/harq/*.c ${core}/modem/burst/burst_format.c)
list(FILTER guiding_sources EXCLUDE REGEX "/(information_run|library|noise|rows|simulator|symbols)\\.c$")
add_library(fuzz_guide OBJECT ${guiding_sources})
foreach(property INCLUDE_DIRECTORIES COMPILE_DEFINITIONS COMPILE_OPTIONS)
    set(value $<TARGET_PROPERTY:upolar_objects,${property}>)
    set_target_properties(fuzz_guide PROPERTIES ${property} ${value} INTERFACE_${property} ${value})
endforeach()
target_compile_options(fuzz_guide PRIVATE -fsanitize=fuzzer-no-link)
add_library(fuzz_rest STATIC)
target_link_libraries(fuzz_rest PRIVATE upolar_objects)

file(GLOB stored_codes ${PROJECT_SOURCE_DIR}/tests/stored/*.json)
file(GLOB stored_channels ${PROJECT_SOURCE_DIR}/tests/stored/channel-*.json)
list(REMOVE_ITEM stored_codes ${stored_channels})
file(COPY ${stored_codes} DESTINATION seeds/code)
file(COPY ${stored_channels} DESTINATION seeds/channel)

function(add_fuzzer name runs)
    add_executable(fuzz_${name} fuzz_${name}.c)
    target_link_libraries(fuzz_${name} PRIVATE fuzz_guide fuzz_rest)
    target_compile_options(fuzz_${name} PRIVATE -fsanitize=fuzzer-no-link)
    target_link_options(fuzz_${name} PRIVATE -fsanitize=fuzzer)
    set(seeds ${CMAKE_CURRENT_BINARY_DIR}/seeds/${name})
    set(number 0)
    foreach(seed ${ARGN})
        math(EXPR number "${number} + 1")
        file(WRITE ${seeds}/${number} "${seed}")
    endforeach()
    # As a list of files, not a folder, so that a run adds nothing and the next one is the same.
    file(GLOB seed_files ${seeds}/*)
    list(JOIN seed_files , seed_files)
    add_test(NAME fuzz_${name} COMMAND fuzz_${name} -seed=1 -runs=${runs} -timeout=60
        -dict=${CMAKE_CURRENT_SOURCE_DIR}/words.dict -seed_inputs=${seed_files})
endfunction()

add_fuzzer(stages 30000 fast:4 slow:1,4,2+fast:3 " Slow: 0, 2, 1 + slow:1,2,0")
add_fuzzer(channel 10000 burst awgn:sigma=0.84,gain=2 bsc:p=0.08 bec:e=0.4 llr
    isi:taps=0.707/-0.707,sigma=0.78 fading:good_run=60,bad_run=20,sigma=0.62,gain_bad=0.2
    impulsive:good_run=40,bad_run=10,sigma_good=0.655,sigma_bad=5)
add_fuzzer(code 15000)
add_fuzzer(import 30000 "[0, 1, 2, 4] # frozen" "8\nawgn\n0.5\n7 6 5 3 4 2 1 0\n")
add_fuzzer(stream 3000 "0100AAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAA")
add_fuzzer(deframer 3000 "0100AAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAA")
add_fuzzer(control 30000 "0123456789abc")
add_fuzzer(link 1000 "0123456789abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789")
add_fuzzer(header 5000 HAAAAAA "@!Aaa!!")
