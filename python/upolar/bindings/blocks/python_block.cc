/* SPDX-License-Identifier: GPL-3.0-or-later */
/* What python_block.py is built on. */

#include "blocks.h"

namespace upolar_python
{

namespace
{

/*
 * A Python block's reference to itself. The garbage collector is shown it only while its C++ half
 * has no more owners than when it was made. At other times the reference seems to come from
 * outside.
 */
struct Anchor {
    py::object python_half;
    std::weak_ptr<gr::basic_block> cxx_half;
    long owners;
};

Anchor *anchor_of(PyObject *self)
{
    const auto held = reinterpret_cast<py::detail::instance *>(self)->get_value_and_holder();
    return held.holder_constructed() ? held.value_ptr<Anchor>() : nullptr;
}

int traverse(PyObject *self, visitproc visit, void *arg)
{
    Py_VISIT(Py_TYPE(self));
    const Anchor *anchor = anchor_of(self);
    if (anchor && anchor->cxx_half.use_count() <= anchor->owners)
        Py_VISIT(anchor->python_half.ptr());
    return 0;
}

int clear(PyObject *self)
{
    if (Anchor *anchor = anchor_of(self))
        anchor->python_half = py::object();
    return 0;
}

} // namespace

UPOLAR_BINDING(module)
{
    py::class_<Anchor>(module, "_Anchor", py::custom_type_setup([](PyHeapTypeObject *type) {
                           type->ht_type.tp_flags |= Py_TPFLAGS_HAVE_GC;
                           type->ht_type.tp_traverse = traverse;
                           type->ht_type.tp_clear = clear;
                       }))
        .def(py::init([](const py::object &block) {
            const std::weak_ptr cxx_half =
                block.attr("to_basic_block")().cast<gr::basic_block_sptr>();
            return Anchor{block, cxx_half, cxx_half.use_count()};
        }));
}

} // namespace upolar_python
