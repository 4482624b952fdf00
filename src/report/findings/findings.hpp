#pragma once

#include <optional>
#include <set>

#include "market/leader/leader.hpp"
#include "market/model/calibration.hpp"
#include "report/findings/comparison.hpp"
#include "report/findings/congestion.hpp"
#include "report/findings/market_power.hpp"
#include "report/findings/merger.hpp"
#include "report/findings/supply_curve.hpp"
#include "report/findings/timeline.hpp"
#include "report/grid.hpp"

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
  Status status = Status::solved;
};

/// What would change if one firm chose first, summed over the periods that were done.
struct Withholding {
  int firm;
  double gain = 0;
  double consumers_loss = 0;
  double withheld = 0;  ///< By how much its output falls.
  Index periods = 0;
  bool is_global = true;
  std::string failure{};

  // Of the game in which it gains most.
  double most_gain = -infinity;
  int period = 0;
  int node = 0;                        ///< Where consumers lose most then.
  std::pair<double, double> stated{};  ///< Its mean output and its profit without leading.
  ProfitCurve curve{};
};

/// The prices that a trifling change of the demand, lines and caps moves by a leap.
struct Ambiguity {
  std::optional<Interval> mean_price{};  ///< The least and the most that were seen.
  std::set<int> places{};
  std::set<int> lines{};
  std::set<int> caps{};
  bool is_tested = false;
};

/// Zones that follow the congestion, and the market with them.
struct Rezoning {
  std::vector<std::string> zones{};  ///< By node.
  std::optional<Tally> tally{};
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

  [[nodiscard]] bool is_atomistic(int firm) const { return firm < std::ssize(atomistic) && atomistic[firm]; }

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
  bool tests_grid = false;   ///< For pivotal firms.
  bool tests_relief = true;  ///< Of congested lines.
  Congestion congestion;
  Rezoning rezoning;
  Ambiguity ambiguity;
  std::optional<std::vector<Withholding>> withholding;
  std::optional<MergerStudy> merger;
  std::shared_ptr<const Calibration> calibration;
  std::shared_ptr<const Market::Names> tables_names;  ///< Before any merger.
  std::vector<std::string> line_names;
  std::vector<bool> atomistic;
  bool has_products = false;
  int leader = -1;
  bool is_global = true;  ///< The leader's choice.
  SupplyCurve supply_curve;
  Timeline timeline;

 private:
  Context context_;
};

/// The main findings, a sentence or two for each.
std::vector<std::string> sentences(const Findings& findings);
std::string sentence_on(const ConductFit& fit);
std::string sentence_on_scenario(const Findings& findings);

// Each is empty where there is nothing to say.
std::string sentence_on_screen(const MergerStudy& study);
std::string sentence_on_assumptions(const MergerStudy& study);
std::string words_on_product_prices(const Findings& findings);
std::string sentence_on_pivotal_firms(const Findings& findings);
std::string sentence_on_zones(const Findings& findings);
std::string sentence_on_leader(const Findings& findings);
std::string sentence_on_withholding(const Findings& findings);
std::string sentence_on_ambiguity(const Findings& findings);
Grid stage_grid(const Findings& findings);
Grid calibration_grid(const Findings& findings, std::size_t most);
Grid withholding_grid(const Findings& findings);
std::string merger_html(const Findings& findings);
std::string calibration_html(const Findings& findings);
std::string power_html(const Findings& findings);

/// The report's sections that any market has: the merit order, output, the comparison, market power and the
/// fit.
std::string findings_html(const Findings& findings);

}  // namespace semistar::detail
