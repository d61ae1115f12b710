# SPDX-License-Identifier: GPL-3.0-or-later
# find_package(gnuradio-upolar) gives the target gnuradio::gnuradio-upolar: the C++ blocks.
include(CMakeFindDependencyMacro)
find_dependency(Gnuradio 3.10 COMPONENTS blocks fec)
find_dependency(upolar HINTS "${CMAKE_CURRENT_LIST_DIR}/../upolar")
include("${CMAKE_CURRENT_LIST_DIR}/gnuradio-upolarTargets.cmake")
