#include <nanobind/stl/filesystem.h>

#include "array_sink.hpp"
#include "market_values.hpp"
#include "report/report.hpp"
#include "study/conduct_fit.hpp"
#include "study/inquiry.hpp"
#include "study/market_run.hpp"
#include "study/output/finding_tables.hpp"
#include "study/output/result_tables.hpp"

// What is made of a stored result: its findings, its report and its files.
namespace semistar::python {
namespace {

using namespace detail;

/// The tables, the summary, a point for each period, the same with price takers, and the model.
using Stored = std::tuple<MarketTables, nb::dict, nb::list, nb::list, Network>;

/// Another market's result, and whether it is the market before a merger.
using OtherResult = std::optional<std::tuple<Stored, bool>>;

void replay(const Stored& result, const OutcomeVisit& visit) {
  python::replay(Model::of(std::get<4>(result)), std::get<2>(result), std::get<3>(result), visit);
}

Findings findings_of(const Stored& result, const OtherResult& other,
                     Inquiry::Depth depth = Inquiry::Depth::report) {
  const MarketTables& tables = std::get<0>(result);
  const nb::dict& fields = std::get<1>(result);
  const bool is_screened = fields.contains("screen");
  Options options = market_options();
  if (is_screened) options.time_limit = nb::cast<double>(fields["screen"]);
  const Inquiry inquiry(tables, Model::of(std::get<4>(result)), depth, is_screened);
  Findings findings(tables.periods(), tables.settings(), true, 0);
  inquiry.prepare(findings);
  findings.asks_for_competitive = !std::get<3>(result).empty();
  findings.is_global = summary_from(fields).is_global;
  replay(result,
         [&](const Outcome& outcome, const Outcome* competitive) { findings.add(outcome, competitive); });
  std::optional<MarketTables> before;
  if (other) {
    const auto& [stored, is_before_merger] = *other;
    const MarketTables& theirs = std::get<0>(stored);
    if (is_before_merger) findings.merger = begin_merger_study(before.emplace(theirs), tables);
    Tally side(theirs.periods(), true);
    replay(stored, [&](const Outcome& outcome, const Outcome* /*competitive*/) {
      if (outcome.is_solved) side.add(outcome);
      if (outcome.is_solved && findings.merger) findings.merger->screens.add(outcome);
    });
    const RunSummary summary = summary_from(std::get<1>(stored));
    findings.other = {is_before_merger ? Scenario::Role::before_merger : Scenario::Role::alternative,
                      theirs.settings().contains("name") ? theirs.settings().at("name") : "the other market",
                      std::move(side), summary.status == Status::solved ? "" : summary.message};
  }
  interruptibly([&] {
    inquiry.complete(findings, options, before);
    return true;
  });
  return findings;
}

/// Returns the report, and writes all results if there is a path. The second string says where earlier
/// results went, if they were kept.
std::tuple<std::string, std::string> publish(const Stored& result, const OtherResult& other,
                                             const std::optional<std::filesystem::path>& path) {
  const std::unique_ptr<Results> out =
      path ? Results::open(*path, std::get<0>(result).is_network(), {}) : nullptr;
  const Findings findings = findings_of(result, other);
  RunSummary summary = summary_from(std::get<1>(result));
  add_findings(findings, summary);
  const Model& model = Model::of(std::get<4>(result));
  Digest digest(model);
  std::optional<ResultTables> files;
  if (out) files.emplace(model, findings.asks_for_competitive, *out, 0);
  replay(result, [&](const Outcome& outcome, const Outcome* competitive) {
    digest.add(outcome, competitive);
    if (files) files->add(outcome, competitive);
  });
  const std::string report = report_html(digest, findings, summary);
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
        add_finding_tables(findings_of(result, other, Inquiry::Depth::tables), sink, 1);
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
