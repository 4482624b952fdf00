#include "market_tables/edits.hpp"
#include "study/inquiry.hpp"

namespace semistar::detail {
namespace {

constexpr std::array elasticity_factors{0.5, 0.75, 1.0, 1.5, 2.0};
constexpr double level_prices = 1e-9;
constexpr double whole_saving = 1 - 1e-9;
constexpr int most_saving_solves = 40;

/// By regula falsi, in the Illinois form.
double find_level_saving(const MarketTables& merged, const Tally& before, const Allowance& time) {
  const auto rise_at = [&](double saving) {
    const std::optional<Tally> tally = try_scenario(with_saving(merged, saving), time.rest());
    return tally ? price_rise(before, *tally) : not_known;
  };
  std::array savings{0.0, 0.5};
  std::array rises{rise_at(0), not_known};
  if (!(rises[0] > level_prices)) return std::isnan(rises[0]) ? not_known : 0;
  rises[1] = rise_at(savings[1]);
  if (rises[1] > 0) rises[1] = rise_at(savings[1] = whole_saving);
  if (rises[1] > 0) return infinity;
  for (int solves = 0; solves < most_saving_solves && !std::isnan(rises[1]); ++solves) {
    if (std::abs(rises[1]) <= level_prices) return savings[1];
    const double next = savings[1] - rises[1] * (savings[1] - savings[0]) / (rises[1] - rises[0]);
    const double rise = rise_at(next);
    const bool is_across = rise * rises[1] < 0;
    savings = {is_across ? savings[1] : savings[0], next};
    rises = {is_across ? rises[1] : rises[0] / 2, rise};
  }
  return not_known;
}

void test_monopolist(const MarketTables& before, const Tally& earlier, const Allowance& time,
                     MergerScreens& screens) {
  const Network network = before.network();
  const Topology& topology = *Model::of(network).topology;
  std::optional<Scenario> alone;
  try {
    alone = solve_scenario(with_one_owner(before), time.rest());
  } catch (const InputError&) {
    return;  // With fixed demand, or where merged stores leave no answer.
  }
  const bool has_no_best_price = alone->status == Status::no_equilibrium && topology.zones.size() == 1;
  if (!alone->failure.empty() && !has_no_best_price) return;
  for (const MergerScreens::Concentration& market : screens.concentrations()) {
    const auto zone = std::find(topology.zone_names.begin(), topology.zone_names.end(), market.market) -
                      topology.zone_names.begin();
    std::vector<bool> is_in(topology.zone_of.size());
    for (const int node : topology.zones[zone]) is_in[node] = true;
    screens.candidates.push_back(
        {market.market, has_no_best_price ? infinity : price_rise(earlier, alone->tally, is_in)});
  }
}

}  // namespace

MergerStudy begin_merger_study(const MarketTables& before, const MarketTables& after) {
  const MarketTables::Rows& apart = MarketTables::Rows::of(before);
  const MarketTables::Rows& joined = MarketTables::Rows::of(after);
  std::vector<int> group_of(apart.owners.empty() ? apart.names->firms.size() : apart.owners.size(), -1);
  std::vector<int> sizes(joined.owners.size());
  for (int firm = 0; firm < std::ssize(apart.names->firms) && !sizes.empty(); ++firm) {
    int& group = group_of[apart.owners.empty() ? firm : apart.owner_of[firm]];
    if (group < 0) ++sizes[group = joined.owner_of[firm]];
  }
  for (int& group : group_of) group = group >= 0 && sizes[group] > 1 ? group : -1;
  return {MergerScreens(std::move(group_of)), {}, joined.saving};
}

void study_merger(const MarketTables& before, const MarketTables& after, bool is_whole, const Allowance& time,
                  Findings& findings) {
  MergerStudy& study = *findings.merger;
  const auto& unremedied = MarketTables::Rows::of(after).unremedied;
  const MarketTables merged =
      unremedied ? with_saving(MarketTables::Rows::as_tables(unremedied), study.saving) : after;
  if (unremedied) {
    Scenario scenario = solve_scenario(merged, time.rest());
    if (scenario.failure.empty()) study.merged = std::move(scenario.tally);
  }
  if (!is_whole || study.screens.concentrations().empty() || (unremedied && !study.merged)) return;
  const Tally& earlier = findings.other->tally;
  study.level_saving = find_level_saving(merged, earlier, time);
  if (!findings.has_products) test_monopolist(before, earlier, time, study.screens);
  const Matrix prices = prices_in(earlier);
  for (const double factor : elasticity_factors) {
    const auto solved = [&](const MarketTables& tables,
                            const std::function<void(const Outcome&)>& also = {}) {
      return try_scenario(with_elasticity_times(tables, factor, prices), time.rest(), also);
    };
    try {
      MergerScreens screens = begin_merger_study(before, after).screens;
      const std::optional<Tally> first =
          solved(before, [&](const Outcome& outcome) { screens.add(outcome); });
      const std::optional<Tally> second = first ? solved(merged) : std::nullopt;
      if (!second || !(screens.elasticity() > 0)) continue;
      const std::optional<Tally> third = unremedied ? solved(after) : std::nullopt;
      study.range.push_back({factor, factor * study.screens.elasticity(), screens.margin(),
                             price_rise(*first, *second), third ? price_rise(*first, *third) : not_known});
    } catch (const InputError&) {  // NOLINT(bugprone-empty-catch): the data would then imply a negative cost.
    }
  }
}

}  // namespace semistar::detail
