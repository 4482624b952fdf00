#include "cli/questions.hpp"

#include <fmt/core.h>

#include "cli/cases.hpp"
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
  return (names_workbook(path) || names_case(path) ? whole.stem() : whole.filename()).string();
}

}  // namespace

Questions::Questions(const SolveCommand& command)
    : command_(command), tables_(read(path_of(command.input), true)) {
  const std::size_t known_warnings = tables_->warnings().size();
  if (!command.compare.empty() && !asks_for_competitive()) {
    std::error_code ignored;
    if (!std::filesystem::exists(path_of(command.compare), ignored))
      throw InputError(
          fmt::format(R"(--compare: {} is neither "competitive" nor a folder or workbook)", command.compare));
    other_ = read(path_of(command.compare), false);
  }
  // A misspelt firm fails now, and not after the fit.
  if (!command.observed_prices.empty()) with_mergers(*tables_, command.mergers);
  watch_ = {};
  std::optional<ConductFit> fit;
  if (!command.observed_prices.empty()) fit = fit_conduct();
  if (const std::optional<double> conduct = fit ? fit->conduct : command.conduct) {
    tables_ = with_conduct(*tables_, *conduct);
    if (other_) other_ = with_conduct(*other_, *conduct);
  }
  is_other_before_merger_ = !command.mergers.empty() && command.compare.empty();
  if (is_other_before_merger_) other_ = tables_;
  tables_ = with_mergers(*tables_, command.mergers);
  print_warnings(
      {tables_->warnings().begin() + static_cast<Index>(known_warnings), tables_->warnings().end()});
  network_ = tables_->network();
  if (!command.out.empty() && !asks_for_competitive() && is_quick_to_compare(*tables_, model()))
    for_price_takers_ = tables_;
  findings_.emplace(tables_->periods(), tables_->settings(),
                    other_ || for_price_takers_ || asks_for_competitive(), command.flags.threads);
  findings_->settings.emplace("name", name_of_market(path_of(command.input)));
  findings_->asks_for_competitive = asks_for_competitive();
  findings_->fit = std::move(fit);
}

MarketTables Questions::read(const std::filesystem::path& path, bool is_first) {
  MarketTables tables = read_market(path, command_.flags.threads, {command_.columns, !is_first},
                                    case_options(command_.of_case, command_.input));
  print_warnings(tables.warnings());
  for (const auto& [table, file] : MarketTables::Rows::of(tables).files)
    inputs_.emplace_back(names_workbook(path) ? path : path_of(file));
  if (!command_.of_case.owners.empty()) inputs_.emplace_back(path_of(command_.of_case.owners));
  return tables;
}

ConductFit Questions::fit_conduct() {
  const std::string& given = command_.observed_prices;
  double price = 0;
  const bool is_number = parse_plain_number(given, price) && std::isfinite(price);
  ConductFit fit = detail::fit_conduct(
      *tables_,
      is_number ? observed_everywhere(price, *tables_)
                : read_observed(required_table_at(inputs_.emplace_back(path_of(given)), "prices"), *tables_),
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

void Questions::solve_other_markets() {
  if (other_)
    findings_->other = is_other_before_merger_
                           ? solve_scenario(*other_, options(), Scenario::Role::before_merger,
                                            "the market before the merger")
                           : solve_scenario(*other_, options(), Scenario::Role::alternative,
                                            name_of_market(path_of(command_.compare)));
  if (for_price_takers_) add_price_takers(*for_price_takers_, options(), *findings_);
}

}  // namespace semistar::cli
