#pragma once

#include "market/model/outcome.hpp"

namespace semistar::detail {

/// Without a dispatch, each supply runs its cheapest plants.
Books books_of(const Model& model, const Period& period, const NetworkPoint& point, int threads = 1);

/// By zone, the sum of the owners' squared shares in percent. One that buys on balance has no share. With
/// `zone_of` empty, each commodity is a zone.
Vector concentration(const Market& market, const Vector& sales, std::span<const int> zone_of = {});

}  // namespace semistar::detail
