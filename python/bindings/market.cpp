#include <nanobind/stl/filesystem.h>
#include <nanobind/stl/map.h>

#include "market/evolution.hpp"
#include "market/welfare.hpp"
#include "market_tables/sources.hpp"
#include "market_values.hpp"
#include "study/market_run.hpp"

namespace semistar::python {
namespace {

using namespace detail;
using python::to_dict;

/// A period's result as plain values, which is how Python stores and pickles it.
nb::dict to_dict(const Equilibrium& equilibrium) {
  nb::dict fields = python::to_dict(equilibrium.result);
  fields["prices"] = Vector(equilibrium.prices);
  fields["totals"] = Vector(equilibrium.totals);
  fields["hhi"] = Vector(equilibrium.hhi);
  return fields;
}

/// Returns the summary, a result for each period, and the same for the competitive market.
nb::tuple run(const MarketTables& tables, const std::shared_ptr<Market>& first, const nb::dict& keywords,
              const Vector& start, bool compare) {
  MarketRun plan{.options = options_from(keywords),
                 .start = start,
                 .compare_competitive = compare,
                 .limits_file = limits_file_of(tables)};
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
  const auto listed = [](const std::vector<Equilibrium>& results) {
    nb::list list;
    for (const Equilibrium& equilibrium : results) list.append(to_dict(equilibrium));
    return list;
  };
  return nb::make_tuple(to_dict(summary), listed(actual), listed(competitive));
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
  return to_tuple(watched([&] { return check(market, x, tolerance); }), market.names->firms.size());
}

std::tuple<double, double> welfare(const Market& market, const Vector& x, const Vector& prices) {
  Context context;
  const Welfare found = welfare_of(market, x, prices, context);
  return {finite_or_empty(found.consumer_surplus), found.profit};
}

}  // namespace

Equilibrium equilibrium_from(const nb::handle& fields) {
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

void bind_market(nb::module_& module) {
  const nb::call_guard<nb::gil_scoped_release> without_gil;
  module.def("find_tables", [](const std::filesystem::path& folder) {
    auto [tables, warnings] = find_tables(folder);
    return std::tuple(tables, warnings);
  });
  module.def("read_sheets", sheets_of);
  module.def("parse_tables", parse_tables);
  nb::class_<MarketTables>(module, "Tables")
      .def("periods", &MarketTables::periods)
      .def("warnings", &MarketTables::warnings)
      .def("network",
           [](const MarketTables& tables) {
             return tables.is_network() ? std::optional(tables.network()) : std::nullopt;
           })
      .def("market", market_after, nb::arg(), nb::arg().none(), nb::arg())
      .def("settings", &MarketTables::settings)
      .def("run", run);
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
      .def("welfare", welfare, without_gil)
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
