# SPDX-License-Identifier: GPL-3.0-or-later
cmake_minimum_required(VERSION 3.16)
project(gr-upolar VERSION 1.0.0 LANGUAGES C)

option(UPOLAR_GNURADIO "Build the GNU Radio blocks, the Python package and the command" ON)
option(UPOLAR_TESTS "Build the C tests" OFF)

if(NOT CMAKE_BUILD_TYPE)
    set(CMAKE_BUILD_TYPE Release CACHE STRING "Build type" FORCE)
endif()
include(GNUInstallDirs)

add_subdirectory(lib/core)
if(UPOLAR_TESTS)
    enable_testing()
    add_subdirectory(tests/core)
endif()
