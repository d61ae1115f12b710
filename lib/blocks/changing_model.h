/* SPDX-License-Identifier: GPL-3.0-or-later */
#ifndef UPOLAR_BLOCKS_CHANGING_MODEL_H
#define UPOLAR_BLOCKS_CHANGING_MODEL_H

#include "handles.h"

#include <mutex>

namespace gr::upolar
{

/* A core object whose settings other threads change, through its function `set`. */
template <typename Object, typename Model, auto set, auto destroy> class changing_model
{
protected:
    changing_model(const Model &first, Object *object) : d_object(object), d_model(first) {}

    /* Throws, and changes nothing, if the core refuses the edit. */
    template <typename Edit> void change(Edit edit)
    {
        const std::lock_guard lock(d_object_mutex);
        Model next = d_model;
        edit(next);
        upolar_error error{};
        if (set(d_object.get(), &next, &error) != UPOLAR_OK)
            throw_error(error);
        d_model = next;
    }

    /* Calls a core function that takes the object first. */
    template <typename Function, typename... Arguments>
    auto call(Function function, Arguments... arguments) const
    {
        const std::lock_guard lock(d_object_mutex);
        return function(d_object.get(), arguments...);
    }

private:
    const std::unique_ptr<Object, destroyer<destroy>> d_object;
    Model d_model;
    mutable std::mutex d_object_mutex;
};

} // namespace gr::upolar

#endif
