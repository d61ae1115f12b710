# SPDX-License-Identifier: GPL-3.0-or-later
# What other projects need to build against the libraries, the manual, and the install's last steps.
include(CMakePackageConfigHelpers)

# Makes find_package(NAME) give the target NAMESPACE::NAME.
function(install_cmake_package name namespace)
    set(folder ${CMAKE_INSTALL_LIBDIR}/cmake/${name})
    set(version_file ${PROJECT_BINARY_DIR}/cmake/${name}ConfigVersion.cmake)
    write_basic_package_version_file(${version_file} COMPATIBILITY SameMajorVersion)
    install(EXPORT ${name}Targets NAMESPACE ${namespace}:: DESTINATION ${folder})
    install(FILES cmake/${name}Config.cmake ${version_file} DESTINATION ${folder})
endfunction()

install_cmake_package(upolar upolar)
if(TARGET gnuradio-upolar)
    install_cmake_package(gnuradio-upolar gnuradio)
endif()

# Relative paths keep this right under any prefix.
set(pc_folder ${CMAKE_INSTALL_FULL_LIBDIR}/pkgconfig)
file(RELATIVE_PATH PC_TO_INCLUDE ${pc_folder} ${CMAKE_INSTALL_FULL_INCLUDEDIR})
configure_file(cmake/upolar.pc.in cmake/upolar.pc @ONLY)
install(FILES ${PROJECT_BINARY_DIR}/cmake/upolar.pc DESTINATION ${CMAKE_INSTALL_LIBDIR}/pkgconfig)

install(FILES README.md DESTINATION ${CMAKE_INSTALL_DOCDIR})
install(FILES LICENSE DESTINATION ${CMAKE_INSTALL_DOCDIR} RENAME copyright)
install(DIRECTORY docs DESTINATION ${CMAKE_INSTALL_DOCDIR})

configure_file(cmake/after_install.cmake.in cmake/after_install.cmake @ONLY)
install(SCRIPT ${PROJECT_BINARY_DIR}/cmake/after_install.cmake)
add_custom_target(uninstall
    COMMAND ${CMAKE_COMMAND} -DBUILD=${PROJECT_BINARY_DIR}
        -P ${PROJECT_SOURCE_DIR}/cmake/uninstall.cmake
    VERBATIM)
