#pragma once

#include <set>

#include "report/digest.hpp"
#include "report/grid.hpp"

// The tables that a reader sees: the `most` largest entries, and the rest summed.
namespace semistar::detail {

Grid price_grid(const Digest& digest, std::size_t most);
Grid quantity_grid(const Digest& digest, std::size_t most);
Grid profit_grid(const Digest& digest, std::size_t most);
Grid movement_grid(const Digest& digest, std::size_t most);
Grid limit_grid(const Digest& digest, std::size_t most);
/// `unsure` has those whose shadow price is not unique, as in the next.
Grid line_grid(const Digest& digest, std::size_t most, const std::set<int>& unsure);
Grid store_grid(const Digest& digest, std::size_t most);
Grid cap_grid(const Digest& digest, std::size_t most, const std::set<int>& unsure);
Grid investment_grid(const Digest& digest, std::size_t most);
Grid welfare_grid(const Digest& digest);

/// 0 for money that is only the rounding of all that consumers spend.
double without_dust(double money, const Digest& digest);

}  // namespace semistar::detail
