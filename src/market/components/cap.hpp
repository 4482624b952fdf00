#pragma once

#include "market/components/input.hpp"

namespace semistar::detail {

namespace columns {

inline constexpr std::array caps{
    Column{"cap", name, required, {}, {}, "the cap's name, which heads a column of the plants"},
    Column{"max", amount, optional, upper_bound, infinity, "the most that all plants may use"}.in(own),
    Column{"price", rate, optional, finite, 0, "a tax on each unit used, in place of a max"}.in(own),
    Column{"over", name, optional, {}, {}, "period or all: the time for which the max holds"}};

}  // namespace columns

inline constexpr TableForm caps_form{"caps", columns::caps};

void read_caps(Table& table, Fixtures& fixtures);

}  // namespace semistar::detail
