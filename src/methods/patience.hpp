#pragma once

#include "semistar/types.hpp"

namespace semistar::detail {

/// Tells when a measure has not fallen by a tenth for a number of steps.
class Patience {
 public:
  explicit Patience(int steps) : steps_(steps) {}

  bool is_exhausted(double measure) {
    if (measure < 0.9 * best_) {
      best_ = measure;
      idle_ = 0;
    }
    return ++idle_ > steps_;
  }

 private:
  int steps_;
  int idle_ = 0;
  double best_ = infinity;
};

}  // namespace semistar::detail
