#pragma once

#include "core/require.hpp"
#include "semistar/map.hpp"

namespace semistar::detail {

/// A map whose values come from a user's function.
class FunctionMap : public Map {
 public:
  explicit FunctionMap(Function f) : f_(std::move(f)) {
    require(static_cast<bool>(f_), "f is empty, but must be a function");
  }

  bool evaluate(const Vector& x, Vector& value, Context& /*context*/) const override {
    value = call(x);
    return true;
  }

 protected:
  [[nodiscard]] Vector call(const Vector& x) const {
    Vector value = f_(x);
    require_size("f(x)", value.size(), x.size());
    return value;
  }

 private:
  Function f_;
};

}  // namespace semistar::detail
