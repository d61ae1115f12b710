# SPDX-License-Identifier: GPL-3.0-or-later
# Radios for the tests. This is a project too, so that it builds without the C tests.
cmake_minimum_required(VERSION 3.16)
project(upolar-soapy-mock LANGUAGES C CXX)
find_package(PkgConfig REQUIRED)
pkg_check_modules(SOAPY REQUIRED IMPORTED_TARGET SoapySDR)
find_package(Threads REQUIRED)

add_library(soapy_mock MODULE mock_radio.cc)
target_compile_features(soapy_mock PRIVATE cxx_std_17)
target_compile_options(soapy_mock PRIVATE -Wall -Wextra)
target_link_libraries(soapy_mock PRIVATE PkgConfig::SOAPY Threads::Threads)

# In a folder of its own, where only the tests that ask for it find it.
pkg_check_modules(HACKRF libhackrf)
if(HACKRF_FOUND)
    add_library(hackrf_mock SHARED mock_hackrf.c)
    set_target_properties(hackrf_mock PROPERTIES OUTPUT_NAME hackrf SOVERSION 0
        LIBRARY_OUTPUT_DIRECTORY ${CMAKE_CURRENT_BINARY_DIR}/hackrf)
    target_compile_definitions(hackrf_mock PRIVATE _POSIX_C_SOURCE=200809L)
    target_compile_options(hackrf_mock PRIVATE -O2 -Wall)
    target_include_directories(hackrf_mock PRIVATE ${HACKRF_INCLUDEDIR})
    target_link_libraries(hackrf_mock PRIVATE Threads::Threads m)
endif()

pkg_check_modules(ALSA IMPORTED_TARGET alsa)
if(ALSA_FOUND)
    add_library(sound_card_mock MODULE mock_sound_card.c)
    set_target_properties(sound_card_mock PROPERTIES
        LIBRARY_OUTPUT_DIRECTORY ${CMAKE_CURRENT_BINARY_DIR}/alsa)
    target_compile_definitions(sound_card_mock PRIVATE _POSIX_C_SOURCE=200809L)
    target_link_libraries(sound_card_mock PRIVATE PkgConfig::ALSA)
endif()
