# SPDX-License-Identifier: GPL-3.0-or-later

# The launcher finds the package by a relative path, so it needs no PYTHONPATH.
set(BIN_TO_PYTHON ../python)
configure_file(upolar.in ${PROJECT_BINARY_DIR}/bin/upolar @ONLY)
file(RELATIVE_PATH bin_to_prefix ${CMAKE_INSTALL_FULL_BINDIR} ${CMAKE_INSTALL_PREFIX})
install(CODE "
    set(PYTHON_EXECUTABLE [[${PYTHON_EXECUTABLE}]])
    set(BIN_TO_PYTHON \"${bin_to_prefix}\${upolar_python_dir}\")
    configure_file([[${CMAKE_CURRENT_SOURCE_DIR}/upolar.in]]
        [[${CMAKE_CURRENT_BINARY_DIR}/upolar]] @ONLY)")
install(PROGRAMS ${CMAKE_CURRENT_BINARY_DIR}/upolar DESTINATION ${CMAKE_INSTALL_BINDIR})

# The man page is made from the command's own parsers, which a cross build cannot run.
if(NOT CMAKE_CROSSCOMPILING)
    file(GLOB parsers CONFIGURE_DEPENDS ${PROJECT_SOURCE_DIR}/python/upolar/cli/*.py)
    add_custom_command(OUTPUT upolar.1
        COMMAND ${PYTHON_EXECUTABLE} ${CMAKE_CURRENT_SOURCE_DIR}/manual.py
            ${PROJECT_BINARY_DIR}/python/gnuradio ${CMAKE_CURRENT_SOURCE_DIR}/upolar.1.in upolar.1
        DEPENDS _core manual.py upolar.1.in ${parsers}
        VERBATIM)
    add_custom_target(manual ALL DEPENDS upolar.1)
    install(FILES ${CMAKE_CURRENT_BINARY_DIR}/upolar.1 DESTINATION ${CMAKE_INSTALL_MANDIR}/man1)
endif()

install(DIRECTORY examples/ DESTINATION ${CMAKE_INSTALL_DATADIR}/gnuradio/examples/upolar
    USE_SOURCE_PERMISSIONS PATTERN __pycache__ EXCLUDE)
