/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "decoding/options.h"

#include <cctype>
#include <cmath>
#include <sstream>
#include <stdexcept>

namespace gr::upolar
{

unsigned in_range(const std::string &name, int value, int most)
{
    if (value < 1 || value > most)
        throw std::invalid_argument(name + " must be from 1 to " + std::to_string(most) + ", not " +
                                    std::to_string(value));
    return static_cast<unsigned>(value);
}

std::string keyword(const std::string &text)
{
    std::string word;
    for (const unsigned char letter : text)
        if (!std::isspace(letter))
            word += static_cast<char>(std::tolower(letter));
    return word;
}

static upolar_method parse_method(const std::string &name)
{
    const std::map<std::string, upolar_method> methods = {{"default", UPOLAR_METHOD_DEFAULT},
                                                          {"exact", UPOLAR_METHOD_EXACT},
                                                          {"multistage", UPOLAR_METHOD_MULTISTAGE},
                                                          {"parity", UPOLAR_METHOD_PARITY},
                                                          {"blind", UPOLAR_METHOD_BLIND}};
    const auto found = methods.find(keyword(name));
    if (found == methods.end())
        throw std::invalid_argument(
            "method must be default, exact, multistage, parity or blind, not \"" + name + "\"");
    return found->second;
}

upolar_decoder_options core_options(const decoder_options &options)
{
    upolar_decoder_options core = upolar_decoder_defaults();
    core.adaptive = options.adaptive;
    core.precise = options.precise;
    core.method = parse_method(options.method);
    core.memory_budget /= in_range("threads", options.threads, MAX_THREADS);
    return core;
}

double checked_budget(double budget)
{
    if (budget == 0 || (budget >= 1 && std::isfinite(budget)))
        return budget;
    std::ostringstream message;
    message << "work_budget must be 0 (no limit) or at least 1, not " << budget;
    throw std::invalid_argument(message.str());
}

} // namespace gr::upolar
