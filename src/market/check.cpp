#include "market/check.hpp"

#include "core/require.hpp"
#include "market/components/component.hpp"
#include "market/judge/books.hpp"
#include "market/play.hpp"
#include "tables/text/text.hpp"

namespace semistar {
namespace detail {
namespace {

/// Those fields that no verdict reads may be missing.
void require_shape(const Model& model, const Period& period, const NetworkPoint& point) {
  const NetworkPoint blank = blank_point(model, period);
  for (const Field& field : fields::vectors) {
    if (field.member != &NetworkPoint::limit_prices && field.member != &NetworkPoint::line_prices)
      require_size(field.name, field.in(point).size(), field.in(blank).size());
  }
  for (const auto& [name, values] : blank.others)
    require_size(name, Field{name}.in(point).size(), values.size());
  require(point.sales.rows() == blank.sales.rows() && point.sales.cols() == blank.sales.cols(),
          "sales is {}×{}, but must be {}×{}", point.sales.rows(), point.sales.cols(), blank.sales.rows(),
          blank.sales.cols());
  require_finite("the prices", operators_prices(point));
  for (Index n = 0; n < point.prices.size(); ++n)
    require(period.consumers[n].kind == Consumers::none || std::isfinite(point.prices[n]),
            "prices[{}] must be finite", n);
}

/// Less what its contracts are settled against.
double leaders_profit(const Model& model, std::span<const PeriodPtr> periods,
                      std::span<const NetworkPoint> points) {
  double profit = 0;
  for (std::size_t t = 0; t < points.size(); ++t)
    profit +=
        books_of(model, *periods[t], points[t]).profit_after_contracts(model.leader, *periods[t], points[t]);
  return profit;
}

/// Only a search can tell whether the leader could do better, but what it finds is booked as any other point.
void judge_leader(const Case& judged, Verdict& verdict) {
  constexpr double precision_of_search = 1e-5;
  const Model& model = judged.model;
  const auto own = std::find_if(verdict.gains.begin(), verdict.gains.end(),
                                [&](const Verdict::Gain& gain) { return gain.firm == model.leader; });
  if (own == verdict.gains.end()) return;
  const Stretch best = Play(model, Conduct::stated).from(judged.periods[0], market_options());
  std::string words =
      best.result.solved() ? std::string(words_on_leader(best.is_global)) : best.result.message;
  if (best.result.solved()) {
    const double most = leaders_profit(model, best.periods, best.points);
    own->gain = std::max(0.0, most - leaders_profit(model, judged.periods, judged.points));
    const double spending =
        judged.periods[0]->hours *
        judged.points[0].totals.cwiseAbs().dot(
            judged.points[0].prices.array().isNaN().select(0, judged.points[0].prices.cwiseAbs()).matrix());
    own->matters = own->gain > std::max(precision_of_search * std::abs(most), judged.tolerance * spending);
  } else {
    own->gain = infinity;
    own->matters = true;
  }
  if (own->matters && best.result.solved()) words = "it has found a better choice";
  verdict.holds = verdict.holds && !own->matters;
  verdict.caveat +=
      fmt::format("{}The leader {} is judged by a new search, with the others' response: {}",
                  verdict.caveat.empty() ? "" : ". ", in_quotes(model.names->firms[model.leader]), words);
}

}  // namespace

Examiner::Examiner(const Model& model, double tolerance, int threads)
    : model_(model), tolerance_(tolerance), threads_(threads) {
  require(tolerance > 0 && tolerance < infinity, "tolerance is {}, but must be finite and above 0",
          tolerance);
}

Verdict Examiner::next(const PointOf& point_of) {
  std::vector<PeriodPtr> periods;
  std::vector<NetworkPoint> points;
  bool is_bare = false;
  for (int t = 0; t < model_.game_length(); ++t) {
    const Period& period = *periods.emplace_back(walk_.next());
    NetworkPoint& point = points.emplace_back(point_of(period));
    if (point.prices.size() == 0 && model_.is_on_totals(period)) {
      require_size("quantities", point.quantities.size(), std::ssize(period.market.supply));
      require_finite("quantities", point.quantities);
      is_bare = model_.caps.empty();
      if (!is_bare)
        point.dispatch = period.cheapest_dispatch(point.quantities, point.cap_prices = model_.taxes());
      find_prices(period.market, point);
    }
    if (!is_bare) require_shape(model_, period, point);
    walk_.remember(period, point.quantities);
  }
  const Case judged{model_, periods, points, tolerance_, is_bare};
  Verdict verdict = judge(judged, threads_);
  if (model_.leader >= 0) judge_leader(judged, verdict);
  return verdict;
}

}  // namespace detail

Verdict check(const Market& market, const Vector& quantities, double tolerance, int threads) {
  detail::validate(market);
  const detail::Model model(market);
  return detail::Examiner(model, tolerance, threads).next([&](const detail::Period& /*period*/) {
    NetworkPoint point;
    point.quantities = quantities;
    return point;
  });
}

Verdict check(const Network& network, const std::vector<NetworkPoint>& periods, double tolerance) {
  const detail::Model& model = detail::Model::of(network);
  detail::Examiner examiner(model, tolerance, 1);
  detail::require_size("periods", std::ssize(periods), model.period_count());
  Verdict verdict;
  for (int first = 0; first < model.period_count(); first += model.game_length())
    detail::add_verdict(verdict,
                        examiner.next([&](const detail::Period& period) { return periods[period.number]; }));
  return verdict;
}

}  // namespace semistar
