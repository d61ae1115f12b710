# SPDX-License-Identifier: GPL-3.0-or-later
find_package(pybind11 REQUIRED CONFIG)

# A folder that this Python searches, if the prefix has one, or else the usual one. GNU Radio's own
# guess is wrong for /usr on Debian. -DGR_PYTHON_DIR overrides it.
execute_process(COMMAND ${PYTHON_EXECUTABLE} -c [[
import os, site, sys
prefix = sys.argv[1]
searched = [os.path.relpath(folder, prefix) for folder in site.getsitepackages()]
usual = "lib/python%d.%d/site-packages" % sys.version_info[:2]
print(next((folder for folder in searched if folder.startswith("lib")), usual), end="")
]] ${CMAKE_INSTALL_PREFIX} OUTPUT_VARIABLE site_packages)
if(DEFINED CACHE{GR_PYTHON_DIR})
    set(site_packages ${GR_PYTHON_DIR})
endif()
get_filename_component(full_site_packages ${site_packages} ABSOLUTE BASE_DIR ${CMAKE_INSTALL_PREFIX})
set(UPOLAR_FULL_PYTHON_DIR ${full_site_packages} PARENT_SCOPE)
set(installed_package ${site_packages}/gnuradio/upolar)

# The build tree holds an importable package, made of links so that edits need no rebuild.
set(package ${CMAKE_CURRENT_BINARY_DIR}/gnuradio/upolar)
file(GLOB_RECURSE old_links ${package}/*.py ${package}/*.pyi)
foreach(link ${old_links})
    if(NOT EXISTS ${link})
        file(REMOVE ${link})
    endif()
endforeach()
file(GLOB_RECURSE modules CONFIGURE_DEPENDS RELATIVE ${CMAKE_CURRENT_SOURCE_DIR}/upolar
    upolar/*.py upolar/*.pyi upolar/py.typed)
foreach(module ${modules})
    get_filename_component(folder ${module} DIRECTORY)
    file(MAKE_DIRECTORY ${package}/${folder})
    file(CREATE_LINK ${CMAKE_CURRENT_SOURCE_DIR}/upolar/${module} ${package}/${module}
        SYMBOLIC COPY_ON_ERROR)
    install(FILES upolar/${module} DESTINATION ${installed_package}/${folder})
endforeach()

file(RELATIVE_PATH package_to_libraries
    ${full_site_packages}/gnuradio/upolar ${CMAKE_INSTALL_FULL_LIBDIR})

# Builds the extension _NAME from bindings/NAME/*.cc.
function(add_extension name library)
    file(GLOB sources CONFIGURE_DEPENDS upolar/bindings/${name}/*.cc)
    if(NOT sources)
        return()
    endif()
    add_library(_${name} MODULE ${sources})
    target_link_libraries(_${name} PRIVATE pybind11::module ${library})
    target_include_directories(_${name} PRIVATE upolar/bindings)
    # The work is done in the libraries, so optimizing this glue harder only slows the build.
    target_compile_options(_${name} PRIVATE -O1 -Wall -Wextra)
    pybind11_extension(_${name})
    set_target_properties(_${name} PROPERTIES
        CXX_VISIBILITY_PRESET hidden
        LIBRARY_OUTPUT_DIRECTORY ${package}
        INSTALL_RPATH "$ORIGIN/${package_to_libraries}")
    install(TARGETS _${name} LIBRARY DESTINATION ${installed_package})
endfunction()

add_extension(core upolar)
if(TARGET gnuradio-upolar)
    add_extension(blocks gnuradio-upolar)
endif()
