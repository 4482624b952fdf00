#include "market_tables/edits.hpp"

#include <fmt/core.h>

#include "core/random.hpp"
#include "tables/name_index.hpp"
#include "tables/text/number.hpp"
#include "tables/text/text.hpp"

namespace semistar::detail {
namespace {

using Rows = MarketTables::Rows;

template <class Edit>
MarketTables edited(const MarketTables& tables, const Edit& edit) {
  auto rows = std::make_shared<Rows>(Rows::of(tables));
  edit(*rows);
  return Rows::as_tables(std::move(rows));
}

void move_implied_costs(Rows& rows, double factor) {
  auto calibration = std::make_shared<Calibration>(*rows.calibration);
  const bool has_products = rows.fixtures.logit != nullptr;  // Those may have changed hands.
  std::map<std::pair<int, int>, double> costs;
  for (Calibration::Entry& entry : calibration->entries) {
    if (!entry.is_implied) continue;
    entry.unit_cost = entry.price - (entry.price - entry.unit_cost) / factor;
    costs[{has_products ? 0 : entry.firm, entry.commodity}] = entry.unit_cost;
    if (entry.unit_cost < 0)
      throw InputError(fmt::format(
          "at {:.4g} times the elasticity, the observed outputs imply a negative cost for firm {}", factor,
          in_quotes(rows.names->firms[entry.firm])));
  }
  for (Rows::Supply& row : rows.supply) {
    const auto cost = costs.find({has_products ? 0 : row.supply.firm, std::max(row.supply.commodity, 0)});
    if (cost != costs.end()) row.supply.unit_cost = cost->second;
  }
  calibration->elasticities = {calibration->elasticities.low * factor,
                               calibration->elasticities.high * factor};
  rows.calibration = std::move(calibration);
}

}  // namespace

void set_conduct(Rows& rows, double conduct) {
  if (rows.fixtures.logit && conduct != 0 && conduct != 1)
    throw InputError(fmt::format(
        "the conduct is {}, but firms that set prices can have only 1, or 0 for prices at cost", conduct));
  if (conduct == 0) rows.fixtures.leader = -1;
  for (Rows::Supply& row : rows.supply) {
    if (row.supply.conduct > 0) row.supply.conduct = conduct;
  }
}

void set_leader(Rows& rows, std::string_view firm, std::string_view where) {
  int& leader = rows.fixtures.leader = NameIndex(rows.names->firms).find(trim(firm));
  if (firm.empty()) return;
  if (const int owner = NameIndex(rows.owners).find(trim(firm)); owner >= 0)
    leader = static_cast<int>(std::find(rows.owner_of.begin(), rows.owner_of.end(), owner) -
                              rows.owner_of.begin());
  if (leader < 0)
    throw InputError(fmt::format("{}: {} is no firm of the market{}", where, in_quotes(firm),
                                 suggestion(firm, rows.names->firms)));
  if (rows.fixtures.is_atomistic(leader))
    throw InputError(
        fmt::format("{}: {} stands for many small firms, which cannot lead", where, in_quotes(firm)));
  rows.is_network = true;
}

MarketTables with_deal(const MarketTables& tables, const Deal& deal) {
  if (deal.mergers.empty() && deal.saving.empty() && deal.divestitures.empty()) return tables;
  return edited(tables, [&](Rows& rows) { make_deal(rows, deal, "--"); });
}

MarketTables with_saving(const MarketTables& tables, double saving) {
  return edited(tables, [&](Rows& rows) { rows.saving = saving; });
}

MarketTables with_conduct(const MarketTables& tables, double conduct) {
  return edited(tables, [&](Rows& rows) { set_conduct(rows, conduct); });
}

MarketTables with_leader(const MarketTables& tables, std::string_view firm) {
  return edited(tables, [&](Rows& rows) {
    set_leader(rows, firm, "--leader");
    if (rows.unremedied && rows.fixtures.leader < std::ssize(rows.unremedied->names->firms)) {
      auto before = std::make_shared<Rows>(*rows.unremedied);
      before->fixtures.leader = rows.fixtures.leader;
      rows.unremedied = std::move(before);
    }
  });
}

MarketTables with_caps(const MarketTables& tables, const std::vector<std::string>& changes) {
  if (changes.empty()) return tables;
  return edited(tables, [&](Rows& rows) {
    std::vector<Cap>& caps = rows.fixtures.caps;
    for (const std::string_view change : changes) {
      const std::size_t mark = change.rfind('=');
      const std::string_view name = trim(change.substr(0, mark));
      const auto cap =
          std::find_if(caps.begin(), caps.end(), [&](const Cap& each) { return each.name == name; });
      double value = 0;
      if (mark == std::string_view::npos || !parse_plain_number(trim(change.substr(mark + 1)), value) ||
          !std::isfinite(value))
        throw InputError(fmt::format("--cap: {} must be a cap's name, = and a number", in_quotes(change)));
      if (cap == caps.end())
        throw InputError(fmt::format("--cap: {} is no cap of the market", in_quotes(name)));
      (cap->max < infinity ? cap->max : cap->tax) = value;
    }
  });
}

MarketTables with_zones(const MarketTables& tables, const std::vector<std::string>& zones) {
  return edited(tables, [&](Rows& rows) {
    for (std::size_t n = 0; n < zones.size(); ++n) rows.fixtures.nodes[n].zone = zones[n];
  });
}

MarketTables with_nudge(const MarketTables& tables, double share) {
  return edited(tables, [&](Rows& rows) {
    Random random(1);
    const auto factor = [&] { return 1 + share * random.uniform(0.5, 1); };
    for (Rows::Demand& row : rows.demand) {
      if (row.is_fixed()) row.consumers.quantity *= factor();
      row.fixed.factor *= factor();
    }
    // Of two lines in a row that are full together, each is the tighter one in one of the two directions.
    for (Line& line : rows.fixtures.lines) {
      const double less = 1 / factor();
      for (Varying* capacity : {&line.capacity, &line.reverse_capacity}) capacity->factor *= less;
    }
    for (Cap& cap : rows.fixtures.caps) cap.max /= factor();
  });
}

MarketTables with_elasticity_times(const MarketTables& tables, double factor, const Matrix& prices) {
  return edited(tables, [&](Rows& rows) {
    // An earlier turn keeps its point, so that two make one.
    if (rows.pivots.size() == 0) rows.pivots = prices;
    rows.elasticity_factor *= factor;
    if (rows.calibration) move_implied_costs(rows, factor);
    if (!rows.fixtures.logit) return;
    auto logit = std::make_shared<Logit>(*rows.fixtures.logit);
    logit->qualities += (factor - 1) * logit->price_weight * logit->observed_prices;
    logit->price_weight *= factor;
    rows.fixtures.logit = std::move(logit);
  });
}

}  // namespace semistar::detail
