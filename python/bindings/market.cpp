#include <nanobind/stl/filesystem.h>
#include <nanobind/stl/map.h>

#include "array_sink.hpp"
#include "core/require.hpp"
#include "market/check.hpp"
#include "market_tables/result_reader.hpp"
#include "market_tables/sources.hpp"
#include "market_values.hpp"
#include "study/output/result_tables.hpp"

namespace semistar::python {
namespace {

using namespace detail;

/// Returns the summary, a point for each period, and the same for the competitive market.
nb::tuple run(const Network& network, const nb::dict& keywords, const Vector& start, bool compare) {
  MarketRun plan{.options = options_from(keywords),
                 .start = start,
                 .compare_competitive = compare,
                 .keeps_all_history = true};
  if (!keywords["callback"].is_none()) plan.callback_point = CallbackPoint::needed;
  std::array<PointsWithStatus, 2> kept;
  plan.on_game = [&](Stretch& actual, Stretch& competitive) {
    for (NetworkPoint& point : actual.points) kept[0].emplace_back(std::move(point), actual.result.status);
    for (NetworkPoint& point : competitive.points) kept[1].emplace_back(std::move(point), Status::solved);
  };
  const RunSummary summary = interruptibly([&] { return run_market(Model::of(network), plan); });
  std::array lists{to_list(std::move(kept[0])), to_list(std::move(kept[1]))};
  if (!summary.comparison_failure.empty()) {
    const nb::dict failure;
    failure["status"] = "unsolved";
    failure["message"] = summary.comparison_failure;
    lists[1].append(failure);
  }
  return nb::make_tuple(to_dict(summary), lists[0], lists[1]);
}

/// For each supply of a period, its place in a flat array by firm and node.
auto places_of_supply(const Network& network, int number) {
  const PeriodPtr period = watched([&] { return Model::of(network).period(number); });
  const std::vector<Market::Supply>& supply = period->market.supply;
  Eigen::VectorX<std::int64_t> places(std::ssize(supply));
  for (Index i = 0; i < places.size(); ++i)
    places[i] = supply[i].firm * std::ssize(period->consumers) + supply[i].commodity;
  return places;
}

/// The plants' names, and their outputs by period and name.
std::tuple<std::vector<std::string>, Matrix> dispatch_by_name(const Network& network, const nb::list& list) {
  const Model& model = Model::of(network);
  Matrix outputs = Matrix::Zero(static_cast<Index>(list.size()), std::ssize(model.names->plants));
  std::vector<NetworkPoint> points = points_from(list);
  return watched([&] {
    for (int t = 0; t < outputs.rows(); ++t) {
      const PeriodPtr period = model.period(t);
      add_dispatch(*period, points[t]);
      require_size("dispatch", points[t].dispatch.size(), std::ssize(period->market.plants));
      for (Index k = 0; k < points[t].dispatch.size(); ++k)
        outputs(t, period->market.plants[k].name) += points[t].dispatch[k];
    }
    return std::tuple(model.names->plants, std::move(outputs));
  });
}

/// By period: the HHI by node, and the profits by firm.
std::tuple<Matrix, Matrix> books(const Network& network, const nb::list& points) {
  const Model& model = Model::of(network);
  Matrix hhi(points.size(), model.node_count());
  Matrix profits(points.size(), model.firm_count());
  replay(model, points, {}, [&](const Outcome& outcome, const Outcome* /*competitive*/) {
    hhi.row(outcome.period.number) = outcome.books.hhi;
    profits.row(outcome.period.number) = outcome.books.profits;
  });
  return {std::move(hhi), std::move(profits)};
}

nb::tuple tabulate(const Network& network, const nb::list& actual, const nb::list& competitive) {
  ArraySink sink;
  ResultTables tables(Model::of(network), !competitive.empty(), sink, 1);
  replay(Model::of(network), actual, competitive,
         [&](const Outcome& outcome, const Outcome* other) { tables.add(outcome, other); });
  return sink.values();
}

/// Whether it holds, each firm's gain or NaN in each game or else in all of them, the breaches and the
/// caveat.
auto judge_games(const Model& model, double tolerance, bool is_by_game, const Examiner::PointOf& point_of) {
  Verdict sum;
  Matrix gains = Matrix::Constant(is_by_game ? model.period_count() : 1, model.firm_count(), std::nan(""));
  Examiner examiner(model, tolerance, 0);
  for (int first = 0; first < model.period_count(); first += model.game_length()) {
    Verdict verdict = examiner.next(point_of);
    for (const Verdict::Gain& gain : verdict.gains) gains(is_by_game ? first : 0, gain.firm) = gain.gain;
    add_verdict(sum, std::move(verdict));
  }
  if (!is_by_game) {
    gains.setConstant(std::nan(""));
    for (const Verdict::Gain& gain : sum.gains) gains(0, gain.firm) = gain.gain;
  }
  std::vector<std::tuple<int, std::string>> breaches;
  breaches.reserve(sum.breaches.size());
  for (const Verdict::Breach& breach : sum.breaches) breaches.emplace_back(breach.firm, breach.what);
  return std::tuple(sum.holds, gains, breaches, sum.caveat);
}

auto judge_tables(const Model& model, const ResultSources& sources, double tolerance) {
  return watched([&] {
    ResultReader results(model, sources);
    return judge_games(model, tolerance, false, [&](const Period& period) { return results.point(period); });
  });
}

auto judge_points(const Network& network, const nb::list& list, double tolerance, bool is_by_game) {
  const Model& model = Model::of(network);
  std::vector<NetworkPoint> points = points_from(list);
  require_size("periods", std::ssize(points), model.period_count());
  return watched([&] {
    return judge_games(model, tolerance, is_by_game, [&](const Period& period) {
      if (points[period.number].prices.size() > 0) add_dispatch(period, points[period.number]);
      return std::move(points[period.number]);
    });
  });
}

}  // namespace

void bind_market(nb::module_& module) {
  const nb::call_guard<nb::gil_scoped_release> without_gil;
  module.def("find_tables", [](const std::filesystem::path& folder) {
    auto [tables, warnings] = find_tables(folder);
    return std::tuple(tables, warnings);
  });
  module.def("read_sheets", sheets_of);
  module.def("parse_tables", parse_tables);
  nb::class_<MarketTables>(module, "Tables")
      .def("warnings", &MarketTables::warnings)
      .def("is_network", &MarketTables::is_network)
      .def("model", [](const MarketTables& tables) { return watched([&] { return tables.network(); }); })
      .def("settings", &MarketTables::settings);
  nb::class_<Network>(module, "Model")
      .def("names",
           [](const Network& network) {
             const Network::Names n = network.names();
             return std::tuple(n.firms, n.nodes, n.lines, n.storage, n.caps, n.periods);
           })
      .def("is_told_by_quantities",
           [](const Network& network) {
             const Model& model = Model::of(network);
             return model.members.empty() && model.is_on_totals(*model.period(0));
           })
      .def("names_of",
           [](const Network& network, const std::string& field) { return network.names_of(field); })
      .def("supply", places_of_supply)
      .def("dispatch", dispatch_by_name)
      .def("run", run)
      .def("books", books)
      .def("tabulate", tabulate)
      .def("check_tables",
           [](const Network& network, const nb::dict& tables, double tolerance) {
             return judge_tables(Model::of(network), sources_of(tables), tolerance);
           })
      .def("check_folder",
           [](const Network& network, const std::filesystem::path& folder, double tolerance) {
             return judge_tables(Model::of(network), result_sources(Model::of(network), folder, true),
                                 tolerance);
           })
      .def("check_points", judge_points)
      .def(
          "pass_through",
          [](const Network& network, const nb::list& list, Index period) {
            const NetworkEquilibrium equilibrium{Status::solved, {}, 0, points_from(list)};
            return watched([&] { return NetworkPassThrough(network, equilibrium, period); });
          },
          nb::keep_alive<0, 1>());
  nb::class_<NetworkPassThrough>(module, "PassThrough")
      .def(
          "forward",
          [](NetworkPassThrough& self, const Matrix& unit_costs, const Vector& demand, const Vector& lines,
             const Vector& caps, const Vector& capital_costs) {
            Vector built;
            auto [quantities, prices] = self.forward({unit_costs, demand, lines, caps}, capital_costs, built);
            return std::tuple(std::move(quantities), std::move(prices), std::move(built));
          },
          without_gil)
      .def(
          "reverse",
          [](NetworkPassThrough& self, const Matrix& quantities, const Vector& prices, const Vector& built) {
            Vector capital_costs;
            auto [unit_costs, demand, lines, caps] = self.reverse({quantities, prices}, built, capital_costs);
            return std::tuple(std::move(unit_costs), std::move(demand), std::move(lines), std::move(caps),
                              std::move(capital_costs));
          },
          without_gil)
      .def("regularity", [](const NetworkPassThrough& self) { return to_string(self.regularity()); });
}

}  // namespace semistar::python
