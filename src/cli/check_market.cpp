#include <fmt/core.h>

#include "cli/market_flags.hpp"
#include "cli/terminal.hpp"
#include "core/largest.hpp"
#include "market/check.hpp"
#include "market_tables/result_reader.hpp"
#include "platform/files.hpp"
#include "report/grid.hpp"
#include "tables/text/text.hpp"

namespace semistar::cli {
namespace {

using namespace detail;

constexpr std::size_t most_lines = 10;
constexpr Index most_printed_periods = 3;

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

}  // namespace

int check_market(const CheckCommand& command) {
  bool are_all_tables_wanted = false;
  const Network network = [&] {
    FlaggedMarket market(command.market, command.of_market, command.threads);
    market.make_deal(command.of_market.conduct, deal_in(command.of_market));
    const MarketTables& tables = market.tables;
    are_all_tables_wanted = tables.is_network();
    return tables.network();
  }();
  const Model& model = Model::of(network);
  ResultReader results(model, result_sources(model, path_of(command.results), are_all_tables_wanted));
  Examiner examiner(model, command.tolerance, command.threads);
  const bool has_many_games = !model.periods.empty() && !model.has_foresight;
  const int checked = results.period_count();
  ProgressLine progress(true);
  Index failures = 0;
  std::string caveat;
  for (int first = 0; first < checked; first += model.game_length()) {
    if (progress.is_due())
      progress.show(
          fmt::format("period {} of {}", with_commas(first + 1), with_commas(model.period_count())));
    const Verdict verdict = examiner.next([&](const Period& period) { return results.point(period); });
    failures += verdict.holds ? 0 : 1;
    if (verdict.caveat.size() > caveat.size()) caveat = verdict.caveat;
    if (has_many_games && (verdict.holds || failures > most_printed_periods)) continue;
    progress.clear();
    if (has_many_games) fmt::print("Period {}\n", in_quotes(model.periods[first]));
    print_verdict(model.names->firms, verdict);
    fmt::print("\n");
  }
  progress.clear();
  if (!caveat.empty()) fmt::print("{}.\n", caveat);
  if (failures > 0) {
    fmt::print(
        "Not an equilibrium{}.\n",
        has_many_games ? fmt::format(" in {} of {}", with_commas(failures), counted(checked, "period")) : "");
  } else if (checked < model.period_count()) {
    fmt::print("Incomplete: the table is an equilibrium as far as it goes, but has only {} of {}.\n",
               with_commas(checked), counted(model.period_count(), "period"));
  } else {
    fmt::print("An equilibrium{}: {} gains by moving alone.\n",
               has_many_games ? " in " + counted(checked, "period") : "",
               model.is_on_totals(*model.period(0)) || model.logit
                   ? "all limits hold, and no firm"
                   : "all balances and limits hold, and nobody");
  }
  return failures == 0 && checked == model.period_count() ? success : not_solved;
}

}  // namespace semistar::cli
