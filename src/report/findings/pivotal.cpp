#include "report/findings/pivotal.hpp"

#include <set>

#include "core/random.hpp"
#include "market/sparse/search.hpp"
#include "report/findings/capacities.hpp"
#include "semistar/tables.hpp"

namespace semistar::detail {
namespace {

constexpr double least_shortfall = 1e-7;  // Of the consumption. Less is the solver's tolerance.
constexpr double small_seller = 0.02;     // Of the consumption. Smaller ones are first taken away together.
constexpr double tie_breaking_cost =
    1e-4;  // Equal costs take several times the steps. No redispatch adds up to 1.
constexpr int most_shortfall_steps = 200;

/// The market in which all that the others have is next to free, and each unit that is not served costs 1.
class ShortfallProgram {
 public:
  ShortfallProgram(const Outcome& outcome, const Vector& capacities)
      : outcome_(outcome), loads_(outcome.point.totals.cwiseMax(0)) {
    const auto add = [this](int firm, int node, double most) {
      if (most > 0) sources_.push_back({firm, node, most});
    };
    for (Index i = 0; i < capacities.size(); ++i)
      add(outcome.market.supply[i].firm, outcome.market.supply[i].commodity, capacities[i]);
    for_other_sources(outcome, add, false);
    for (int n = 0; n < loads_.size(); ++n) add(nobody, n, -outcome.point.totals[n]);
    grid_.nodes.resize(loads_.size());
    grid_.lines = outcome.model.lines;
    for (Line& line : grid_.lines) {
      std::tie(line.capacity, line.reverse_capacity) =
          std::pair(Varying{outcome.capacity_of(line, false)}, Varying{outcome.capacity_of(line, true)});
      line.max_share = line.reverse_share = {1};
      line.cost = {};
      line.project = -1;
    }
  }

  /// What is missing at each node without these firms, or nothing if that was not found. The first of them
  /// may still deliver `contracted`, by zone.
  [[nodiscard]] std::optional<Vector> without(const std::set<int>& firms,
                                              const std::map<int, double>& contracted = {}) const {
    Period period{.market = {names_, std::vector<Market::Demand>(loads_.size()), {}, {}, {}, {}},
                  .multipliers = outcome_.period.multipliers};
    std::vector<Market::Supply>& supply = period.market.supply;
    const int nodes = static_cast<int>(loads_.size());
    Random ties(1);
    for (int role = 0; role < (contracted.empty() ? 2 : 3); ++role) {
      for (int n = 0; n < nodes; ++n)
        supply.push_back({role, n, role == unserved ? 1.0 : ties.uniform(0, tie_breaking_cost), infinity, 1,
                          0, 0, 0, 0, role == unserved ? loads_[n] : 0});
    }
    for (const auto& [firm, node, most] : sources_) {
      if (!firms.contains(firm)) {
        supply[node].max += most;
      } else if (contracted.contains(outcome_.zone_of(node))) {
        supply[obliged * nodes + node].max += most;
      }
    }
    for (const double load : loads_) period.consumers.push_back({Consumers::fixed, {}, load});
    if (!contracted.empty()) limit_to(contracted, period.market);
    Model model(fixtures_without(firms), outcome_.model.topology, {}, std::move(period), {});
    for (const char* table : {"demand", "supply", "limits", "lines", "converters"}) model.files[table];
    try {
      const Game game(model, model.period(0), Conduct::stated);
      Solver solver;
      const Result result = solve_game(
          game, {.tolerance = least_shortfall / 100, .max_iterations = most_shortfall_steps, .threads = 1},
          {}, solver);
      if (result.solved()) return game.points(result.x)[0].quantities.segment(Index{unserved} * nodes, nodes);
    } catch (const InputError&) {  // NOLINT(bugprone-empty-catch): phase shifts may overload a line whatever
                                   // is served.
    }
    return {};
  }

  [[nodiscard]] double consumption() const { return loads_.sum(); }

 private:
  struct Source {
    int firm;
    int node;
    double most;
  };

  static constexpr int unserved = 1;
  static constexpr int obliged = 2;

