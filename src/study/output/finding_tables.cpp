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

}  // namespace

void add_finding_tables(const Findings& findings, RowSink& sink, int threads) {
  const Tally& tally = findings.actual;
  if (tally.count == 0) return;
  Context context(threads);
  sink.begin("market_power.csv", heading_of("market_power.csv"));
  add_rows(sink, "market_power.csv", std::ssize(findings.power), context, [&](Index firm, auto& rows) {
    const FirmsPower& p = findings.power[firm];
    rows.row(tally.names->firms[firm], p.lerner(), p.residual_supply, p.is_pivotal() ? 1.0 : 0.0,
             p.pivotal_share(), p.withheld);
  });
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
