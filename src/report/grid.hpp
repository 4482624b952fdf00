#pragma once

#include <string>
#include <vector>

#include "report/digest.hpp"

// The tables that a reader sees, in the terminal and in the report alike: the largest entries, and the
// rest summed.
namespace semistar::detail {

struct Grid {
  std::vector<std::vector<std::string>> rows;  ///< The first is the header.
  std::size_t name_columns = 1;                ///< Aligned left; the others are numbers.

  [[nodiscard]] std::string text() const;
  [[nodiscard]] std::string html() const;
};

/// "12.3 %", or a dash if the whole is zero.
std::string percent(double part, double whole);

/// "1 firm", "2 firms".
std::string counted(Index count, std::string_view one, std::string_view many = {});

std::vector<int> largest_firms(const Digest& digest, std::size_t most);

Grid price_grid(const Digest& digest, std::size_t most);
Grid quantity_grid(const Digest& digest, std::size_t most);
Grid profit_grid(const Digest& digest, std::size_t most);
Grid movement_grid(const Digest& digest, std::size_t most);
Grid limit_grid(const Digest& digest, std::size_t most);

}  // namespace semistar::detail
