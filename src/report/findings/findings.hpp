#pragma once

#include <optional>

#include "report/findings/comparison.hpp"
#include "report/findings/market_power.hpp"
#include "report/findings/supply_curve.hpp"
#include "report/findings/timeline.hpp"

namespace semistar::detail {

/// The conduct at which the market's prices come nearest to observed ones.
struct ConductFit {
  double conduct = 0;
  Matrix observed;  ///< By period and place, as is the next. NaN where there is no observation.
  Matrix fitted;
  Index count = 0;
  double rms_error = 0;
  double mean_error = 0;      ///< Fitted less observed.
  double r_squared = 0;       ///< NaN if the observed prices are all equal.
  double standard_error = 0;  ///< NaN for one observation.
  std::string caveat;         ///< Why the conduct says less than it seems to. Empty if nothing does.
};

/// Another market, which was solved to be set beside this one.
struct Scenario {
  enum class Role { before_merger, alternative };

  Role role;
  std::string label;
  Tally tally;
  std::string failure{};  ///< Why it was not solved.
};

/// What any market's result says to one who must decide something.
struct Findings {
  /// `is_compared` is whether any other scenario will be set beside it.
  Findings(const std::vector<std::string>& periods, std::map<std::string, std::string> its_settings,
           bool is_compared, int threads)
      : settings(std::move(its_settings)),
        actual(periods, is_compared),
        competitive(periods, true),
        timeline(periods),
        context_(threads) {}

  /// A period, and the same with price takers unless that is null. One that is not solved is left out.
  void add(const Outcome& outcome, const Outcome* price_takers);

  [[nodiscard]] bool is_whole() const {
    return actual.count == std::max<Index>(1, std::ssize(actual.periods));
  }
  [[nodiscard]] bool has_competitive() const { return actual.count > 0 && competitive.count == actual.count; }

  /// The comparison that was asked for, if both of its sides were solved.
  [[nodiscard]] std::optional<Comparison> comparison() const;

  /// With price takers, if that market was solved.
  [[nodiscard]] std::optional<Comparison> with_competition() const;

  std::map<std::string, std::string> settings;
  std::string_view place = "commodity";
  Calendar calendar;
  Tally actual;
  Tally competitive;
  bool asks_for_competitive = false;
  std::optional<Scenario> other;
  std::optional<ConductFit> fit;
  std::vector<FirmsPower> power;
  SupplyCurve supply_curve;
  Timeline timeline;

 private:
  Context context_;
};

/// The main findings, a sentence or two for each.
std::vector<std::string> sentences(const Findings& findings);
std::string sentence_on(const ConductFit& fit);
std::string sentence_on_scenario(const Findings& findings);

/// The report's sections that any market has: the merit order, output, the comparison, market power and the
/// fit.
std::string findings_html(const Findings& findings);

}  // namespace semistar::detail
