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
install(TARGETS upolar LIBRARY DESTINATION ${CMAKE_INSTALL_LIBDIR})
install(DIRECTORY include/upolar DESTINATION ${CMAKE_INSTALL_INCLUDEDIR})

if(UPOLAR_GNURADIO)
    enable_language(CXX)
    set(CMAKE_CXX_STANDARD 17)
    set(CMAKE_CXX_STANDARD_REQUIRED ON)
    if("$CACHE{GR_PYTHON_DIR}" STREQUAL "")
        unset(GR_PYTHON_DIR CACHE) # GNU Radio fails on an empty one
    endif()
    # This also sets PYTHON_EXECUTABLE to the Python that GNU Radio's own bindings belong to,
    # whichever comes first on PATH.
    find_package(Gnuradio 3.10 REQUIRED COMPONENTS blocks fec)
    foreach(part lib/blocks python grc apps)
        if(EXISTS ${PROJECT_SOURCE_DIR}/${part}/CMakeLists.txt)
            add_subdirectory(${part})
        endif()
    endforeach()
    file(GLOB parts CONFIGURE_DEPENDS lib/*/CMakeLists.txt grc/CMakeLists.txt)
endif()

if(UPOLAR_TESTS)
    enable_testing()
    add_subdirectory(tests/core)
endif()
