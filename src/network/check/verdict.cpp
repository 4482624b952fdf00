#include "core/require.hpp"
#include "network/books.hpp"
#include "network/check/scene.hpp"
#include "network/outlook.hpp"

namespace semistar {
namespace detail {
namespace {

Yardstick largest_in(std::span<const Period> periods, std::span<const NetworkPoint> points) {
  Yardstick largest{0, 0};
  const auto raise = [](double& most, const Vector& values) {
    for (const double value : values) most = std::isfinite(value) ? std::max(most, std::abs(value)) : most;
  };
  for (const NetworkPoint& point : points) {
    for (const Vector* amounts : {&point.quantities, &point.totals, &point.discharge})
      raise(largest.amount, *amounts);
    raise(largest.price, point.prices);
  }
  // Where all is near 0, the tables tell what is a mere speck.
  const Yardstick usual = yardstick_of(periods[0]);
  return {std::max(largest.price, 1e-4 * usual.price), std::max(largest.amount, 1e-4 * usual.amount)};
}

void require_numbers(const Period& period, const NetworkPoint& point) {
  require_finite("the prices", operators_prices(point));
  for (Index n = 0; n < point.prices.size(); ++n)
    require(period.consumers[n].kind == Consumers::none || std::isfinite(point.prices[n]),
            "prices[{}] must be finite", n);
}

void judge_scene(const Scene& scene, Verdict& verdict) {
  const std::size_t known = verdict.breaches.size();
  find_breaches(scene, verdict.breaches);
  if (verdict.breaches.size() > known) return;  // A best reply has no meaning then.
  const Network::Model& model = scene.model;
  double turnover = 0;
  for (std::size_t t = 0; t < scene.periods.size(); ++t) {
    const Books books(model, scene.periods[t], scene.points[t]);
    for (Verdict::Gain& gain : verdict.gains) gain.profit += books.profits[gain.firm];
    const double own = scene.periods[t].hours * scene.largest.price * scene.largest.amount;
    turnover += own;
    if (const double gain = gain_of_operator(scene, t); !(gain <= scene.tolerance * own)) {
      verdict.breaches.push_back(
          {-1, fmt::format("{}the lines' operator gains {:.6g} by other flows at these prices",
                           model.when(scene.periods[t].number), gain)});
    }
  }
  for (Verdict::Gain& sum : verdict.gains) {
    const double gain = gain_of_firm(scene, sum.firm);
    sum.gain += std::max(gain, 0.0);
    sum.matters = sum.matters || !(gain <= scene.tolerance * turnover / model.firm_count());
  }
}

}  // namespace
}  // namespace detail

Verdict check(const Network& network, const std::vector<NetworkPoint>& periods, double tolerance) {
  const Network::Model& model = Network::Model::of(network);
  detail::require(tolerance > 0 && tolerance < infinity, "tolerance is {}, but must be finite and above 0",
                  tolerance);
  detail::require_size("periods", std::ssize(periods), model.period_count());
  Verdict verdict;
  for (int firm = 0; firm < model.firm_count(); ++firm) verdict.gains.push_back({firm});
  detail::PeriodWalk walk(model);
  const std::size_t together = model.has_foresight ? periods.size() : 1;
  for (std::size_t first = 0; first < periods.size(); first += together) {
    const auto points = std::span(periods).subspan(first, together);
    std::vector<detail::Period> stretch;
    for (const NetworkPoint& point : points)
      detail::require_numbers(stretch.emplace_back(walk.next(point)), point);
    detail::judge_scene({model, stretch, points, tolerance, detail::largest_in(stretch, points)}, verdict);
  }
  verdict.holds =
      verdict.breaches.empty() && std::none_of(verdict.gains.begin(), verdict.gains.end(),
                                               [](const Verdict::Gain& gain) { return gain.matters; });
  if (!verdict.breaches.empty())
    std::erase_if(verdict.gains, [](const Verdict::Gain& gain) { return !gain.matters; });
  return verdict;
}

}  // namespace semistar
