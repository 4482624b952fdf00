#include "market/judge/price_setters.hpp"

#include <fmt/core.h>

#include <utility>

#include "platform/watch.hpp"
#include "tables/text/text.hpp"

// An owner's profit is a ratio, whose denominator is the logit's. For a trial value t of it, numerator less t
// times denominator is a sum over the nests, each with one peak. So Dinkelbach's iteration on t finds the
// global maximum. Capacities are replaced by charges, which by weak duality never understates it.
namespace semistar::detail {
namespace {

constexpr int most_ratio_steps = 100'000;  // From far below, each raises α·profit by about 1.
constexpr int most_charge_rounds = 2'000;
constexpr int most_peak_steps = 100;
constexpr double settled_reply = 1e-13;

/// What an owner has in one nest. Weights are relative to the nest's D at the given prices.
struct NestStake {
  double share;  // Of the whole nest, at the given prices.
  double rivals = 1;
  double log_weight = -infinity;  // At a mark-up of 0.
  double mark_up = 0;
  double log_total = 0;

  void take(double nesting, double new_mark_up) {
    mark_up = new_mark_up;
    const double own = log_weight - mark_up / (1 - nesting);
    const auto [low, high] = std::minmax({own, std::log(std::max(rivals, 0.0))});
    log_total = high + std::log1p(std::exp(low - high));
  }

  [[nodiscard]] double held(double nesting) const {
    return std::exp(log_weight - mark_up / (1 - nesting) - log_total);
  }

  /// Where m·(1 − σ·held) = (1 − σ)·(1 + t). The left side rises with m.
  void go_to_peak(double nesting, double t) {
    const double apart = 1 - nesting;
    Interval bracket{apart * (1 + t), 1 + t};
    take(nesting, std::clamp(mark_up, bracket.low, bracket.high));
    for (int step = 0; step < most_peak_steps; ++step) {
      const double w = held(nesting);
      const double excess = mark_up * (1 - nesting * w) - apart * (1 + t);
      if (std::abs(excess) <= settled_reply * apart * (1 + t)) return;
      (excess > 0 ? bracket.high : bracket.low) = mark_up;
      const double next = mark_up - excess / (1 - nesting * w + nesting * mark_up * w * (1 - w) / apart);
      take(nesting, next >= bracket.low && next <= bracket.high ? next : (bracket.low + bracket.high) / 2);
    }
  }
};

class PriceSearch {
 public:
  PriceSearch(const Logit& logit, const Shares& shares, const Vector& prices,
              std::span<const Market::Supply> own)
      : logit_(logit),
        own_(own),
        charges_(Vector::Zero(std::ssize(own))),
        log_weights_(charges_),
        margins_(charges_),
        shares_(charges_) {
    for (Index k = 0; k < charges_.size(); ++k) {
      const int j = own[k].commodity;
      const int nest = logit.nest_of[j];
      const auto [stake, is_new] = stakes_.try_emplace(nest, NestStake{shares.of_nests[nest]});
      stake->second.rivals -= shares.within_nests[j];
      elsewhere_ -= is_new ? shares.of_nests[nest] : 0;
      margins_[k] = logit.price_weight * (prices[j] - own[k].unit_cost);
      shares_[k] = shares.of_products[j];
      // From the utility, since a share may have underflowed.
      const double log_nest = (std::log(shares.of_nests[nest]) - shares.log_outside) / (1 - logit.nesting);
      log_weights_[k] =
          (logit.qualities[j] - logit.price_weight * own[k].unit_cost) / (1 - logit.nesting) - log_nest;
    }
    elsewhere_ = std::max(elsewhere_, shares.outside());
  }

  PriceReply run() {
    double bound = infinity;
    double t = std::max(0.0, margins_.dot(shares_));
    for (int round = 0; round < most_charge_rounds; ++round) {
      heed_limits();
      const double denominator = maximise(t);
      double rent = 0;
      double move = 0;
      for (Index k = 0; k < charges_.size(); ++k) {
        const NestStake& stake = stake_of(k);
        margins_[k] = stake.mark_up + charges_[k];
        if (own_[k].max == infinity) continue;
        const double room = own_[k].max / logit_.market_size;
        const double excess = log_weights_[k] - margins_[k] / apart_ - logit_.nesting * stake.log_total +
                              std::log(stake.share / denominator / room);
        rent += charges_[k] * room;
        const double before = std::exchange(charges_[k], std::max(0.0, charges_[k] + apart_ * excess));
        move = std::max(move, std::abs(charges_[k] - before));
      }
      bound = std::min(bound, t + rent);
      if (move <= settled_reply * (1 + t)) break;
    }
    return {bound * logit_.market_size / logit_.price_weight,
            Vector::NullaryExpr(margins_.size(), [&](Index k) {
              return own_[k].unit_cost + margins_[k] / logit_.price_weight;
            })};
  }

