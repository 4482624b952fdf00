#pragma once

#include <string>
#include <vector>

#include "core/largest.hpp"
#include "tables/text/text.hpp"

namespace semistar::detail {

/// A table for the terminal and the report alike.
struct Grid {
  using Row = std::vector<std::string>;

  std::vector<Row> rows;         ///< The first is the header.
  std::size_t name_columns = 1;  ///< Aligned left; the others are numbers.

  [[nodiscard]] std::string text() const;
  [[nodiscard]] std::string html() const;
};

/// "12.3 %", or a dash if the whole is zero.
std::string percent(double part, double whole);

}  // namespace semistar::detail
