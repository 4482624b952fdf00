#pragma once

#include <fmt/core.h>

#include <stdexcept>
#include <string_view>

#include "semistar/types.hpp"

namespace semistar::detail {

/// Throws std::invalid_argument with the formatted message unless the condition holds.
template <class... Args>
void require(bool condition, fmt::format_string<Args...> message, Args&&... args) {
  if (!condition) [[unlikely]] {
    throw std::invalid_argument(fmt::format(message, std::forward<Args>(args)...));
  }
}

inline void require_size(std::string_view field, Index actual, Index expected) {
  require(actual == expected, "{} has size {}, but must have size {}", field, actual, expected);
}

inline void require_finite(std::string_view field, const Vector& values) {
  for (Index i = 0; i < values.size(); ++i) {
    require(std::isfinite(values[i]), "{}[{}] is {}, but must be finite", field, i, values[i]);
  }
}

inline void require_weight(std::string_view field, double weight) {
  require(weight >= 0 && weight < infinity, "{} is {}, but must be finite and at least 0", field, weight);
}

}  // namespace semistar::detail
