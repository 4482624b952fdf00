#pragma once

#include "semistar/map.hpp"

namespace semistar::detail {

/// A map whose Jacobian is the same everywhere, so that a solver need neither copy nor reload it.
class ConstantSlopeMap : public Map {
 public:
  [[nodiscard]] virtual const Jacobian& matrix() const = 0;
  [[nodiscard]] virtual const Vector& offset() const = 0;
};

}  // namespace semistar::detail
