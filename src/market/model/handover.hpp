#pragma once

#include <array>
#include <vector>

#include "semistar/market.hpp"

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

}  // namespace semistar::detail
