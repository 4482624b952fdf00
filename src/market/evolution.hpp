#pragma once

#include <array>
#include <vector>

#include "market/equilibrium.hpp"

namespace semistar::detail {

/// The quantities of one period, to be handed to the next, whose firms and commodities may differ.
class Handover {
 public:
  void remember(const Market& market, const Vector& quantities);

  /// Makes the remembered quantities the market's `previous`, and returns them as a start. It is empty
  /// if nothing is remembered.
  Vector apply(Market& market) const;

 private:
  struct Entry {
    std::array<int, 3> key;  // The firm, the commodity and the member.
    double quantity;
  };
  std::vector<Entry> entries_;
};

/// The evolutionary equilibrium: each period starts from the one before, and pays for leaving it.
class Evolution {
 public:
  explicit Evolution(CallbackPoint callback_point) : callback_point_(callback_point) {}

  /// Sets the market's `previous`, and solves it. `start` serves the first period alone. After the
  /// last, the solver's memory is given back.
  Equilibrium advance(Market& market, const Options& options, const Vector& start, bool is_last);

 private:
  CallbackPoint callback_point_;
  Solver solver_;
  Handover handover_;
};

}  // namespace semistar::detail
