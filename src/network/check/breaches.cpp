#include <fmt/core.h>

#include "network/check/scene.hpp"
#include "tables/text/text.hpp"

namespace semistar::detail {
namespace {

constexpr double least_size = 1e-3;  // Of the largest amount or price. A smaller number is judged as that.

/// Tests one period's point against the definitions, term by term.
class Audit {
 public:
  Audit(const Scene& scene, std::size_t t, std::vector<Verdict::Breach>& breaches)
      : scene_(scene),
        model_(scene.model),
        t_(t),
        period_(scene.periods[t]),
        point_(scene.points[t]),
        breaches_(breaches) {}

  void run() {
    test_outputs();
    test_ramps();
    test_stores();
    test_lines();
    test_angles();
    test_balances();
    if (model_.is_bilateral) test_sales();
    for (int n = 0; n < model_.node_count(); ++n) test_consumers(n);
    for (int c = 0; c < std::ssize(model_.caps); ++c) test_cap(c);
  }

 private:
  /// `name` returns what the value is. `size` is that of the terms in it.
  template <class Name>
  void test(int firm, const Name& name, double value, Interval range, double size = 0, double unit = 0) {
    const double slack =
        scene_.tolerance *
        std::max({size, std::abs(value), least_size * (unit > 0 ? unit : scene_.largest.amount)});
    if (std::isfinite(value) && value >= range.low - slack && value <= range.high + slack) return;
    const std::string wanted = range.low == range.high ? fmt::format("but should be {:.10g}", range.low)
                               : value < range.low ? fmt::format("below its minimum of {:.10g}", range.low)
                                                   : fmt::format("above its maximum of {:.10g}", range.high);
    breaches_.push_back(
        {firm, fmt::format("{}{} is {:.10g}, {}", model_.when(period_.number), name(), value, wanted)});
  }

  static auto named(std::string_view what, const std::string& name) {
    return [what, &name] { return fmt::format("{} {}", what, in_quotes(name)); };
  }

  [[nodiscard]] auto at(std::string_view what, int node) const {
    return [this, what, node] { return fmt::format("{} {}", what, model_.named_node(node)); };
  }

  void test_outputs() {
    const Market& market = period_.market;
    Index k = 0;
    for_each_supply(market, [&](Index i, Plants plants) {
      const Market::Supply& s = market.supply[i];
      test(s.firm, at("its output at", s.commodity), point_.quantities[i], {s.min, s.max});
      double sum = 0;
      for (const Market::Plant& plant : plants) {
        test(s.firm, named("the output of plant", model_.names->plants[plant.name]), point_.dispatch[k],
             {0, plant.capacity});
        sum += point_.dispatch[k++];
      }
      if (!plants.empty())
        test(s.firm, at("its output, by its plants' sum, at", s.commodity), point_.quantities[i], {sum, sum});
    });
    for (Index r = 0; r < std::ssize(market.limits); ++r) {
      const auto& [rows, lower, upper] = *market.limit_rows;
      test(market.limits[r].firm, named("limit", model_.names->limits[market.limits[r].name]),
           rows.row(r).dot(point_.quantities), {lower[r], upper[r]},
           rows.row(r).cwiseAbs().dot(point_.quantities.cwiseAbs()),
           rows.row(r).cwiseAbs().sum() * scene_.largest.amount);
    }
  }

  void test_ramps() {
    if (t_ == 0) return;
    const std::vector<int> before = period_.plants_in(scene_.periods[t_ - 1]);
    for (Index k = 0; k < point_.dispatch.size(); ++k) {
      if (before[k] < 0) continue;
      const Market::Plant& plant = period_.market.plants[k];
      test(period_.market.supply[plant.supply].firm,
           named("the change of plant", model_.names->plants[plant.name]),
           point_.dispatch[k] - scene_.points[t_ - 1].dispatch[before[k]],
           {-period_.ramps[k], period_.ramps[k]}, point_.dispatch[k]);
    }
  }

