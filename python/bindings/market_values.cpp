#include "market_values.hpp"

#include <nanobind/stl/map.h>

#include <utility>

#include "market/model/point.hpp"

namespace semistar::python {
namespace {

using namespace detail;

Status status_named(std::string_view name) {
  int number = 0;
  while (to_string(static_cast<Status>(number)) != name) ++number;
  return static_cast<Status>(number);
}

bool is_solved(const nb::handle& point) { return nb::cast<std::string>(point["status"]) == "solved"; }

/// Calls `visit(name, value)` for each field of a summary, to fill either from the other.
template <class Summary, class Visit>
void for_summary_fields(Summary& summary, const Visit& visit) {
  visit("message", summary.message);
  visit("unknowns", summary.unknowns);
  visit("iterations", summary.iterations);
  visit("residual", summary.residual);
  visit("solve_seconds", summary.solve_seconds);
  visit("periods", summary.periods);
  visit("periods_solved", summary.periods_solved);
  visit("stopped_at", summary.stopped_at);
  visit("warnings", summary.warnings);
  visit("leader", summary.leader);
  visit("is_global", summary.is_global);
}

}  // namespace

nb::dict to_dict(const RunSummary& summary) {
  nb::dict fields;
  fields["method"] = to_string(summary.method);
  fields["status"] = to_string(summary.status);
  for_summary_fields(summary, [&](const char* name, const auto& value) {
    fields[name] = nb::cast(value, nb::rv_policy::copy);
  });
  nb::list history;
  for (const Iteration& now : summary.history) history.append(to_tuple(now));
  fields["history"] = history;
  return fields;
}

RunSummary summary_from(const nb::dict& fields) {
  RunSummary summary{.method = method_from_string(nb::cast<std::string>(fields["method"])),
                     .status = status_named(nb::cast<std::string>(fields["status"]))};
  for_summary_fields(summary, [&]<class T>(const char* name, T& value) {
    if (fields.contains(name)) value = nb::cast<T>(fields[name]);  // An older pickle has fewer.
  });
  const nb::object history = fields["history"];
  for (const nb::handle now : history)
    summary.history.push_back({.number = nb::cast<int>(now[0]), .residual = nb::cast<double>(now[3])});
  return summary;
}

// Vectors become slices of one array, since making an array for each costs more than the copy.
nb::list to_list(PointsWithStatus points) {
  Index count = 0;
  for (const auto& [point, status] : points) {
    for (const Field& field : fields::vectors) count += (point.*field.member).size();
    for (const auto& [name, values] : point.others) count += values.size();
  }
  const nb::object array = nb::module_::import_("numpy").attr("empty")(count);
  double* const data = nb::cast<nb::ndarray<double>>(array, false).data();
  Index end = 0;
  const auto store = [&](const nb::dict& into, std::string_view name, Vector& values) {
    const Index first = std::exchange(end, end + values.size());
    Vector::Map(data + first, end - first) = std::exchange(values, {});
    into[nb::str(name.data(), name.size())] = array[nb::slice(first, end)];
  };
  nb::list list;
  for (auto& [point, status] : points) {
    const nb::dict values;
    for (const Field& field : fields::vectors) {
      if ((point.*field.member).size() > 0) store(values, field.name, point.*field.member);
    }
    if (point.sales.size() > 0) values["sales"] = std::move(point.sales);
    if (!point.others.empty()) {
      const nb::dict others;
      for (auto& [name, vector] : point.others) store(others, name, vector);
      values["others"] = others;
    }
    values["status"] = to_string(status);
    list.append(values);
  }
  return list;
}

std::vector<NetworkPoint> points_from(const nb::list& list, bool has_best_attempt) {
  std::vector<NetworkPoint> points;
  for (const nb::handle item : list) {
    if (!has_best_attempt && !is_solved(item)) break;
    const auto values = nb::borrow<nb::dict>(item);
    NetworkPoint& point = points.emplace_back();
    const auto load = [&]<class T>(std::string_view name, T& value) {
      if (const std::string key(name); values.contains(key.c_str())) value = nb::cast<T>(values[key.c_str()]);
    };
    for (const Field& field : fields::vectors) load(field.name, point.*field.member);
    load("sales", point.sales);
    load("others", point.others);
  }
  return points;
}

void replay(const Model& model, const nb::list& actual, const nb::list& competitive,
            const OutcomeVisit& visit) {
  std::array points{points_from(actual), points_from(competitive, false)};
  const bool is_best_attempt = !actual.empty() && !is_solved(actual[0]);
  watched([&] {
    std::array walks{PeriodWalk(model), PeriodWalk(model)};
    for (std::size_t t = 0; t < points[0].size(); ++t) {
      std::array<Stretch, 2> sides;
      for (std::size_t side = 0; side < 2 && t < points.at(side).size(); ++side) {
        const Period& period = *sides.at(side).periods.emplace_back(walks.at(side).next());
        NetworkPoint& point = sides.at(side).points.emplace_back(std::move(points.at(side)[t]));
        if (point.limit_prices.size() == 0)
          point.limit_prices.setConstant(std::ssize(period.market.limits), std::nan(""));
        walks.at(side).remember(period, point.quantities);
        sides.at(side).result.status = is_best_attempt ? Status::stalled : Status::solved;
      }
      for_outcomes(model, sides[0], sides[1], 0, visit);
    }
    return true;
  });
}

}  // namespace semistar::python
