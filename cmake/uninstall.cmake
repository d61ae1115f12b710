# SPDX-License-Identifier: GPL-3.0-or-later
# cmake -P uninstall.cmake: removes the files of the install_manifest.txt beside it, or in BUILD.
cmake_minimum_required(VERSION 3.16)
if(NOT BUILD)
    set(BUILD "${CMAKE_CURRENT_LIST_DIR}")
endif()
if(NOT EXISTS "${BUILD}/install_manifest.txt")
    message(FATAL_ERROR "Nothing to remove: there is no ${BUILD}/install_manifest.txt")
endif()
file(READ "${BUILD}/install_manifest.txt" files)
string(STRIP "${files}" files)
string(REPLACE "\n" ";" files "${files}")

set(folders "")
foreach(file IN LISTS files)
    set(file "$ENV{DESTDIR}${file}")
    get_filename_component(folder "${file}" DIRECTORY)
    file(REMOVE "${file}")
    if(EXISTS "${file}")
        message(FATAL_ERROR "Could not remove ${file}; this may need sudo")
    endif()
    # Python would import the folder of a leftover cache as an empty package.
    if(file MATCHES "/upolar/.*\\.py$")
        file(REMOVE_RECURSE "${folder}/__pycache__")
    endif()
    # Folders such as bin and lib stay even if they are empty.
    while(folder MATCHES "/(upolar|gr-upolar|gnuradio-upolar|gnuradio)(/[^/]+)?(/[^/]+)?$")
        list(APPEND folders "${folder}")
        get_filename_component(folder "${folder}" DIRECTORY)
    endwhile()
endforeach()

list(REMOVE_DUPLICATES folders)
list(SORT folders ORDER DESCENDING)
# rmdir leaves any folder that still holds something.
execute_process(COMMAND rmdir ${folders} ERROR_QUIET)
list(LENGTH files count)
message("Removed ${count} files")
