#include "report/findings/comparison.hpp"

#include "tables/name_index.hpp"

namespace semistar::detail {
namespace {

constexpr double absent = std::numeric_limits<double>::quiet_NaN();

/// Calls `body(name, in_before, in_after)` for each name of either list. −1 is for none.
template <class Body>
void for_matches(const std::vector<std::string>& before, const std::vector<std::string>& after,
                 const Body& body) {
  NameIndex in_before(before);
  NameIndex in_after(after);
  for (int k = 0; k < std::ssize(before); ++k) body(before[k], k, in_after.find_near(before[k]));
  for (int k = 0; k < std::ssize(after); ++k) {
    if (in_before.find_near(after[k]) < 0) body(after[k], -1, k);
  }
}

std::array<Comparison::Row, 3> rows_of_place(std::string_view name, const Tally::Place& a,
                                             const Tally::Place& b) {
  return {{{"price", name, a.price(), b.price()},
           {"total", name, a.consumption, b.consumption},
           {"hhi", name, a.hhi(), b.hhi()}}};
}

}  // namespace

std::vector<Comparison::Row> Comparison::whole_market() const {
  const auto market = rows_of_place({}, before.all_places(), after.all_places());
  std::vector<Row> rows(market.begin(), market.end());
  const Welfare& a = before.welfare;
  const Welfare& b = after.welfare;
  double gain = after.consumers_gain(before);
  rows.push_back({"consumer_surplus",
                  {},
                  finite_or_empty(a.consumer_surplus),
                  finite_or_empty(b.consumer_surplus),
                  gain});
  for (const auto& [measure, part] : {std::pair{"profit", &Welfare::profit},
                                      {"congestion_rent", &Welfare::congestion_rent},
                                      {"cap_revenue", &Welfare::cap_revenue}})
    gain += rows.emplace_back(Row{measure, {}, a.*part, b.*part}).change;
  rows.push_back({"welfare", {}, finite_or_empty(a.sum()), finite_or_empty(b.sum()), gain});
  return rows;
}

std::vector<std::array<Comparison::Row, 3>> Comparison::places() const {
  std::vector<std::array<Row, 3>> rows;
  for_matches(before.names->commodities, after.names->commodities, [&](std::string_view name, int a, int b) {
    rows.push_back(rows_of_place(name, a < 0 ? Tally::Place() : before.places[a],
                                 b < 0 ? Tally::Place() : after.places[b]));
  });
  return rows;
}

std::vector<std::array<Comparison::Row, 2>> Comparison::firms() const {
  std::vector<std::array<Row, 2>> rows;
  NameIndex index;
  const auto add_side = [&](const Tally& side, const Tally& other, double Row::*field) {
    for (Index firm = 0; firm < side.outputs.size(); ++firm) {
      const auto owner = other.owners.find(side.names->firms[firm]);
      const std::string& name = owner != other.owners.end() ? owner->second : side.names->firms[firm];
      const int k = index.add(name);
      if (k == std::ssize(rows)) rows.push_back({{{"output", name, 0, 0}, {"profit", name, 0, 0}}});
      rows[k][0].*field += side.outputs[firm];
      rows[k][1].*field += side.profits[firm];
      for (Row& row : rows[k]) row.change = row.after - row.before;
    }
  };
  add_side(before, after, &Row::before);
  add_side(after, before, &Row::after);
  return rows;
}

void Comparison::for_rows(const Visit& visit) const {
  const auto visit_all = [&](const auto& rows) {
    for (const Row& row : rows) visit({}, row);
  };
  visit_all(whole_market());
  for (const auto& rows : places()) visit_all(rows);
  for (const auto& rows : firms()) visit_all(rows);
  std::vector<std::tuple<std::string_view, int, int>> matched;
  for_matches(before.names->commodities, after.names->commodities,
              [&](std::string_view name, int a, int b) { matched.emplace_back(name, a, b); });
  for_matches(before.periods, after.periods, [&](std::string_view period, int s, int t) {
    if (s < 0 || t < 0) return;
    for (const auto& [name, a, b] : matched) {
      for (const auto& [measure, field] : {std::pair{"price", &Tally::Moment::prices},
                                           {"total", &Tally::Moment::totals},
                                           {"hhi", &Tally::Moment::hhi}})
        visit(period, {measure, name, a < 0 ? absent : (before.moments[s].*field)[a],
                       b < 0 ? absent : (after.moments[t].*field)[b]});
    }
  });
}

}  // namespace semistar::detail
