#include "study/inquiry.hpp"

#include "market/model/outlook.hpp"
#include "market_tables/edits.hpp"

namespace semistar::detail {
namespace {

constexpr double most_grid_work = 1e6;  // Periods times firms times nodes and lines: some seconds.
constexpr int most_large_firms = 12;    // Smaller ones are tested in groups.
constexpr double nudge = 1e-6;
constexpr double leap = 1e-3;  // Of the prices' size. A nudge moves a unique price by far less.

Ambiguity find_ambiguity(const MarketTables& tables, const Model& model, const Tally& tally,
                         const Allowance& time) {
  Ambiguity found{.is_tested = true};
  const Tally::Place all = tally.all_places();
  Interval mean{all.price(), all.price()};
  const double least = leap * std::max(std::abs(all.price()), yardstick_of(*model.period(0)).price / 100);
  const auto leaps = [&](double a, double b, double hours) {
    return std::abs(a - b) > std::max(least * hours, leap * std::abs(a));
  };
  const double hours = model.total_hours / model.period_count();
  for (const double share : {-nudge, nudge}) {
    std::optional<Tally> other;
    try {
      Scenario scenario = solve_scenario(with_nudge(tables, share), time.rest());
      if (scenario.failure.empty()) other = std::move(scenario.tally);
    } catch (const InputError&) {
      mean.high = infinity;
      continue;
    }
    found.is_tested = found.is_tested && other;
    if (!other) continue;
    mean = {std::min(mean.low, other->all_places().price()),
            std::max(mean.high, other->all_places().price())};
    for (int n = 0; n < std::ssize(tally.places); ++n) {
      if (leaps(tally.places[n].price(), other->places[n].price(), 1)) found.places.insert(n);
    }
    for (int l = 0; l < tally.line_prices.size(); ++l) {
      if (leaps(tally.line_prices[l], other->line_prices[l], hours) && tally.line_prices[l] > 0)
        found.lines.insert(l);
    }
    for (int c = 0; c < tally.cap_prices.size(); ++c) {
      if (leaps(tally.cap_prices[c], other->cap_prices[c], hours)) found.caps.insert(c);
    }
  }
  if (leaps(mean.low, mean.high, 1)) found.mean_price = mean;
  return found;
}

/// A price on a falling curve is unique.
bool may_be_ambiguous(const Model& model) {
  return !model.logit && model.leader < 0 && !model.has_only_totals(*model.period(0));
}

}  // namespace

Inquiry::Inquiry(const MarketTables& tables, const Model& model, Depth depth, bool is_thorough)
    : model_(model),
      depth_(depth),
      is_thorough_(is_thorough),
      work_(work_of(tables, model)),
      calibration_(MarketTables::Rows::of(tables).calibration),
      names_(MarketTables::Rows::of(tables).names) {
  if (affords(depth == Depth::report ? work_of_a_second : work_of_a_moment) ||
      MarketTables::Rows::of(tables).unremedied)
    tables_ = tables;
}

void Inquiry::prepare(Findings& findings) const {
  const double grid_work = static_cast<double>(model_.period_count()) *
                           std::min(model_.firm_count(), most_large_firms) *
                           static_cast<double>(model_.nodes.size() + model_.lines.size());
  findings.tests_relief = depth_ != Depth::glance;
  findings.tests_grid =
      !model_.lines.empty() && (is_thorough_ || (depth_ != Depth::glance && grid_work <= most_grid_work));
  findings.calibration = calibration_;
  findings.tables_names = names_;
}

void Inquiry::complete(Findings& findings, const Options& options,
                       const std::optional<MarketTables>& before) const {
  if (!findings.is_whole()) return;
  const Allowance time(options);
  findings.rezoning.zones = findings.congestion.better_zones(model_);
  if (!tables_) return;
  if (findings.merger && findings.other->failure.empty())
    study_merger(*before, *tables_, affords(work_of_a_moment), time, findings);
  if (depth_ == Depth::report && !findings.asks_for_competitive && work_ <= work_of_a_second) {
    if (std::optional<Tally> tally = try_scenario(with_conduct(*tables_, 0), time.rest()))
      findings.competitive = std::move(*tally);
  }
  if (depth_ != Depth::tables && !findings.rezoning.zones.empty() && model_.leader < 0)
    findings.rezoning.tally = try_scenario(with_zones(*tables_, findings.rezoning.zones), time.rest());
  if (depth_ != Depth::tables && affords(work_of_a_moment) && may_be_ambiguous(model_))
    findings.ambiguity = find_ambiguity(*tables_, model_, findings.actual, time);
  if (is_thorough_) findings.withholding = screen_withholding(*tables_, findings, time, on_progress);
}

}  // namespace semistar::detail
