#pragma once

#include "cli/commands.hpp"
#include "market_tables/rows.hpp"

namespace semistar::cli {

/// A market as the flags change it, in steps, so that conduct can be fitted between them.
class FlaggedMarket {
 public:
  /// Prints the tables' warnings. A deal in the settings that asks for a comparison is taken out of them.
  FlaggedMarket(const std::string& path, const MarketFlags& flags, int threads,
                bool may_lack_columns = false);

  /// Sets the conduct, unless that is empty, and then makes the deal and names the leader. Prints new
  /// warnings.
  void make_deal(std::optional<double> conduct, const detail::Deal& more);

  /// Whether the deal changes who owns what.
  [[nodiscard]] bool has_deal() const { return !deal_.mergers.empty() || !deal_.divestitures.empty(); }

  MarketTables tables;
  std::optional<MarketTables> before;  ///< The deal.

 private:
  const MarketFlags& flags_;
  detail::Deal deal_;
};

inline detail::Deal deal_in(const MarketFlags& flags) {
  return {flags.mergers, flags.saving, flags.divestitures};
}

}  // namespace semistar::cli
