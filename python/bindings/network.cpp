#include <nanobind/stl/filesystem.h>

#include "array_sink.hpp"
#include "market_tables/network_results.hpp"
#include "market_values.hpp"
#include "study/network_run.hpp"
#include "study/output/network_tables.hpp"

namespace semistar::python {
namespace {

using namespace detail;

/// Calls `visit(name, value)` for each field of a point.
template <class Values, class Visit>
void for_point_fields(Values& point, const Visit& visit) {
  visit("quantities", point.quantities);
  visit("dispatch", point.dispatch);
  visit("limit_prices", point.limit_prices);
  visit("prices", point.prices);
  visit("totals", point.totals);
  visit("transport_prices", point.transport_prices);
  visit("sales", point.sales);
  visit("flows", point.flows);
  visit("line_prices", point.line_prices);
  visit("charge", point.charge);
  visit("discharge", point.discharge);
  visit("level", point.level);
  visit("cap_prices", point.cap_prices);
}

struct KeptPoint {
  explicit KeptPoint(const Outcome& outcome)
      : point(outcome.point), hhi(outcome.books.hhi), profits(outcome.books.profits) {}

  NetworkPoint point;
  Vector hhi;
  Vector profits;
};

nb::list to_list(std::vector<KeptPoint> kept) {
  nb::list list;
  for (KeptPoint& each : kept) {
    const nb::dict fields;
    const auto store = [&](const char* name, auto& value) {
      if (value.size() > 0) fields[name] = std::move(value);
    };
    for_point_fields(each.point, store);
    store("hhi", each.hhi);
    store("profits", each.profits);
    fields["status"] = "solved";
    list.append(fields);
  }
  return list;
}

std::vector<NetworkPoint> points_from(const nb::list& list) {
  std::vector<NetworkPoint> points;
  for (const nb::handle item : list) {
    const auto fields = nb::borrow<nb::dict>(item);
    if (!fields.contains("prices")) break;  // It tells of a failure.
    for_point_fields(points.emplace_back(), [&]<class T>(const char* name, T& value) {
      if (fields.contains(name)) value = nb::cast<T>(fields[name]);
    });
  }
  return points;
}

/// Returns the summary, a point for each period, and the same for the competitive market.
nb::tuple run_games(const Network& network, const nb::dict& keywords, bool compare) {
  NetworkRun run{options_from(keywords), compare};
  std::vector<KeptPoint> actual;
  std::vector<KeptPoint> competitive;
  run.on_period = [&](const Outcome& outcome, const Outcome* other) {
    actual.emplace_back(outcome);
    if (other != nullptr) competitive.emplace_back(*other);
  };
  std::vector<std::tuple<int, std::string_view, double, double, double, double>> history;
  run.options.callback = [&, given = run.options.callback](const Iteration& now, const Vector& x) {
    history.emplace_back(now.number, to_string(now.step), now.step_length, now.residual, now.merit,
                         now.seconds);
    return !given || given(now, x);
  };
  const nb::dict summary =
      to_dict(interruptibly([&] { return run_network(Network::Model::of(network), run); }));
  summary["history"] = history;
  nb::list others = to_list(std::move(competitive));
  if (!run.comparison_failure.empty()) {
    const nb::dict failure;
    failure["status"] = "unsolved";
    failure["message"] = run.comparison_failure;
    others.append(failure);
  }
  return nb::make_tuple(summary, to_list(std::move(actual)), others);
}

nb::tuple tabulate(const Network& network, const nb::list& actual, const nb::list& competitive) {
  const Network::Model& model = Network::Model::of(network);
  ArraySink sink;
  NetworkTables tables(model, !competitive.empty(), sink);
  replay(model, actual, competitive,
         [&](const Outcome& outcome, const Outcome* other) { tables.add(outcome, other); });
  return sink.values();
}

template <class Read>
auto judge_points(const Network& network, double tolerance, const Read& read) {
  return to_tuple(watched([&] { return check(network, read(), tolerance); }),
                  Network::Model::of(network).firm_count());
}

}  // namespace

void replay(const Network::Model& model, const nb::list& actual, const nb::list& competitive,
            const std::function<void(const Outcome&, const Outcome*)>& visit) {
  const std::vector<NetworkPoint> points = points_from(actual);
  const std::vector<NetworkPoint> others = points_from(competitive);
  watched([&] {
    PeriodWalk walk(model);
    PeriodWalk other_walk(model);
    for (std::size_t t = 0; t < points.size(); ++t) {
      const Period period = walk.next(points[t]);
      const Period other_period = t < others.size() ? other_walk.next(others[t]) : Period();
      std::optional<Outcome> other;
      if (t < others.size()) other.emplace(model, other_period, others[t]);
      visit(Outcome(model, period, points[t]), other ? &*other : nullptr);
    }
    return true;
  });
}

void bind_network(const nb::module_& module) {
  const nb::call_guard<nb::gil_scoped_release> without_gil;
  nb::class_<Network>(module, "Network")
      .def("names",
           [](const Network& network) {
             const Network::Names names = network.names();
             return std::tuple(names.lines, names.storage, names.caps);
           })
      .def("market", &Network::market, without_gil)
      .def("run", run_games)
      .def("tabulate", tabulate)
      .def("check_tables",
           [](const Network& network, const nb::dict& tables, double tolerance) {
             const auto sources = sources_of(tables);
             return judge_points(network, tolerance, [&] { return read_points(network, sources); });
           })
      .def("check_folder",
           [](const Network& network, const std::filesystem::path& folder, double tolerance) {
             return judge_points(network, tolerance, [&] { return read_points(network, folder); });
           })
      .def("check_points",
           [](const Network& network, const nb::list& list, double tolerance) {
             std::vector<NetworkPoint> points = points_from(list);
             return judge_points(network, tolerance, [&] { return std::move(points); });
           })
      .def("pass_through", [](const Network& network, const nb::list& list, Index period) {
        const NetworkEquilibrium equilibrium{Status::solved, {}, 0, points_from(list)};
        return watched([&] { return NetworkPassThrough(network, equilibrium, period); });
      });
  nb::class_<NetworkPassThrough>(module, "NetworkPassThrough")
      .def(
          "forward",
          [](NetworkPassThrough& self, const Matrix& unit_costs, const Vector& demand, const Vector& lines,
             const Vector& caps) {
            NetworkPassThrough::Effects effects = self.forward({unit_costs, demand, lines, caps});
            return std::tuple(std::move(effects.quantities), std::move(effects.prices));
          },
          without_gil)
      .def(
          "reverse",
          [](NetworkPassThrough& self, const Matrix& quantities, const Vector& prices) {
            auto [unit_costs, demand, lines, caps] = self.reverse({quantities, prices});
            return std::tuple(std::move(unit_costs), std::move(demand), std::move(lines), std::move(caps));
          },
          without_gil)
      .def("regularity", [](const NetworkPassThrough& self) { return to_string(self.regularity()); });
}

}  // namespace semistar::python
