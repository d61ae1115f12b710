# SPDX-License-Identifier: GPL-3.0-or-later
# `cpack` in the build folder makes a Debian package, whatever prefix was configured.
set(CPACK_GENERATOR DEB)
set(CPACK_SOURCE_GENERATOR TGZ)
set(CPACK_SOURCE_IGNORE_FILES "/\\.git/" "^${PROJECT_SOURCE_DIR}/build" /__pycache__/)
set(CPACK_VERBATIM_VARIABLES ON)
set(CPACK_SET_DESTDIR ON)
set(CPACK_INSTALL_PREFIX /usr)
set(CPACK_STRIP_FILES ON)
set(CPACK_INSTALL_DEFAULT_DIRECTORY_PERMISSIONS
    OWNER_READ OWNER_WRITE OWNER_EXECUTE GROUP_READ GROUP_EXECUTE WORLD_READ WORLD_EXECUTE)
set(CPACK_PACKAGE_CONTACT "The gr-upolar project" CACHE STRING "The package's maintainer")
set(CPACK_PACKAGE_DESCRIPTION
    "One error-correcting code for many channels, with or without memory.")
set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
set(CPACK_DEBIAN_PACKAGE_SECTION comm)
set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON)
set(CPACK_DEBIAN_PACKAGE_CONTROL_STRICT_PERMISSION ON)
set(CPACK_DEBIAN_PACKAGE_CONTROL_EXTRA ${CMAKE_CURRENT_LIST_DIR}/debian/triggers)

if(Gnuradio_FOUND)
    # The extensions load in one minor version of Python only.
    math(EXPR next_minor "${PYTHON_VERSION_MINOR} + 1")
    string(JOIN ", " CPACK_DEBIAN_PACKAGE_DEPENDS "gnuradio (>= 3.10)"
        "python3 (>= 3.${PYTHON_VERSION_MINOR})" "python3 (<< 3.${next_minor})"
        python3-matplotlib python3-numpy python3-scipy python3-tqdm)
    set(CPACK_DEBIAN_PACKAGE_SUGGESTS "gnuradio-dev, openmpi-bin, python3-mpi4py")
    list(APPEND CPACK_DEBIAN_PACKAGE_CONTROL_EXTRA ${CMAKE_CURRENT_LIST_DIR}/debian/prerm)
else()
    set(CPACK_DEBIAN_PACKAGE_NAME libupolar)
    set(CPACK_DEBIAN_PACKAGE_CONFLICTS gr-upolar)
endif()
include(CPack)
