/* SPDX-License-Identifier: GPL-3.0-or-later */
/* What python_block.py is built on. */

#include "blocks.h"

namespace upolar_python
{

namespace
{

/*
 * A Python block's reference to itself. The garbage collector is shown it only while the block is
 * the sole owner of its C++ half. At other times the reference seems to come from outside.
 */
struct Anchor {
    py::object python_half;
    std::weak_ptr<gr::basic_block> cxx_half;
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
    if (anchor && anchor->cxx_half.use_count() <= 1)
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
            return Anchor{block, block.attr("to_basic_block")().cast<gr::basic_block_sptr>()};
        }));
}

} // namespace upolar_python