  void test_stores() {
    const double unit = period_.hours * scene_.largest.amount;
    for (Index k = 0; k < point_.level.size(); ++k) {
      const Store& store = model_.stores[k];
      test(store.firm, named("the charge of", store.name), point_.charge[k], {0, store.power});
      test(store.firm, named("the discharge of", store.name), point_.discharge[k], {0, store.power});
      test(store.firm, named("the level of", store.name), point_.level[k], {0, store.energy}, 0, unit);
      const double before =
          t_ > 0 ? scene_.points[t_ - 1].level[k] : store.initial.value_or(scene_.points.back().level[k]);
      const double after =
          before + period_.hours * (store.efficiency * point_.charge[k] - point_.discharge[k]);
      test(store.firm, named("the level of", store.name), point_.level[k], {after, after}, before, unit);
    }
  }

  void test_lines() {
    for (Index l = 0; l < point_.flows.size(); ++l) {
      const Line& line = model_.lines[l];
      test(-1, named("the flow on line", line.name), point_.flows[l],
           {-line.reverse_capacity, line.capacity});
    }
  }

  // Angles follow from the flows along a tree, and every other line must agree with them.
  void test_angles() {
    std::vector<std::vector<Index>> lines_at(model_.node_count());
    for (Index l = 0; l < point_.flows.size(); ++l) {
      if (model_.lines[l].reactance == 0) continue;
      for (const int end : {model_.lines[l].from, model_.lines[l].to}) lines_at[end].push_back(l);
    }
    Vector angle = Vector::Zero(model_.node_count());
    Vector doubt = Vector::Constant(model_.node_count(), -1);  // The sum of |reactance| on the way there.
    std::vector<int> queue;
    for (int root = 0, next = 0; root < model_.node_count(); ++root) {
      if (doubt[root] >= 0) continue;
      doubt[root] = 0;
      for (queue.push_back(root); next < std::ssize(queue); ++next) {
        const int node = queue[next];
        for (const Index l : lines_at[node]) {
          const Line& line = model_.lines[l];
          const int other = line.from + line.to - node;
          if (doubt[other] >= 0) continue;
          angle[other] = angle[node] + (other == line.to ? -1 : 1) * line.reactance * point_.flows[l];
          doubt[other] = doubt[node] + std::abs(line.reactance);
          queue.push_back(other);
        }
      }
    }
    for (Index l = 0; l < point_.flows.size(); ++l) {
      const Line& line = model_.lines[l];
      if (line.reactance == 0) continue;
      const double flow = (angle[line.from] - angle[line.to]) / line.reactance;
      test(-1, named("by the other flows and the reactances, the flow on line", line.name), point_.flows[l],
           {flow, flow}, 0,
           scene_.largest.amount * (1 + (doubt[line.from] + doubt[line.to]) / std::abs(line.reactance)));
    }
  }

  /// Calls `body(firm, node, amount)` for outputs, charges and discharges.
  template <class Body>
  void for_net_outputs(const Body& body) const {
    for (Index i = 0; i < point_.quantities.size(); ++i)
      body(period_.market.supply[i].firm, period_.market.supply[i].commodity, point_.quantities[i]);
    for (Index k = 0; k < point_.level.size(); ++k) {
      body(model_.stores[k].firm, model_.stores[k].node, point_.discharge[k]);
      body(model_.stores[k].firm, model_.stores[k].node, -point_.charge[k]);
    }
  }

  void test_balances() {
    Vector arrivals = Vector::Zero(model_.node_count());
    Vector sizes = arrivals;
    const auto add = [&](int /*firm*/, int node, double amount) {
      arrivals[node] += amount;
      sizes[node] += std::abs(amount);
    };
    for_net_outputs(add);
    for (Index l = 0; l < point_.flows.size(); ++l) {
      add(-1, model_.lines[l].to, point_.flows[l]);
      add(-1, model_.lines[l].from, -point_.flows[l]);
    }
    for (int n = 0; n < model_.node_count(); ++n)
      test(-1, at("what arrives at", n), arrivals[n], {point_.totals[n], point_.totals[n]}, sizes[n]);
  }

