# SPDX-License-Identifier: GPL-3.0-or-later
file(GLOB definitions CONFIGURE_DEPENDS *.block.yml)
file(GLOB codes CONFIGURE_DEPENDS ${PROJECT_SOURCE_DIR}/codes/*.json)
string(REPLACE ${CMAKE_CURRENT_SOURCE_DIR} ${CMAKE_CURRENT_BINARY_DIR} filled "${definitions}")
add_custom_command(OUTPUT ${filled}
    COMMAND ${PYTHON_EXECUTABLE} ${CMAKE_CURRENT_SOURCE_DIR}/menus.py . ${definitions}
    DEPENDS menus.py ${definitions} ${codes}
    COMMENT "Filling in the menus of the GRC blocks"
    VERBATIM)
add_custom_target(grc_blocks ALL DEPENDS ${filled})
install(FILES ${filled} DESTINATION ${CMAKE_INSTALL_DATADIR}/gnuradio/grc/blocks)
