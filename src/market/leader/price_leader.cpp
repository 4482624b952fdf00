#include "market/leader/leader.hpp"
#include "market/products/mark_ups.hpp"

// Rivals see only the sum of the leader's weights in each nest, so it has one mark-up there too. To them it
// is a price taker whose costs include that.
namespace semistar::detail {
namespace {

constexpr int most_price_rounds = 60;
constexpr double probe_of_mark_up = 1e-4;  // Times 1/α. Differences over it are right to 1e-8.
constexpr int price_curve_steps = 40;

class PriceLeader {
 public:
  PriceLeader(const Model& model, PeriodPtr period, Options options)
      : logit_(model.logit),
        period_(std::move(period)),
        market_(period_->market),
        options_(std::move(options)) {
    std::tie(first_, count_) = entries_of(market_.supply, model.leader);
    const MarkUps together(*logit_, period_->market);
    const Vector prices = together.point(together.estimate()).prices;
    for (Index i = first_; i < first_ + count_; ++i) {
      Market::Supply& s = market_.supply[i];
      const double mark_up = std::max(prices[s.commodity] - s.unit_cost, 0.0);
      double& least = mark_ups_.try_emplace(logit_->nest_of[s.commodity], mark_up).first->second;
      least = std::min(least, mark_up);
      s.conduct = 0;
    }
  }

  /// Newton's steps on one mark-up after the other, each halved until it pays.
  LeadersChoice run(NetworkPoint& found) {
    const double unit = 1 / logit_->price_weight;
    double best = profit();
    for (int round = 0; round < most_price_rounds; ++round) {
      const double before = best;
      for (auto& entry : mark_ups_) {
        const auto profit_at = [&](double mark_up) {
          entry.second = mark_up;
          return profit();
        };
        const double from = entry.second;
        const double up = profit_at(from + probe_of_mark_up * unit);
        const double down = profit_at(from - probe_of_mark_up * unit);
        const double bend = std::max(2 * best - up - down, std::abs(up - down) * probe_of_mark_up);
        double step = bend > 0 ? probe_of_mark_up * unit * (up - down) / (2 * bend) : 0;
        while (std::abs(step) > probe_of_mark_up * probe_of_mark_up * unit && profit_at(from + step) < best)
          step /= 2;
        best = profit_at(from + step);
      }
      if (!(best > before)) break;
    }
    profit();
    found = point_;
    return {result_};
  }

  ProfitCurve curve() {
    const std::map<int, double> chosen = mark_ups_;
    ProfitCurve points;
    for (int step = price_curve_steps; step >= 0; --step) {
      for (const auto& [nest, mark_up] : chosen) mark_ups_[nest] = mark_up * 2 * step / price_curve_steps;
      if (const double value = profit(); result_.solved())
        points.emplace_back(point_.quantities.segment(first_, count_).sum(), value);
    }
    return points;
  }

 private:
  double profit() {
    const std::vector<Market::Supply>& stated = period_->market.supply;
    for (Index i = first_; i < first_ + count_; ++i)
      market_.supply[i].unit_cost = stated[i].unit_cost + mark_ups_[logit_->nest_of[stated[i].commodity]];
    const MarkUps followers(*logit_, market_);
    result_ = solve(followers.problem(), followers.estimate(), options_);
    if (!result_.solved()) return -infinity;
    point_ = followers.point(result_.x);
    double sum = 0;
    for (Index i = first_; i < first_ + count_; ++i)
      sum += point_.quantities[i] * (point_.prices[stated[i].commodity] - stated[i].unit_cost);
    return sum;
  }

  std::shared_ptr<const Logit> logit_;
  PeriodPtr period_;
  Market market_;
  Options options_;
  Index first_ = 0;
  Index count_ = 0;
  std::map<int, double> mark_ups_;  // By nest.
  Result result_;
  NetworkPoint point_;
};

}  // namespace

LeadersChoice lead_on_prices(const Model& model, const PeriodPtr& period, const Options& options,
                             NetworkPoint& point) {
  const auto leader = std::make_shared<PriceLeader>(model, period, options);
  LeadersChoice choice = leader->run(point);
  choice.curve = [leader] { return leader->curve(); };
  return choice;
}

}  // namespace semistar::detail