  [[nodiscard]] Fixtures fixtures_without(const std::set<int>& firms) const {
    Fixtures fixtures = grid_;
    for (const Converter& converter : outcome_.model.converters) {
      if (firms.contains(converter.firm)) continue;
      const Interval range = outcome_.period.range_of(converter.machine);
      const Interval more = outcome_.period.per_built(converter.machine);
      const int project = converter.machine.project;
      fixtures.converters.push_back(
          {converter.name,
           converter.row,
           0,
           {.capacity = {std::max(0.0, outcome_.with_built(range.high, project, more.high))},
            .min = {std::min(0.0, outcome_.with_built(range.low, project, more.low))}},
           converter.ends});
    }
    return fixtures;
  }

  void limit_to(const std::map<int, double>& contracted, Market& market) const {
    const Index count = std::ssize(contracted);
    auto rows = std::make_shared<LinearConstraints>(LinearConstraints{
        {count, std::ssize(market.supply)}, Vector::Constant(count, -infinity), Vector(count)});
    for (const auto& [zone, amount] : contracted) {
      const Index r = std::ssize(market.limits);
      market.limits.push_back({obliged, 0});
      rows->upper[r] = std::max(amount, 0.0);
      for (const int n : outcome_.model.topology->zones[zone])
        rows->rows.insert(r, obliged * loads_.size() + n) = 1;
    }
    rows->rows.makeCompressed();
    market.limit_rows = std::move(rows);
  }

  const Outcome& outcome_;
  Vector loads_;
  std::vector<Source> sources_;
  Fixtures grid_;
  std::shared_ptr<const Market::Names> names_ = std::make_shared<const Market::Names>(
      Market::Names{{"others", "unserved", "obliged"}, outcome_.market.names->commodities, {}, {"contract"}});
};

void test_firms(const Outcome& outcome, const ShortfallProgram& program, std::span<const int> group,
                std::vector<FirmsPower>& firms) {
  const double least = least_shortfall * program.consumption();
  const std::optional<Vector> missing = program.without({group.begin(), group.end()});
  if (missing && missing->sum() <= least) return;
  if (group.size() > 1) {
    test_firms(outcome, program, group.first(group.size() / 2), firms);
    return test_firms(outcome, program, group.subspan(group.size() / 2), firms);
  }
  FirmsPower& power = firms[group[0]];
  if (!missing) return void(power.is_untested = true);
  Shortfall shortfall{outcome.period.number, 0, missing->sum(), missing->sum()};
  missing->maxCoeff(&shortfall.node);
  std::map<int, double> contracted;
  const auto [first, count] = entries_of(outcome.market.supply, group[0]);
  for (Index i = first; i < first + count; ++i) {
    if (contracted_of(outcome.market, i) != 0)
      contracted[outcome.zone_of(outcome.market.supply[i].commodity)] += contracted_of(outcome.market, i);
  }
  if (const std::optional<Vector> net =
          contracted.empty() ? std::nullopt : program.without({group[0]}, contracted))
    shortfall.net_of_contracts = net->sum() > least ? net->sum() : 0;
  power.shortfalls.push_back(shortfall);
  power.residual_supply = std::min(power.residual_supply, 1 - shortfall.amount / program.consumption());
  power.hours_pivotal += outcome.period.hours;
  power.hours_pivotal_net += shortfall.net_of_contracts > 0 ? outcome.period.hours : 0;
}

}  // namespace

void add_shortfalls_on_grid(const Outcome& outcome, const Vector& capacities, std::vector<FirmsPower>& firms,
                            Context& context) {
  const ShortfallProgram program(outcome, capacities);
  const Vector net = outcome.point.quantities + net_deliveries(outcome.model, outcome.period, outcome.point);
  Vector sales = Vector::Zero(std::ssize(firms));
  for (Index i = 0; i < net.size(); ++i) sales[outcome.market.supply[i].firm] += std::abs(net[i]);
  std::vector<std::vector<int>> groups(1);
  for (int firm = 0; firm < sales.size(); ++firm) {
    firms[firm].hours_present += outcome.period.hours;
    if (sales[firm] == 0 || outcome.model.is_atomistic(firm)) continue;  // The period does without the first.
    (sales[firm] < small_seller * program.consumption() ? groups[0] : groups.emplace_back()).push_back(firm);
  }
  context.parallel_for(std::ssize(groups), [&](Index k, int /*thread*/) {
    if (!groups[k].empty()) test_firms(outcome, program, groups[k], firms);
  });
}

}  // namespace semistar::detail
