#include "cli/questions.hpp"

#include <fmt/core.h>

#include "cli/terminal.hpp"
#include "market_tables/edits.hpp"
#include "market_tables/matpower/case_tables.hpp"
#include "platform/files.hpp"
#include "study/conduct_fit.hpp"
#include "study/scenario.hpp"
#include "tables/text/number.hpp"

namespace semistar::cli {

using namespace detail;

namespace {

std::string name_of_market(const std::filesystem::path& path) {
  std::filesystem::path whole = absolute(path).lexically_normal();
  if (!whole.has_filename()) whole = whole.parent_path();
  return (is_regular_file(path) ? whole.stem() : whole.filename()).string();
}

}  // namespace

Questions::Questions(const SolveCommand& command) : command_(command) {
  FlaggedMarket market = read(command.input, true);
  const bool has_other = !command.compare.empty() && !asks_for_competitive();
  if (std::error_code ignored; has_other && !std::filesystem::exists(path_of(command.compare), ignored))
    throw InputError(
        fmt::format(R"(--compare: {} is neither "competitive" nor a folder or workbook)", command.compare));
  // A misspelt firm fails now, and not after the fit.
  if (!command.observed_prices.empty()) with_deal(market.tables, {command.of_market.mergers});
  watch_ = {};
  std::optional<ConductFit> fit;
  if (!command.observed_prices.empty()) fit = fit_conduct(market.tables);
  const std::optional<double> conduct = fit ? fit->conduct : command.of_market.conduct;
  market.make_deal(conduct, deal_in(command.of_market));
  tables_ = market.tables;
  if (has_other) read_other(conduct);
  if (command.compare.empty()) other_ = market.before;
  network_ = tables_->network();
  inquiry_.emplace(*tables_, model(), command.out.empty() ? Inquiry::Depth::glance : Inquiry::Depth::report,
                   command.screens);
  findings_.emplace(tables_->periods(), tables_->settings(),
                    other_ || inquiry_->compares() || asks_for_competitive(), command.flags.threads);
  inquiry_->prepare(*findings_);
  findings_->settings.emplace("name", name_of_market(path_of(command.input)));
  findings_->asks_for_competitive = asks_for_competitive();
  findings_->fit = std::move(fit);
  if (other_ && !has_other) findings_->merger = begin_merger_study(*other_, *tables_);
}

FlaggedMarket Questions::read(const std::string& path, bool is_first) {
  FlaggedMarket market(path, command_.of_market, command_.flags.threads, !is_first);
  for (const auto& [table, file] : MarketTables::Rows::of(market.tables).files)
    inputs_.emplace_back(path_of(names_workbook(path_of(path)) ? path : file));
  if (!command_.of_market.of_case.owners.empty())
    inputs_.emplace_back(path_of(command_.of_market.of_case.owners));
  return market;
}

// The two markets are to differ only as their tables do, so the other one has the merger too if it can.
void Questions::read_other(std::optional<double> conduct) {
  FlaggedMarket market = read(command_.compare, false);
  Deal deal{command_.of_market.mergers, command_.of_market.mergers.empty() ? "" : command_.of_market.saving};
  try {
    with_deal(market.tables, deal);
  } catch (const InputError& error) {
    print_warnings({fmt::format("{} is solved without the merger: {}", command_.compare, error.what())});
    deal = {};
  }
  market.make_deal(conduct, deal);
  other_ = market.tables;
}

ConductFit Questions::fit_conduct(const MarketTables& tables) {
  const std::string& given = command_.observed_prices;
  double price = 0;
  const bool is_number = parse_plain_number(given, price) && std::isfinite(price);
  ConductFit fit = detail::fit_conduct(
      tables,
      is_number ? observed_everywhere(price, tables)
                : read_observed(required_table_at(inputs_.emplace_back(path_of(given)), "prices"), tables),
      options());
  if (!fit.caveat.empty())
    print_warnings({fmt::format("the fitted conduct is {:.4g}, but {}", fit.conduct, fit.caveat)});
  return fit;
}

Options Questions::options() const {
  Options options = apply_flags(command_.flags, market_options());
  options.time_limit = std::max(0.0, options.time_limit - watch_.seconds());
  return options;
}

void Questions::solve_other_markets(const std::function<void(const std::string&)>& on_progress) {
  if (std::optional<MergerStudy>& merger = findings_->merger) {
    findings_->other =
        solve_scenario(*other_, options(), Scenario::Role::before_merger, "the market before the merger",
                       [&](const Outcome& outcome) { merger->screens.add(outcome); });
  } else if (other_) {
    findings_->other = solve_scenario(*other_, options(), Scenario::Role::alternative,
                                      name_of_market(path_of(command_.compare)));
  }
  inquiry_->on_progress = on_progress;
  inquiry_->complete(*findings_, options(), other_);
}

}  // namespace semistar::cli
