#include <nanobind/stl/filesystem.h>

#include "array_sink.hpp"
#include "market_values.hpp"
#include "report/network/report.hpp"
#include "report/report.hpp"
#include "study/conduct_fit.hpp"
#include "study/market_run.hpp"
#include "study/output/finding_tables.hpp"
#include "study/output/network_tables.hpp"
#include "study/output/result_tables.hpp"
#include "study/scenario.hpp"

// What is made of a stored result: its findings, its report and its files.
namespace semistar::python {
namespace {

using namespace detail;

/// The tables, the summary, a point for each period, and the same with price takers.
using Stored = std::tuple<MarketTables, nb::dict, nb::list, nb::list>;

/// Another market's result, and whether it is the market before a merger.
using OtherResult = std::optional<std::tuple<Stored, bool>>;

/// Calls `visit(period's name, market, equilibrium, competitive)` for each period, without the GIL.
template <class Visit>
void replay_plain(const Stored& result, const Visit& visit) {
  const nb::list& actual = std::get<2>(result);
  const nb::list& competitive = std::get<3>(result);
  PeriodSource source(std::get<0>(result));
  Handover handover;
  for (std::size_t period = 0; period < actual.size(); ++period) {
    if (PyErr_CheckSignals() != 0) throw nb::python_error();
    const Equilibrium equilibrium = equilibrium_from(actual[period]);
    const auto benchmark =
        period < competitive.size() ? std::optional(equilibrium_from(competitive[period])) : std::nullopt;
    watched([&] {
      Market& market = source.market(static_cast<Index>(period));
      handover.apply(market);
      handover.remember(market, equilibrium.result.x);
      visit(source.name(static_cast<Index>(period)), market, equilibrium, benchmark ? &*benchmark : nullptr);
      return true;
    });
  }
}

void add_periods(const Stored& result, Findings& findings) {
  const auto& [tables, summary, actual, competitive] = result;
  if (!tables.is_network())
    return replay_plain(result, [&](std::string_view, const Market& market, const Equilibrium& point,
                                    const Equilibrium* other) { findings.add(market, point, other); });
  const Network network = tables.network();
  const Network::Model& model = Network::Model::of(network);
  replay(model, actual, competitive,
         [&](const Outcome& outcome, const Outcome* other) { findings.add(model, outcome, other); });
}

Findings findings_of(const Stored& result, const OtherResult& other, bool is_for_reader = true) {
  const MarketTables& tables = std::get<0>(result);
  Findings findings(tables.periods(), tables.settings(), true, 0);
  findings.asks_for_competitive = !std::get<3>(result).empty();
  add_periods(result, findings);
  if (other) {
    const auto& [stored, is_before_merger] = *other;
    const MarketTables& theirs = std::get<0>(stored);
    Findings side(theirs.periods(), {}, true, 0);
    add_periods(stored, side);
    const RunSummary summary = summary_from(std::get<1>(stored));
    findings.other = {is_before_merger ? Scenario::Role::before_merger : Scenario::Role::alternative,
                      theirs.settings().contains("name") ? theirs.settings().at("name") : "the other market",
                      std::move(side.actual), summary.status == Status::solved ? "" : summary.message};
  }
  if (is_for_reader && !findings.asks_for_competitive && findings.is_whole() && is_quick_to_compare(tables))
    interruptibly([&] {
      add_price_takers(tables, market_options(), findings);
      return true;
    });
  return findings;
}

/// Returns the report, and gives the tables to the sink unless that is null.
std::string publish_plain(const Stored& result, const Findings& findings, const RunSummary& summary,
                          RowSink* sink) {
  Digest digest(findings.actual.periods);
  std::optional<ResultTables> files;
  if (sink != nullptr)
    files.emplace(*sink, ResultTables::Layout{!digest.periods.empty(), findings.asks_for_competitive}, 0);
  replay_plain(result, [&](std::string_view period, const Market& market, const Equilibrium& point,
                           const Equilibrium* other) {
    digest.add(market, point, other);
    if (files) files->add(period, market, point, other);
  });
  return report_html(digest, findings, summary);
}

std::string publish_network(const Stored& result, const Findings& findings, const RunSummary& summary,
                            RowSink* sink) {
  const Network network = std::get<0>(result).network();
  const Network::Model& model = Network::Model::of(network);
  NetworkDigest digest(model);
  std::optional<NetworkTables> files;
  if (sink != nullptr) files.emplace(model, findings.asks_for_competitive, *sink);
  replay(model, std::get<2>(result), std::get<3>(result), [&](const Outcome& outcome, const Outcome* other) {
    digest.add(outcome, other);
    if (files) files->add(outcome, other);
  });
  return report_html(digest, findings, summary);
}

/// Returns the report, and writes all results if there is a path. The second string says where earlier
/// results went, if they were kept.
std::tuple<std::string, std::string> publish(const Stored& result, const OtherResult& other,
                                             const std::optional<std::filesystem::path>& path) {
  const bool is_network = std::get<0>(result).is_network();
  const std::unique_ptr<Results> out = path ? Results::open(*path, is_network, {}) : nullptr;
  const Findings findings = findings_of(result, other);
  RunSummary summary = summary_from(std::get<1>(result));
  add_findings(findings, summary);
  const std::string report =
      (is_network ? publish_network : publish_plain)(result, findings, summary, out.get());
  if (!out) return {report, ""};
  add_finding_tables(findings, *out, 0);
  return {report, out->commit(summary, report)};
}

nb::dict fit(const MarketTables& tables, const Matrix& observed, const nb::dict& keywords) {
  const Options options = options_from(keywords);
  ConductFit found;
  try {
    found = interruptibly([&] { return fit_conduct(tables, observed, options); });
  } catch (const Halt&) {
    PyErr_SetString(PyExc_TimeoutError, "the fit reached its time limit, or the callback stopped it");
    throw nb::python_error();
  }
  nb::dict fields;
  fields["conduct"] = found.conduct;
  fields["fitted"] = Matrix(found.fitted);
  fields["rms_error"] = found.rms_error;
  fields["mean_error"] = found.mean_error;
  fields["r_squared"] = found.r_squared;
  fields["standard_error"] = found.standard_error;
  fields["message"] = sentence_on(found);
  fields["caveat"] = found.caveat;
  return fields;
}

}  // namespace

void bind_studies(nb::module_& module) {
  module.def("publish", publish, nb::arg(), nb::arg().none(), nb::arg().none());
  module.def(
      "finding_tables",
      [](const Stored& result, const OtherResult& other) {
        ArraySink sink;
        add_finding_tables(findings_of(result, other, false), sink, 1);
        return sink.values();
      },
      nb::arg(), nb::arg().none());
  module.def(
      "findings",
      [](const Stored& result, const OtherResult& other) { return sentences(findings_of(result, other)); },
      nb::arg(), nb::arg().none());
  module.def("observed_in_table", [](const MarketTables& tables, const nb::dict& table) {
    return read_observed(sources_of(table).at("prices"), tables);
  });
  module.def("observed_in_file", [](const MarketTables& tables, const std::filesystem::path& file) {
    return read_observed(required_table_at(file, "prices"), tables);
  });
  module.def("fit_conduct", fit);
}

}  // namespace semistar::python
