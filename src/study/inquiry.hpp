#pragma once

#include "platform/stopwatch.hpp"
#include "study/scenario.hpp"

namespace semistar::detail {

/// The further solves behind a market's findings. Unasked, it does those that are quick.
class Inquiry {
 public:
  enum class Depth {
    glance,  ///< For a few lines on the terminal.
    tables,  ///< Without what only the report's sentences need.
    report,
  };

  /// `is_thorough` asks for all of them, however long they take, and for the withholding screen.
  Inquiry(const MarketTables& tables, const Model& model, Depth depth, bool is_thorough);

  /// Before the first period is added.
  void prepare(Findings& findings) const;

  /// Whether it will set any other market beside this one.
  [[nodiscard]] bool compares() const { return tables_.has_value(); }

  /// After the last. `before` is the market before the merger, if `findings.merger` has its screens.
  void complete(Findings& findings, const Options& options, const std::optional<MarketTables>& before) const;

  /// Is told what is being done.
  std::function<void(const std::string&)> on_progress;

 private:
  [[nodiscard]] bool affords(double most) const { return is_thorough_ || work_ <= most; }

  const Model& model_;
  Depth depth_;
  bool is_thorough_;
  double work_;
  std::optional<MarketTables> tables_;  // Only if they are needed, as a large market's take much memory.
  std::shared_ptr<const Calibration> calibration_;
  std::shared_ptr<const Market::Names> names_;
};

/// Options whose time limit runs down from when this was made.
class Allowance {
 public:
  explicit Allowance(Options options) : options_(std::move(options)) {}

  [[nodiscard]] Options rest() const {
    Options options = options_;
    options.time_limit = std::max(0.0, options_.time_limit - watch_.seconds());
    return options;
  }

 private:
  Options options_;
  Stopwatch watch_;
};

/// With empty screens, which the periods of the market before are to fill.
MergerStudy begin_merger_study(const MarketTables& before, const MarketTables& after);

/// Adds the market without its remedy, and if `is_whole` the saving, the monopolist and the range too.
void study_merger(const MarketTables& before, const MarketTables& after, bool is_whole, const Allowance& time,
                  Findings& findings);

/// Lets each large firm lead in turn. What is done by the time limit, or by Ctrl-C, is kept.
std::vector<Withholding> screen_withholding(const MarketTables& tables, const Findings& findings,
                                            const Allowance& time,
                                            const std::function<void(const std::string&)>& on_progress);

}  // namespace semistar::detail
