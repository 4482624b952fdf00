#include "study/output/finding_tables.hpp"

#include "tables/name_index.hpp"

namespace semistar::detail {
namespace {

void begin_table(RowSink& sink, const std::string& file, const Findings& findings) {
  const char* times = !findings.calendar.scenarios.empty() ? "scenario,period,"
                      : findings.actual.periods.empty()    ? ""
                                                           : "period,";
  sink.begin(file, times + heading_of(file, findings.place));
}

/// −1 is for all periods.
void add_times(CellRows& rows, const Findings& findings, Index period) {
  const Calendar& calendar = findings.calendar;
  const std::string none;
  if (!calendar.scenarios.empty()) {
    rows.add(period < 0 ? none : calendar.scenarios[calendar.scenario_of[period]].name);
    rows.add(period < 0 ? none : calendar.labels[period]);
  } else if (!findings.actual.periods.empty()) {
    rows.add(period < 0 ? none : findings.actual.periods[period]);
  }
}

void add_fit_table(const Findings& findings, const ConductFit& fit, RowSink& sink) {
  begin_table(sink, "fit.csv", findings);
  CellRows rows(sink, "fit.csv");
  for (Index t = 0; t < fit.observed.rows(); ++t) {
    for (Index n = 0; n < fit.observed.cols(); ++n) {
      if (std::isnan(fit.observed(t, n))) continue;
      add_times(rows, findings, t);
      rows.row(findings.actual.names->commodities[n], fit.observed(t, n), fit.fitted(t, n),
               fit.fitted(t, n) - fit.observed(t, n));
    }
  }
}

void add_power_table(const Findings& findings, RowSink& sink, int threads) {
  const Tally& tally = findings.actual;
  const std::string file = "market_power.csv";
  std::string heading = heading_of(file);
  std::map<Index, const Withholding*> screened;
  if (findings.withholding) {
    heading +=
        ",leader_gain,consumers_loss,output_withheld,worst_period,worst_place,is_global,periods_screened";
    for (const Withholding& each : *findings.withholding) screened[each.firm] = &each;
  }
  sink.begin(file, heading);
  Context context(threads);
  add_rows(sink, file, std::ssize(findings.power), context, [&](Index firm, auto& rows) {
    const FirmsPower& p = findings.power[firm];
    const bool has_meaning = !findings.has_products && !findings.is_atomistic(static_cast<int>(firm));
    const bool is_known = has_meaning && (p.is_pivotal() || !p.is_untested);
    rows.add(std::string_view(tally.names->firms[firm]));
    for (const double value :
         {p.lerner(), has_meaning ? p.residual_supply : not_known,
          !is_known        ? not_known
          : p.is_pivotal() ? 1
                           : 0,
          is_known ? p.pivotal_share() : not_known, findings.has_products ? not_known : p.withheld})
      rows.add(value);
    if (!findings.withholding) return rows.row();
    const Withholding* w = screened.contains(firm) ? screened.at(firm) : nullptr;
    if (w == nullptr || w->periods == 0 || w->gain == infinity)
      return rows.row(w != nullptr && w->gain == infinity ? infinity : not_known, not_known, not_known,
                      not_known, not_known, not_known,
                      w != nullptr ? static_cast<double>(w->periods) : not_known);
    for (const double value : {w->gain, w->consumers_loss, w->withheld}) rows.add(value);
    tally.periods.empty() || w->period < 0 ? rows.add(not_known)
                                           : rows.add(std::string_view(tally.periods[w->period]));
    rows.row(tally.names->commodities[w->node], w->is_global ? 1.0 : 0.0, static_cast<double>(w->periods));
  });
}

void add_grid_tables(const Findings& findings, RowSink& sink) {
  const Market::Names& names = *findings.actual.names;
  if (std::any_of(findings.power.begin(), findings.power.end(),
                  [](const FirmsPower& p) { return p.is_pivotal(); })) {
    begin_table(sink, "pivotal.csv", findings);
    CellRows rows(sink, "pivotal.csv");
    for (std::size_t firm = 0; firm < findings.power.size(); ++firm) {
      for (const auto& [period, node, amount, net] : findings.power[firm].shortfalls) {
        add_times(rows, findings, period);
        rows.row(names.firms[firm], names.commodities[node], amount, net);
      }
    }
  }
  if (!findings.congestion.tests.empty()) begin_table(sink, "three_pivotal.csv", findings);
  CellRows tests(sink, "three_pivotal.csv");
  for (const ReliefTest& test : findings.congestion.tests) {
    add_times(tests, findings, test.period);
    tests.row(findings.line_names[test.line], std::string(), test.need, test.index,
              test.is_competitive() ? 0.0 : 1.0);
    for (const ReliefTest::Supplier& supplier : test.suppliers) {
      add_times(tests, findings, test.period);
      tests.row(findings.line_names[test.line], names.firms[supplier.firm], supplier.relief, supplier.index,
                supplier.fails() ? 1.0 : 0.0);
    }
  }
  if (!findings.rezoning.zones.empty()) sink.begin("zones.csv", heading_of("zones.csv", findings.place));
  CellRows zones(sink, "zones.csv");
  for (std::size_t n = 0; n < findings.rezoning.zones.size(); ++n)
    zones.row(names.commodities[n], findings.rezoning.zones[n]);
}

CellRows plain_table(RowSink& sink, std::string_view file, std::string_view place = "commodity") {
  sink.begin(std::string(file), heading_of(file, place));
  return {sink, file};
}

void add_screens_table(const MergerStudy& study, RowSink& sink) {
  CellRows rows = plain_table(sink, "merger_screens.csv");
  const auto add = [&](std::string_view measure, std::string_view name, std::string_view market,
                       double value) {
    if (!std::isnan(value)) rows.row(measure, name, market, value);
  };
  for (const MergerScreens::Concentration& c : study.screens.concentrations()) {
    for (const auto& [measure, value] : {std::pair{"combined_share", c.share},
                                         {"hhi_before", c.hhi},
                                         {"hhi_change", c.change},
                                         {"hhi_after", c.hhi + c.change},
                                         {"us_presumption", c.is_presumed_harmful_in_us() ? 1 : 0},
                                         {"eu_beyond_safe_levels", c.is_beyond_eu_harbours() ? 1 : 0}})
      add(measure, {}, c.market, value);
  }
  for (const MergerScreens::Pressure& p : study.screens.pressures()) {
    add("diversion_to_partners", p.firm, p.market, p.diversion);
    add("upward_pricing_pressure", p.firm, p.market, p.upward_pressure);
    add("compensating_saving", p.firm, p.market, p.compensating_saving);
  }
  for (const auto& [from, to, ratio] : study.screens.diversions) add("diversion", from, to, ratio);
  for (const auto& [market, rise] : study.screens.candidates) add("monopolist_price_rise", {}, market, rise);
  add("level_saving", {}, {}, study.level_saving);
}

void add_merger_tables(const Findings& findings, const MergerStudy& study, RowSink& sink) {
  add_screens_table(study, sink);
  if (!study.range.empty()) {
    CellRows rows = plain_table(sink, "merger_range.csv");
    for (const auto& [factor, elasticity, margin, rise, remedied] : study.range)
      rows.row(factor, elasticity, margin, rise, remedied);
  }
  if (!study.merged) return;
  std::map<std::pair<std::string_view, std::string_view>, double> merged;
  Comparison{findings.other->tally, *study.merged, {}, {}}.for_rows(
      [&](std::string_view period, const Comparison::Row& row) {
        if (period.empty()) merged[{row.measure, row.name}] = row.after;
      });
  CellRows rows = plain_table(sink, "merger.csv");
  findings.comparison()->for_rows([&](std::string_view period, const Comparison::Row& row) {
    if (period.empty())
      rows.row(row.measure, row.name, row.before, merged[{row.measure, row.name}], row.after);
  });
}

}  // namespace

void add_finding_tables(const Findings& findings, RowSink& sink, int threads) {
  const Tally& tally = findings.actual;
  if (tally.count == 0) return;
  add_power_table(findings, sink, threads);
  add_grid_tables(findings, sink);
  if (findings.calibration) {
    CellRows rows = plain_table(sink, "calibration.csv", findings.place);
    for (const Calibration::Entry& e : findings.calibration->entries)
      rows.row(findings.tables_names->firms[e.firm], findings.tables_names->commodities[e.commodity],
               e.quantity, e.price, e.unit_cost, e.margin(), e.stated_margin);
  }
  if (findings.merger && findings.comparison()) add_merger_tables(findings, *findings.merger, sink);
  if (const std::optional<Comparison> comparison = findings.comparison()) {
    begin_table(sink, "comparison.csv", findings);
    CellRows rows(sink, "comparison.csv");
    NameIndex periods(tally.periods);
    comparison->for_rows([&](std::string_view period, const Comparison::Row& row) {
      add_times(rows, findings, period.empty() ? -1 : periods.find_near(period));
      rows.row(row.measure, row.name, row.before, row.after, row.change);
    });
  }
  if (findings.fit) add_fit_table(findings, *findings.fit, sink);
}

void add_findings(const Findings& findings, RunSummary& summary) {
  if (summary.status == Status::solved) summary.findings = sentences(findings);
  if (const std::optional<Comparison> comparison = findings.comparison())
    summary.comparison = {{"before", comparison->before_label}, {"after", comparison->after_label}};
  if (const std::optional<ConductFit>& fit = findings.fit)
    summary.fit = {{"conduct", fit->conduct},     {"observations", static_cast<double>(fit->count)},
                   {"rms_error", fit->rms_error}, {"mean_error", fit->mean_error},
                   {"r_squared", fit->r_squared}, {"standard_error", fit->standard_error}};
}

}  // namespace semistar::detail
