#pragma once

#include "market/judge/judge.hpp"

namespace semistar::detail {

struct PriceReply {
  double profit = 0;  ///< No prices at which it can serve its demand bring more.
  Vector prices;
};

/// The best that one owner of these supplies can do, while all other prices stay. `shares` are those at
/// `prices`.
PriceReply best_prices(const Logit& logit, const Shares& shares, const Vector& prices,
                       std::span<const Market::Supply> own);

/// For a market of products. `holds` is left to the caller.
Verdict judge_price_setters(const Case& judged);

}  // namespace semistar::detail
