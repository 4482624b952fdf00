#pragma once

#include "cli/commands.hpp"
#include "platform/stopwatch.hpp"
#include "report/findings/findings.hpp"
#include "semistar/tables.hpp"

namespace semistar::cli {

/// The market that `solve` is to solve, once conduct is fitted and firms are merged, and those to set beside
/// it.
class Questions {
 public:
  /// Reads all input and prints its warnings. Throws InputError, or Halt if the fit reaches the time limit.
  explicit Questions(const SolveCommand& command);

  [[nodiscard]] const MarketTables& tables() const { return *tables_; }

  [[nodiscard]] const detail::Model& model() const { return detail::Model::of(*network_); }

  /// So that a large market's rows need not stay in memory.
  void forget_tables() { tables_.reset(); }

  /// With what is left of the time limit.
  [[nodiscard]] Options options() const;

  [[nodiscard]] bool asks_for_competitive() const { return command_.compare == "competitive"; }
  [[nodiscard]] bool asks_for_comparison() const { return asks_for_competitive() || other_; }
  [[nodiscard]] bool needs_findings() const { return !command_.out.empty() || other_; }
  std::vector<std::filesystem::path>& inputs() { return inputs_; }
  detail::Findings& findings() { return *findings_; }

  void solve_other_markets();

 private:
  MarketTables read(const std::filesystem::path& path, bool is_first);
  detail::ConductFit fit_conduct();

  const SolveCommand& command_;
  detail::Stopwatch watch_;
  std::vector<std::filesystem::path> inputs_;
  std::optional<MarketTables> tables_;
  std::optional<Network> network_;
  std::optional<MarketTables> other_;
  bool is_other_before_merger_ = false;
  std::optional<MarketTables> for_price_takers_;
  std::optional<detail::Findings> findings_;
};

}  // namespace semistar::cli
