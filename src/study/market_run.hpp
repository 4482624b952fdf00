#pragma once

#include <functional>
#include <optional>

#include "market/equilibrium.hpp"
#include "report/run_summary.hpp"
#include "semistar/tables.hpp"

namespace semistar::detail {

/// A market's periods, one after the other. A market without periods counts as one, with an empty name.
class PeriodSource {
 public:
  /// `first` may give the market of period 0, which no period comes before to change.
  explicit PeriodSource(MarketTables tables, std::shared_ptr<Market> first = nullptr);

  [[nodiscard]] const std::vector<std::string>& periods() const { return periods_; }
  [[nodiscard]] Index count() const { return std::max<Index>(1, std::ssize(periods_)); }
  [[nodiscard]] std::string_view name(Index period) const {
    return periods_.empty() ? std::string_view() : periods_[period];
  }

  [[nodiscard]] const std::vector<std::string>& warnings() const { return warnings_; }

  /// The market of period 0 is at hand from the start; each later one replaces it.
  Market& market(Index period);

 private:
  std::vector<std::string> periods_;
  std::vector<std::string> warnings_;
  std::shared_ptr<Market> market_;
  Index current_ = 0;
  std::optional<MarketTables> tables_;  // Let go of early, if there is nothing more to build.
};

/// What to call the limits table in messages.
std::string limits_file_of(const MarketTables& tables);

struct MarketRun {
  Options options = market_options();
  CallbackPoint callback_point = CallbackPoint::unused;
  Vector start{};
  bool compare_competitive = false;
  std::string limits_file = "limits.csv";  ///< For messages.

  /// Sees each period whose point belongs in the tables. The last argument is the same market with all
  /// firms as price takers, if that was asked for.
  std::function<void(Index, const Market&, const Equilibrium&, const Equilibrium*)> on_period{};
};

/// Solves period after period, until one fails. The time limit holds for all of them together. Throws
/// InputError for limits that a firm cannot meet.
RunSummary run_market(PeriodSource& source, const MarketRun& run);

}  // namespace semistar::detail
