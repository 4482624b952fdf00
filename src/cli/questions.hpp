#pragma once

#include "cli/market_flags.hpp"
#include "platform/stopwatch.hpp"
#include "study/inquiry.hpp"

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
  [[nodiscard]] bool needs_findings() const {
    return !command_.out.empty() || other_ || inquiry_->compares() || model().leader >= 0;
  }
  std::vector<std::filesystem::path>& inputs() { return inputs_; }
  detail::Findings& findings() { return *findings_; }

  void solve_other_markets(const std::function<void(const std::string&)>& on_progress);

 private:
  FlaggedMarket read(const std::string& path, bool is_first);
  void read_other(std::optional<double> conduct);
  detail::ConductFit fit_conduct(const MarketTables& tables);

  const SolveCommand& command_;
  detail::Stopwatch watch_;
  std::vector<std::filesystem::path> inputs_;
  std::optional<MarketTables> tables_;
  std::optional<Network> network_;
  std::optional<MarketTables> other_;
  std::optional<detail::Inquiry> inquiry_;
  std::optional<detail::Findings> findings_;
};

}  // namespace semistar::cli
