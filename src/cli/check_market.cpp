#include <fmt/core.h>

#include "cli/terminal.hpp"
#include "market/evolution.hpp"
#include "market_tables/edits.hpp"
#include "market_tables/network_results.hpp"
#include "market_tables/production_table.hpp"
#include "platform/files.hpp"
#include "report/grid.hpp"
#include "study/market_run.hpp"
#include "tables/text/text.hpp"

namespace semistar::cli {
namespace {

using namespace detail;

constexpr std::size_t most_lines = 10;

void print_verdict(const std::vector<std::string>& firms, const Verdict& verdict) {
  for (std::size_t k = 0; k < std::min(verdict.breaches.size(), most_lines); ++k) {
    const Verdict::Breach& breach = verdict.breaches[k];
    fmt::print("Broken: {}{}\n",
               breach.firm < 0 ? "" : fmt::format("firm {}: ", in_quotes(firms[breach.firm])),
               shorten(breach.what, 300));
  }
  if (verdict.breaches.size() > most_lines)
    fmt::print("… and {} more\n", with_commas(std::ssize(verdict.breaches) - Index{most_lines}));
  if (verdict.gains.empty()) return;
  Grid grid{{{"firm", "profit", "gain from moving alone"}}};
  const auto rank = [&](int k) { return std::pair(verdict.gains[k].matters, verdict.gains[k].gain); };
  for (const int k : largest(verdict.gains.size(), most_lines, rank)) {
    const Verdict::Gain& gain = verdict.gains[k];
    grid.rows.push_back({firms[gain.firm], readable(gain.profit),
                         gain.gain < infinity ? readable(gain.gain) : "without bound"});
  }
  fmt::print("{}", grid.text());
  if (verdict.gains.size() > most_lines)
    fmt::print("… and {}, which gain less\n",
               counted(std::ssize(verdict.gains) - Index{most_lines}, "other firm"));
}

int check_network(const Network& network, const CheckCommand& command) {
  std::filesystem::path folder = path_of(command.results);
  if (folder.filename() == "production.csv") folder = absolute(folder).parent_path();
  const Verdict verdict = check(network, read_points(network, folder), command.tolerance);
  print_verdict(network.names().firms, verdict);
  fmt::print("\n{}\n", verdict.holds
                           ? "An equilibrium: all balances and limits hold, and nobody gains by moving alone."
                           : "Not an equilibrium.");
  return verdict.holds ? success : not_solved;
}

}  // namespace

int check_market(const CheckCommand& command) {
  MarketTables tables =
      with_mergers(read_market(path_of(command.market), command.threads, {command.columns}), command.mergers);
  if (command.conduct) tables = with_conduct(tables, *command.conduct);
  print_warnings(tables.warnings());
  if (tables.is_network()) return check_network(tables.network(), command);
  PeriodSource source(std::move(tables));
  std::error_code ignored;
  std::filesystem::path path = path_of(command.results);
  if (is_directory(path, ignored)) path /= "production.csv";
  const ProductionTable table(path, *source.market(0).names, source.periods());

  ProgressLine progress(true);
  Handover handover;
  Index failures = 0;
  for (int period = 0; period <= table.last_period(); ++period) {
    if (progress.is_due())
      progress.show(fmt::format("period {} of {}", with_commas(period + 1), with_commas(source.count())));
    Market& market = source.market(period);
    handover.apply(market);
    const Vector quantities = table.quantities(market, period);
    handover.remember(market, quantities);
    const Verdict verdict = check(market, quantities, command.tolerance, command.threads);
    failures += verdict.holds ? 0 : 1;
    if (!source.periods().empty() && (verdict.holds || failures > 3)) continue;
    progress.clear();
    if (!source.periods().empty()) fmt::print("Period {}\n", in_quotes(source.name(period)));
    print_verdict(market.names->firms, verdict);
    fmt::print("\n");
  }
  progress.clear();
  const Index checked = table.last_period() + 1;
  if (failures > 0) {
    fmt::print("Not an equilibrium{}.\n",
               source.periods().empty()
                   ? ""
                   : fmt::format(" in {} of {}", with_commas(failures), counted(checked, "period")));
  } else if (checked < source.count()) {
    fmt::print("Incomplete: the table is an equilibrium as far as it goes, but has only {} of {}.\n",
               with_commas(checked), counted(source.count(), "period"));
  } else {
    fmt::print("An equilibrium{}: all limits hold, and no firm gains by moving alone.\n",
               source.periods().empty() ? "" : " in " + counted(checked, "period"));
  }
  return failures == 0 && checked == source.count() ? success : not_solved;
}

}  // namespace semistar::cli
