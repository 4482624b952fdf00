#include <nanobind/stl/filesystem.h>
#include <nanobind/stl/map.h>

#include "bindings.hpp"
#include "market/evolution.hpp"
#include "market_tables/folder.hpp"
#include "report/report.hpp"
#include "study/market_run.hpp"
#include "study/result_tables.hpp"

namespace semistar::python {
namespace {

using namespace detail;

/// A period's result as plain values, which is how Python stores and pickles it.
nb::dict to_dict(const Equilibrium& equilibrium) {
  nb::dict fields = python::to_dict(equilibrium.result);
  fields["prices"] = Vector(equilibrium.prices);
  fields["totals"] = Vector(equilibrium.totals);
  fields["hhi"] = Vector(equilibrium.hhi);
  return fields;
}

Status status_named(std::string_view name) {
  int number = 0;
  while (to_string(static_cast<Status>(number)) != name) ++number;
  return static_cast<Status>(number);
}

Equilibrium from_dict(const nb::handle& fields) {
  Equilibrium equilibrium{{},
                          nb::cast<Vector>(fields["prices"]),
                          nb::cast<Vector>(fields["totals"]),
                          nb::cast<Vector>(fields["hhi"])};
  Result& result = equilibrium.result;
  result.status = status_named(nb::cast<std::string>(fields["status"]));
  result.message = nb::cast<std::string>(fields["message"]);
  result.x = nb::cast<Vector>(fields["x"]);
  result.multipliers = nb::cast<Vector>(fields["multipliers"]);
  result.iterations = nb::cast<int>(fields["nit"]);
  const nb::object history = fields["history"];
  for (const nb::handle now : history)
    result.history.push_back({.number = nb::cast<int>(now[0]), .residual = nb::cast<double>(now[3])});
  return equilibrium;
}

/// Calls `visit(name, value)` for each field of a summary, to fill either from the other.
template <class Summary, class Visit>
void for_fields(Summary& summary, const Visit& visit) {
  visit("message", summary.message);
  visit("unknowns", summary.unknowns);
  visit("iterations", summary.iterations);
  visit("residual", summary.residual);
  visit("solve_seconds", summary.solve_seconds);
  visit("periods", summary.periods);
  visit("periods_solved", summary.periods_solved);
  visit("stopped_at", summary.stopped_at);
  visit("warnings", summary.warnings);
}

RunSummary summary_from(const nb::dict& fields) {
  RunSummary summary{.method = method_from_string(nb::cast<std::string>(fields["method"])),
                     .status = status_named(nb::cast<std::string>(fields["status"]))};
  for_fields(summary, [&]<class T>(const char* name, T& value) {
    if (fields.contains(name)) value = nb::cast<T>(fields[name]);  // An older pickle has fewer.
  });
  return summary;
}

/// Returns the summary, a result for each period, and the same for the competitive market.
nb::tuple run(const MarketTables& tables, const std::shared_ptr<Market>& first, const nb::dict& keywords,
              const Vector& start, bool compare) {
  MarketRun plan{.options = options_from(keywords), .start = start, .compare_competitive = compare};
  if (!keywords["callback"].is_none()) plan.callback_point = CallbackPoint::needed;
  std::vector<Equilibrium> actual;
  std::vector<Equilibrium> competitive;
  plan.on_period = [&](Index, const Market&, const Equilibrium& equilibrium, const Equilibrium* benchmark) {
    actual.push_back(equilibrium);
    if (benchmark != nullptr) competitive.push_back(*benchmark);
  };
  const RunSummary summary = interruptibly([&] {
    PeriodSource source(tables, first);
    return run_market(source, plan);
  });
  nb::dict fields;
  fields["method"] = to_string(summary.method);
  fields["status"] = to_string(summary.status);
  for_fields(summary, [&](const char* name, const auto& value) {
    fields[name] = nb::cast(value, nb::rv_policy::copy);
  });
  const auto listed = [](const std::vector<Equilibrium>& results) {
    nb::list list;
    for (const Equilibrium& equilibrium : results) list.append(to_dict(equilibrium));
    return list;
  };
  return nb::make_tuple(fields, listed(actual), listed(competitive));
}

/// Returns the report, and writes it with all tables if there is a folder. The second string says where
/// earlier results went, if they were kept.
std::tuple<std::string, std::string> publish(const MarketTables& tables, const nb::dict& summary_fields,
                                             const nb::list& actual, const nb::list& competitive,
                                             const std::optional<std::filesystem::path>& folder) {
  const RunSummary summary = summary_from(summary_fields);
  PeriodSource source(tables);
  Digest digest(source.periods());
  std::optional<ResultTables> files;
  if (folder)
    files.emplace(*folder, ResultTables::Layout{!source.periods().empty(), !competitive.empty()},
                  std::vector<std::filesystem::path>(), 0);
  Handover handover;
  for (std::size_t period = 0; period < actual.size(); ++period) {
    if (PyErr_CheckSignals() != 0) throw nb::python_error();
    const Equilibrium equilibrium = from_dict(actual[period]);
    const auto benchmark =
        period < competitive.size() ? std::optional(from_dict(competitive[period])) : std::nullopt;
    const Equilibrium* compared = benchmark ? &*benchmark : nullptr;
    watched([&] {
      Market& market = source.market(static_cast<Index>(period));
      handover.apply(market);
      handover.remember(market, equilibrium.result.x);
      digest.add(market, equilibrium, compared);
      if (files) files->add(source.name(static_cast<Index>(period)), market, equilibrium, compared);
      return true;
    });
  }
  const std::string report = report_html(digest, summary);
  return {report, files ? files->commit(summary, report) : ""};
}

/// A period's market, whose `previous` is what `before` made in `earlier`.
Market market_after(const MarketTables& tables, Index period, const Market* earlier, const Vector& before) {
  Market market = watched([&] { return tables.market(period); });
  Handover handover;
  if (earlier != nullptr) handover.remember(*earlier, before);
  handover.apply(market);
  return market;
}

template <class Item>
Eigen::VectorXi column(const std::vector<Item>& items, int Item::*field) {
  Eigen::VectorXi values(std::ssize(items));
  for (Index k = 0; k < values.size(); ++k) values[k] = items[k].*field;
  return values;
}

/// Revenue, production cost and cost of change; each plant's output; each limit's value.
std::tuple<Matrix, Vector, Vector> accounts(const Market& market, const Vector& x, const Vector& prices) {
  Matrix money(x.size(), 3);
  Vector outputs(std::ssize(market.plants));
  for (Index i = 0; i < x.size(); ++i) {
    const Account account = account_of(market, i, x[i], prices);
    money.row(i) << account.revenue, account.production_cost, account.cost_of_change;
    dispatch(plants_of(market, i), x[i], [&](const Market::Plant& plant, double output) {
      outputs[&plant - market.plants.data()] = output;
    });
  }
  return {money, outputs, market.limit_rows ? Vector(market.limit_rows->rows * x) : Vector()};
}

auto judge(const Market& market, const Vector& x, double tolerance) {
  const Verdict verdict = watched([&] { return check(market, x, tolerance); });
  std::vector<std::tuple<int, std::string>> breaches;
  breaches.reserve(verdict.breaches.size());
  for (const Verdict::Breach& breach : verdict.breaches) breaches.emplace_back(breach.firm, breach.what);
  Vector gains = Vector::Constant(std::ssize(market.names->firms), std::numeric_limits<double>::quiet_NaN());
  for (const Verdict::Gain& gain : verdict.gains) gains[gain.firm] = gain.gain;
  return std::tuple(verdict.holds, gains, breaches);
}

}  // namespace

void bind_market(nb::module_& module) {
  const nb::call_guard<nb::gil_scoped_release> without_gil;
  module.def("find_tables", [](const std::filesystem::path& folder) {
    auto [tables, warnings] = find_tables(folder);
    return std::tuple(tables, warnings);
  });
  module.def("parse_tables", parse_tables);
  nb::class_<MarketTables>(module, "Tables")
      .def("periods", &MarketTables::periods)
      .def("warnings", &MarketTables::warnings)
      .def("market", market_after, nb::arg(), nb::arg().none(), nb::arg())
      .def("run", run)
      .def("publish", publish, nb::arg(), nb::arg(), nb::arg(), nb::arg().none());
  nb::class_<Market>(module, "Market")
      .def("names",
           [](const Market& m) {
             return std::tuple(m.names->firms, m.names->commodities, m.names->plants, m.names->limits);
           })
      .def("supply",
           [](const Market& m) {
             return std::tuple(column(m.supply, &Market::Supply::firm),
                               column(m.supply, &Market::Supply::commodity));
           })
      .def("plants",
           [](const Market& m) {
             return std::tuple(column(m.plants, &Market::Plant::supply),
                               column(m.plants, &Market::Plant::name));
           })
      .def("limits",
           [](const Market& m) {
             return std::tuple(column(m.limits, &Market::Limit::firm),
                               column(m.limits, &Market::Limit::name));
           })
      .def("accounts", accounts, without_gil)
      .def("check", judge)
      .def(
          "pass_through",
          [](const Market& market, const Vector& x) {
            Equilibrium equilibrium;
            equilibrium.result.status = Status::solved;
            equilibrium.result.x = x;
            return watched([&] { return PassThrough(market, equilibrium); });
          },
          nb::keep_alive<0, 1>());
  nb::class_<PassThrough>(module, "PassThrough")
      .def(
          "forward",
          [](PassThrough& self, const Vector& unit_costs, const Vector& demand) {
            PassThrough::Effects effects = self.forward({unit_costs, demand});
            return std::tuple(std::move(effects.quantities), std::move(effects.prices));
          },
          without_gil)
      .def(
          "reverse",
          [](PassThrough& self, const Vector& quantities, const Vector& prices) {
            PassThrough::Causes causes = self.reverse({quantities, prices});
            return std::tuple(std::move(causes.unit_costs), std::move(causes.demand));
          },
          without_gil)
      .def("regularity", [](const PassThrough& self) { return to_string(self.regularity()); });
}

}  // namespace semistar::python
