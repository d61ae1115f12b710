/* SPDX-License-Identifier: GPL-3.0-or-later */
#ifndef UPOLAR_BINDINGS_REGISTRY_H
#define UPOLAR_BINDINGS_REGISTRY_H

/*
 * Lets each source file add to its extension without being listed anywhere:
 *
 *     UPOLAR_BINDING(module) { module.def("name", ...); }
 *
 * The extension's entry point calls bind_registered.
 */

#include <pybind11/pybind11.h>

#include <vector>

namespace upolar_python
{

using binding = void (*)(pybind11::module_ &);

inline std::vector<binding> &registered()
{
    static std::vector<binding> bindings;
    return bindings;
}

inline void bind_registered(pybind11::module_ &module)
{
    for (const binding bind : registered())
        bind(module);
}

} // namespace upolar_python

// The names are numbered, so that the linter can read all of an extension's files as one.
#define UPOLAR_BINDING(name) UPOLAR_BINDING_EXPANDED(name, __COUNTER__)
#define UPOLAR_BINDING_EXPANDED(name, number) UPOLAR_BINDING_NUMBERED(name, number)
#define UPOLAR_BINDING_NUMBERED(name, number)                                                      \
    static void bind_##number(pybind11::module_ &);                                                \
    static const bool is_registered_##number =                                                     \
        (upolar_python::registered().push_back(bind_##number), true);                              \
    static void bind_##number(pybind11::module_ &(name))

#endif
