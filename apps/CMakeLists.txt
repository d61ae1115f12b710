# SPDX-License-Identifier: GPL-3.0-or-later

# The launcher finds the package by a relative path, so it needs no PYTHONPATH.
set(BIN_TO_PYTHON ../python)
configure_file(upolar.in ${PROJECT_BINARY_DIR}/bin/upolar @ONLY)
file(RELATIVE_PATH BIN_TO_PYTHON ${CMAKE_INSTALL_FULL_BINDIR} ${UPOLAR_FULL_PYTHON_DIR})
configure_file(upolar.in upolar @ONLY)
install(PROGRAMS ${CMAKE_CURRENT_BINARY_DIR}/upolar DESTINATION ${CMAKE_INSTALL_BINDIR})
