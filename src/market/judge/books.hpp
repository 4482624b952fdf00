#pragma once

#include "market/model/outcome.hpp"

namespace semistar::detail {

/// Without a dispatch, each supply runs its cheapest plants.
Books books_of(const Model& model, const Period& period, const NetworkPoint& point, int threads = 1);

/// By commodity, the sum of the owners' squared shares in percent. One that buys on balance has no share.
Vector concentration(const Market& market, const Vector& quantities);

}  // namespace semistar::detail
