# SPDX-License-Identifier: GPL-3.0-or-later
# find_package(upolar) gives the target upolar::upolar: the C library.
include("${CMAKE_CURRENT_LIST_DIR}/upolarTargets.cmake")