  void test_sales() {
    const Topology& topology = *model_.topology;
    Matrix made = Matrix::Zero(model_.firm_count(), std::ssize(topology.islands));
    Matrix sold = made;
    for_net_outputs(
        [&](int firm, int node, double amount) { made(firm, topology.island_of[node]) += amount; });
    for (int n = 0; n < model_.node_count(); ++n) {
      test(-1, at("the sum of the sales at", n), point_.sales.col(n).sum(),
           {point_.totals[n], point_.totals[n]});
      sold.col(topology.island_of[n]) += point_.sales.col(n);
      for (int firm = 0; firm < model_.firm_count(); ++firm)
        test(firm, at("its sale at", n), point_.sales(firm, n), {0, infinity});
    }
    for (Index island = 0; island < made.cols(); ++island) {
      for (int firm = 0; firm < model_.firm_count(); ++firm) {
        test(firm, at("what it sells in the island of", topology.islands[island][0]), sold(firm, island),
             {made(firm, island), made(firm, island)}, scene_.largest.amount);
      }
    }
  }

  void test_consumers(int n) {
    const Consumers& consumers = period_.consumers[n];
    const double total = point_.totals[n];
    if (consumers.kind != Consumers::linear) {
      const double wanted = consumers.quantity_at(point_.prices[n]);
      return test(-1, at("the consumption at", n), total, {wanted, wanted});
    }
    const Topology& topology = *model_.topology;
    const auto has_store = [n](const Store& store) { return store.node == n; };
    const bool may_be_negative = topology.islands[topology.island_of[n]].size() == 1 &&
                                 std::none_of(model_.stores.begin(), model_.stores.end(), has_store);
    if (!may_be_negative) test(-1, at("the consumption at", n), total, {0, infinity});
    const double on_curve = price_at(consumers.curve, total).value;
    const bool is_priced_out =
        !may_be_negative && total <= scene_.tolerance * least_size * scene_.largest.amount;
    test(-1, at("by its demand, the price at", n), point_.prices[n],
         {on_curve, is_priced_out ? infinity : on_curve}, std::abs(consumers.curve.intercept),
         scene_.largest.price);
  }

  void test_cap(int c) {
    const Cap& cap = model_.caps[c];
    const double price = point_.cap_prices[c];
    const double most_use = period_.uses.row(c).lpNorm<Eigen::Infinity>();
    const double price_unit = scene_.largest.price / (most_use > 0 ? most_use : 1);
    Interval prices{0, infinity};
    if (cap.is_over_all && t_ > 0) prices = {scene_.points[0].cap_prices[c], scene_.points[0].cap_prices[c]};
    if (cap.max == infinity) prices = {cap.tax, cap.tax};
    test(-1, named("the price of cap", cap.name), price, prices, 0, price_unit);
    if (cap.max == infinity || (cap.is_over_all && t_ + 1 < scene_.periods.size())) return;
    double use = 0;
    double size = 0;
    for (std::size_t t = cap.is_over_all ? 0 : t_; t <= t_; ++t) {
      use += scene_.periods[t].hours * scene_.periods[t].uses.row(c).dot(scene_.points[t].dispatch);
      size +=
          scene_.periods[t].hours * scene_.periods[t].uses.row(c).cwiseAbs().dot(scene_.points[t].dispatch);
    }
    const bool has_price = price > scene_.tolerance * price_unit;
    test(-1, named(has_price ? "as it has a price, the use of cap" : "the use of cap", cap.name), use,
         {has_price ? cap.max : -infinity, cap.max}, size, period_.hours * most_use * scene_.largest.amount);
  }

  const Scene& scene_;
  const Network::Model& model_;
  std::size_t t_;
  const Period& period_;
  const NetworkPoint& point_;
  std::vector<Verdict::Breach>& breaches_;
};

}  // namespace

void find_breaches(const Scene& scene, std::vector<Verdict::Breach>& breaches) {
  for (std::size_t t = 0; t < scene.periods.size(); ++t) Audit(scene, t, breaches).run();
}

}  // namespace semistar::detail
