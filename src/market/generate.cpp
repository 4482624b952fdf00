#include "market/generate.hpp"

#include "core/random.hpp"
#include "core/require.hpp"

namespace semistar::detail {
namespace {

double six_digits(double positive) {
  double unit = 1;
  while (positive * unit < 1e5 && unit < 1e20) unit *= 10;
  return std::ceil(positive * unit) / unit;
}

std::vector<std::string> numbered(std::string_view word, Index count) {
  std::vector<std::string> names;
  names.reserve(count);
  for (Index k = 1; k <= count; ++k) names.push_back(fmt::format("{} {}", word, k));
  return names;
}

}  // namespace

Market random_market(Index firms, Index commodities, std::uint64_t seed, bool paper) {
  require(firms >= 1 && commodities >= 1, "a market needs at least one firm and one commodity");
  const auto n = static_cast<double>(firms);
  const auto m = static_cast<double>(commodities);
  require(n * m <= 5e7 && n * m * (0.75 * m + 1) <= 4e8,
          "{} firms and {} commodities are too many: the most is 50 million unknowns and 400 million "
          "coefficients of limits",
          firms, commodities);
  Random random(seed);
  const auto draw = [&](double low, double high) { return six_digits(random.uniform(low, high)); };

  Market market;
  for (Index j = 0; j < commodities; ++j)
    market.demand.push_back({.scale = 1000 * n, .elasticity = draw(1, 2)});
  int most_limits = 0;
  for (int firm = 0; firm < firms; ++firm) {
    const auto count = static_cast<int>(std::lround(random.uniform(1, 1.5 * m + 1)));
    for (int name = 0; name < count; ++name) market.limits.push_back({firm, name});
    most_limits = std::max(most_limits, count);
  }
  market.names = std::make_shared<Market::Names>(Market::Names{
      numbered("firm", firms), numbered("good", commodities), {}, numbered("limit", most_limits)});

  const Index row_count = std::ssize(market.limits);
  const auto limits = std::make_shared<LinearConstraints>();
  limits->rows.resize(row_count, firms * commodities);
  limits->rows.reserve(row_count * commodities);
  limits->lower.setConstant(row_count, -infinity);
  limits->upper.resize(row_count);
  market.supply.reserve(firms * commodities);
  Index r = 0;
  for (int firm = 0; firm < firms; ++firm) {
    for (int j = 0; j < commodities; ++j) {
      market.supply.push_back({.firm = firm,
                               .commodity = j,
                               .unit_cost = draw(2, 20),
                               .cost_scale = draw(0.1, 10),
                               .cost_elasticity = draw(0.5, 2),
                               .previous = draw(20, 50),
                               .change_cost = draw(1, 10),
                               .min = paper ? -infinity : 0});
    }
    const Vector inside = random.vector(commodities, 1, 15);  // ζ = Ξ·inside.
    for (; r < row_count && market.limits[r].firm == firm; ++r) {
      limits->rows.startVec(r);
      double sum = 0;
      for (Index j = 0; j < commodities; ++j)
        sum += inside[j] * (limits->rows.insertBack(r, firm * commodities + j) = draw(0, 1));
      limits->upper[r] = six_digits(sum);
    }
  }
  limits->rows.finalize();
  market.limit_rows = limits;
  return market;
}

}  // namespace semistar::detail
