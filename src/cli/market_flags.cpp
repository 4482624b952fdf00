#include "cli/market_flags.hpp"

#include <fmt/core.h>

#include "cli/cases.hpp"
#include "cli/terminal.hpp"
#include "market_tables/edits.hpp"
#include "platform/files.hpp"
#include "study/scenario.hpp"

namespace semistar::cli {

using namespace detail;

FlaggedMarket::FlaggedMarket(const std::string& path, const MarketFlags& flags, int threads,
                             bool may_lack_columns)
    : tables(read_market(path_of(path), threads, {flags.columns, may_lack_columns},
                         case_options(flags.of_case, path))),
      flags_(flags) {
  const MarketTables::Rows& rows = MarketTables::Rows::of(tables);
  // A bare merger in the settings is part of the market, as it has always been.
  const bool is_study = rows.calibration || !rows.deal.saving.empty() || !rows.deal.divestitures.empty() ||
                        (flags.mergers.empty() && !(flags.saving.empty() && flags.divestitures.empty()));
  if (rows.undealt && is_study) {
    deal_ = rows.deal;
    tables = MarketTables::Rows::as_tables(rows.undealt);
  }
  print_warnings(tables.warnings());
  tables = with_caps(tables, flags.caps);
  if (flags.elasticity_factor == 1) return;
  const Scenario stated = solve_scenario(with_leader(tables, ""), market_options());
  if (!stated.failure.empty())
    throw InputError(
        fmt::format("--scale-elasticity: demand is turned about the equilibrium, but that was not found: {}",
                    stated.failure));
  tables = with_elasticity_times(tables, flags.elasticity_factor, prices_in(stated.tally));
}

void FlaggedMarket::make_deal(std::optional<double> conduct, const Deal& more) {
  const auto known = std::ssize(tables.warnings());
  if (conduct) tables = with_conduct(tables, *conduct);
  deal_.mergers.insert(deal_.mergers.end(), more.mergers.begin(), more.mergers.end());
  deal_.divestitures.insert(deal_.divestitures.end(), more.divestitures.begin(), more.divestitures.end());
  if (!more.saving.empty()) deal_.saving = more.saving;
  if (has_deal()) before = tables;
  tables = with_deal(tables, deal_);
  print_warnings({tables.warnings().begin() + known, tables.warnings().end()});
  const auto stated = tables.settings().find("leader");
  const std::string leader =
      flags_.leader.empty() && stated != tables.settings().end() ? stated->second : flags_.leader;
  if (leader.empty()) return;
  tables = with_leader(tables, leader);
  const MarketTables::Rows& rows = MarketTables::Rows::of(tables);
  if (before && rows.fixtures.leader < std::ssize(MarketTables::Rows::of(*before).names->firms))
    before = with_leader(*before, rows.names->firms[rows.fixtures.leader]);
}

}  // namespace semistar::cli
