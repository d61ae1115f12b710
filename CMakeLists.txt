# SPDX-License-Identifier: GPL-3.0-or-later
cmake_minimum_required(VERSION 3.16)
file(STRINGS version.txt version)
set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS version.txt)
project(gr-upolar VERSION ${version} LANGUAGES C
    DESCRIPTION "Universal polar codes with list decoding")

set(UPOLAR_GNURADIO AUTO CACHE STRING
    "Build the GNU Radio blocks, the Python package and the command: ON, OFF or AUTO")
set_property(CACHE UPOLAR_GNURADIO PROPERTY STRINGS AUTO ON OFF)
option(UPOLAR_TESTS "Build the C tests, which need cmocka" OFF)
option(UPOLAR_FUZZ "Build the fuzzers, which need Clang" OFF)

if(NOT CMAKE_BUILD_TYPE)
    set(CMAKE_BUILD_TYPE Release CACHE STRING "Build type" FORCE)
endif()
include(GNUInstallDirs)

# How a library's search path names the folder that the library is in.
if(APPLE)
    set(own_folder @loader_path)
else()
    set(own_folder $ORIGIN)
endif()

add_subdirectory(lib/core)

include(cmake/find_gnuradio.cmake)
if(Gnuradio_FOUND)
    add_subdirectory(lib/blocks)
    add_subdirectory(python)
    add_subdirectory(grc)
    add_subdirectory(apps)
endif()

include(cmake/install.cmake)
include(cmake/package.cmake)

if(UPOLAR_TESTS)
    enable_testing()
    add_subdirectory(tests/core)
    add_subdirectory(tests/kernels)
    add_subdirectory(tests/limits)
    # The benchmark builds it for the CPU at hand. It is here for the linter.
    add_library(ldpc_rival OBJECT EXCLUDE_FROM_ALL tests/benchmarks/ldpc.c)
    enable_language(CXX)
    add_subdirectory(tests/blocks)
    if(Gnuradio_FOUND)
        add_subdirectory(tests/soapy)
    endif()
endif()
if(UPOLAR_FUZZ)
    enable_testing()
    add_subdirectory(tests/fuzz)
endif()
