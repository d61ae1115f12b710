# SPDX-License-Identifier: GPL-3.0-or-later
find_package(Threads REQUIRED)

file(GLOB block_sources CONFIGURE_DEPENDS *.cc */*.cc)

add_library(gnuradio-upolar SHARED ${block_sources})
set_target_properties(gnuradio-upolar PROPERTIES
    CXX_VISIBILITY_PRESET hidden VISIBILITY_INLINES_HIDDEN ON
    VERSION ${PROJECT_VERSION} SOVERSION ${PROJECT_VERSION_MAJOR})
target_compile_features(gnuradio-upolar PUBLIC cxx_std_17)
target_compile_options(gnuradio-upolar PRIVATE -Wall -Wextra)
target_include_directories(gnuradio-upolar PRIVATE .)
target_link_libraries(gnuradio-upolar
    PUBLIC upolar gnuradio::gnuradio-runtime gnuradio::gnuradio-fec
    PRIVATE gnuradio::gnuradio-filter Threads::Threads)
# GNU Radio's headers take several times longer to compile than any block does.
target_precompile_headers(gnuradio-upolar PRIVATE
    <gnuradio/block.h> <gnuradio/io_signature.h> <gnuradio/sync_block.h>)

# Only the linkers of ELF systems take a version script.
if(CMAKE_EXECUTABLE_FORMAT STREQUAL ELF)
    set(exports ${CMAKE_CURRENT_SOURCE_DIR}/exports.map)
    target_link_options(gnuradio-upolar PRIVATE LINKER:--version-script=${exports})
    set_target_properties(gnuradio-upolar PROPERTIES LINK_DEPENDS ${exports})
endif()
set_target_properties(gnuradio-upolar PROPERTIES INSTALL_RPATH "${own_folder}")
install(TARGETS gnuradio-upolar EXPORT gnuradio-upolarTargets
    LIBRARY DESTINATION ${CMAKE_INSTALL_LIBDIR})
install(DIRECTORY ${PROJECT_SOURCE_DIR}/include/gnuradio DESTINATION ${CMAKE_INSTALL_INCLUDEDIR})
