# SPDX-License-Identifier: GPL-3.0-or-later
find_package(PkgConfig REQUIRED)
pkg_check_modules(JANSSON REQUIRED IMPORTED_TARGET jansson)
pkg_check_modules(FFTW REQUIRED IMPORTED_TARGET fftw3f)
pkg_check_modules(VOLK REQUIRED IMPORTED_TARGET volk)
# It has the lock for FFTW's planner, and no pkg-config file.
find_library(FFTW_THREADS fftw3f_threads HINTS ${FFTW_LIBRARY_DIRS} ${FFTW_LIBDIR})
if(NOT FFTW_THREADS)
    message(FATAL_ERROR "FFTW was found without its library fftw3f_threads")
endif()
find_package(Threads REQUIRED)

file(GLOB_RECURSE core_sources CONFIGURE_DEPENDS *.c)
list(FILTER core_sources EXCLUDE REGEX /kernels/source/)

# CMAKE_UNITY_BUILD is for the C++: here, files share the names of their static functions.
set(CMAKE_UNITY_BUILD OFF)

# The tests link these objects directly, to reach functions that the library does not export.
add_library(upolar_objects OBJECT ${core_sources})
set_target_properties(upolar_objects PROPERTIES
    C_STANDARD 11 C_EXTENSIONS OFF C_VISIBILITY_PRESET hidden POSITION_INDEPENDENT_CODE ON)
target_include_directories(upolar_objects PUBLIC ${PROJECT_SOURCE_DIR}/include .)
target_compile_definitions(upolar_objects PUBLIC _POSIX_C_SOURCE=200809L)
set_source_files_properties(base/library.c PROPERTIES
    COMPILE_DEFINITIONS UPOLAR_VERSION="${PROJECT_VERSION}")
# Without fused multiply-add, every CPU and every set of kernels computes the same bits.
target_compile_options(upolar_objects PUBLIC -Wall -Wextra -Wshadow -ffp-contract=off)
# These change no result, but let loops with square roots and selections be vectorised.
target_compile_options(upolar_objects PRIVATE -fno-math-errno -fno-trapping-math)
target_link_libraries(upolar_objects PUBLIC
    PkgConfig::JANSSON ${FFTW_THREADS} PkgConfig::FFTW PkgConfig::VOLK Threads::Threads m)

include(code/ready_made.cmake)
include(kernels/kernels.cmake)

add_library(upolar SHARED)
target_link_libraries(upolar PRIVATE upolar_objects)
target_include_directories(upolar PUBLIC
    $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include> $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>)
set_target_properties(upolar PROPERTIES VERSION ${PROJECT_VERSION} SOVERSION ${PROJECT_VERSION_MAJOR})

install(TARGETS upolar EXPORT upolarTargets LIBRARY DESTINATION ${CMAKE_INSTALL_LIBDIR})
install(DIRECTORY ${PROJECT_SOURCE_DIR}/include/upolar DESTINATION ${CMAKE_INSTALL_INCLUDEDIR})
