# SPDX-License-Identifier: GPL-3.0-or-later
# Sets Gnuradio_FOUND, as UPOLAR_GNURADIO asks.
set(Gnuradio_FOUND FALSE)
if(NOT UPOLAR_GNURADIO)
    return()
endif()

include(CheckLanguage)
check_language(CXX)
if(CMAKE_CXX_COMPILER)
    enable_language(CXX)
    set(CMAKE_CXX_STANDARD 17)
    set(CMAKE_CXX_STANDARD_REQUIRED ON)
    if("$CACHE{GR_PYTHON_DIR}" STREQUAL "")
        unset(GR_PYTHON_DIR CACHE) # GNU Radio fails on an empty one
    endif()
    # This also sets PYTHON_EXECUTABLE to the Python that GNU Radio's own bindings belong to,
    # whichever comes first on PATH.
    find_package(Gnuradio 3.10 QUIET COMPONENTS blocks fec fft filter)
    set(missing "GNU Radio 3.10's development files were not found")
else()
    unset(CMAKE_CXX_COMPILER CACHE) # so that the next run looks again
    set(missing "No C++ compiler was found")
endif()

if(NOT Gnuradio_FOUND)
    set(remedy "On Debian, run scripts/dependencies and then cmake again. ")
    string(APPEND remedy "For a GNU Radio elsewhere, give its prefix in CMAKE_PREFIX_PATH. "
        "To ask for the C library alone, pass -DUPOLAR_GNURADIO=OFF.")
    if(NOT UPOLAR_GNURADIO STREQUAL "AUTO")
        message(FATAL_ERROR "${missing}.\n${remedy}")
    endif()
    message(WARNING "${missing}, so ONLY THE C LIBRARY will be built: "
        "no blocks, no Python package and no upolar command.\n${remedy}")
endif()