 private:
  NestStake& stake_of(Index k) { return stakes_.at(logit_.nest_of[own_[k].commodity]); }

  /// Takes t from any value to the most profit at these charges, and returns the denominator there.
  double maximise(double& t) {
    for (auto& entry : stakes_) entry.second.log_weight = -infinity;
    for (Index k = 0; k < charges_.size(); ++k) {
      double& sum = stake_of(k).log_weight;
      const auto [low, high] = std::minmax({sum, log_weights_[k] - charges_[k] / apart_});
      sum = high + std::log1p(std::exp(low - high));
    }
    double denominator = 1;
    for (int step = 0; step < most_ratio_steps; ++step) {
      double numerator = 0;
      denominator = elsewhere_;
      for (auto& [nest, stake] : stakes_) {
        stake.go_to_peak(logit_.nesting, t);
        const double weight = stake.share * std::exp(apart_ * stake.log_total);
        numerator += stake.mark_up * stake.held(logit_.nesting) * weight;
        denominator += weight;
      }
      const double before = std::exchange(t, numerator / denominator);
      if (!(std::abs(t - before) > settled_reply * t)) break;
    }
    return denominator;
  }

  const Logit& logit_;
  std::span<const Market::Supply> own_;
  double apart_ = 1 - logit_.nesting;
  std::map<int, NestStake> stakes_;
  double elsewhere_ = 1;  // The share of the other nests and the outside good.
  // By supply. Money is times α.
  Vector charges_;
  Vector log_weights_;
  Vector margins_;
  Vector shares_;
};

double gain_of_price_taker(const Case& judged, Index first, Index end) {
  const NetworkPoint& point = judged.points[0];
  double gain = 0;
  for (Index i = first; i < end; ++i) {
    const Market::Supply& s = judged.periods[0]->market.supply[i];
    const double price = point.prices[s.commodity];
    const double margin = price - s.unit_cost;
    if (std::abs(margin) > judged.tolerance * std::abs(price))
      gain += margin * ((margin > 0 ? s.max : 0) - point.quantities[i]);
  }
  return gain;
}

}  // namespace

PriceReply best_prices(const Logit& logit, const Shares& shares, const Vector& prices,
                       std::span<const Market::Supply> own) {
  return PriceSearch(logit, shares, prices, own).run();
}

Verdict judge_price_setters(const Case& judged) {
  const Logit& logit = *judged.model.logit;
  const std::vector<Market::Supply>& supply = judged.periods[0]->market.supply;
  const NetworkPoint& point = judged.points[0];
  const Shares shares(logit, point.prices);
  const Vector sales = shares.of_products * logit.market_size;
  const double mean_turnover = sales.dot(point.prices.cwiseAbs()) / judged.model.firm_count();
  const double speck = judged.tolerance * sales.mean();
  Verdict verdict;
  for (Index first = 0, end = 0; first < std::ssize(supply); first = end) {
    const int firm = supply[first].firm;
    const std::size_t breaches = verdict.breaches.size();
    double profit = 0;
    double turnover = 0;
    for (; end < std::ssize(supply) && supply[end].firm == firm; ++end) {
      const int j = supply[end].commodity;
      const auto test = [&](bool holds, double value, std::string_view wanted, double bound) {
        if (holds) return;
        verdict.breaches.push_back(
            {firm, fmt::format("its output of {} is {:.10g}, {} {:.10g}",
                               in_quotes(judged.model.names->commodities[j]), value, wanted, bound)});
      };
      const double slack = judged.tolerance * (sales[j] + speck);
      const double made = point.quantities[end];
      const double worst = std::abs(made - sales[j]) > slack ? made : point.totals[j];
      test(std::abs(worst - sales[j]) <= slack, worst, "but at these prices consumers buy", sales[j]);
      test(made <= supply[end].max + slack, made, "above its capacity of", supply[end].max);
      profit += sales[j] * (point.prices[j] - supply[end].unit_cost);
      turnover += sales[j] * std::abs(point.prices[j]);
    }
    if (verdict.breaches.size() > breaches) continue;
    const double gain =
        firm == judged.model.leader ? 0
        : supply[first].conduct == 0
            ? gain_of_price_taker(judged, first, end)
            : best_prices(logit, shares, point.prices, std::span(supply).subspan(first, end - first)).profit -
                  profit;
    verdict.gains.push_back(
        {firm, profit, std::max(gain, 0.0), !(gain <= judged.tolerance * std::max(turnover, mean_turnover))});
  }
  return verdict;
}

}  // namespace semistar::detail
