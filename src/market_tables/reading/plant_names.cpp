#include "market_tables/reading/plant_names.hpp"

#include "tables/text/text.hpp"

namespace semistar::detail {
namespace {

using PlantRow = MarketTables::Rows::Plant;

/// The rows of one firm and name, for one period and place.
struct Namesakes {
  int line;
  int count;
};

using ByScope = std::map<std::pair<int, int>, Namesakes>;

void require_clear_replacement(const ByScope& scopes, std::string_view name, Table& table, int field) {
  for (const auto& [scope, own] : scopes) {
    for (const auto& wider : {std::pair(-1, scope.second), {scope.first, -1}, {-1, -1}}) {
      const auto general = scopes.find(wider);
      if (wider == scope || general == scopes.end() ||
          (general->second.count == own.count && name != unnamed_plant))
        continue;
      table.faults().add(
          own.line, table.column_of(field), {},
          fmt::format("it is unclear whether this row replaces line {}, as the name {} does not tell "
                      "the plants apart; give each a name of its own",
                      general->second.line, in_quotes(name)));
      break;
    }
  }
}

}  // namespace

void number_namesakes(std::vector<PlantRow>& plants, NameIndex& names, Table& table, int field) {
  const auto plant_of = [](const PlantRow& row) { return std::pair(row.firm, row.name); };
  const auto scope_of = [](const PlantRow& row) { return std::pair(row.period, row.commodity); };
  std::stable_sort(plants.begin(), plants.end(), [&](const PlantRow& a, const PlantRow& b) {
    return std::pair(plant_of(a), scope_of(a)) < std::pair(plant_of(b), scope_of(b));
  });
  const int given = names.size();
  for (auto first = plants.begin(); first != plants.end();) {
    const auto end = std::find_if(first, plants.end(),
                                  [&](const PlantRow& row) { return plant_of(row) != plant_of(*first); });
    const std::string name = names.names()[first->name];
    ByScope scopes;
    std::vector<int> numbered{first->name};
    int suffix = 1;
    for (auto row = first; row != end; ++row) {
      const int earlier = scopes.try_emplace(scope_of(*row), Namesakes{row->line, 0}).first->second.count++;
      while (earlier == std::ssize(numbered)) {
        const int number = names.add(fmt::format("{} ({})", name, ++suffix));
        if (number >= given) numbered.push_back(number);
      }
      row->name = numbered[earlier];
      if (earlier > 0 && name != unnamed_plant && row->capacity == row[-1].capacity &&
          row->marginal_cost == row[-1].marginal_cost)
        table.warnings().add(
            "plants that repeat another", table.file(), row->line,
            fmt::format("plant {} has the name and numbers of line {}, and counts as one more",
                        in_quotes(name), row[-1].line));
    }
    if (numbered.size() > 1 || name == unnamed_plant) require_clear_replacement(scopes, name, table, field);
    first = end;
  }
}

}  // namespace semistar::detail
