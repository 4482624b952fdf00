#include "market_tables/reading/unit_check.hpp"

#include <fmt/core.h>

#include "tables/text/text.hpp"
#include "tables/text/units.hpp"

namespace semistar::detail {

void UnitCheck::add(const Table& table, Warnings& warnings) {
  const Header& header = table.header();
  const auto compare = [&](Use& first, std::string_view unit, int line, int column) {
    if (unit.empty()) return;
    const std::string heading = in_quotes(header.headings[column]);
    if (first.unit.empty())
      first = {std::string(unit), fmt::format("{} of the {} table", heading, table.form().name)};
    if (Unit::are_alike(first.unit, unit)) return;
    warnings.add(
        "columns whose units disagree", table.file(), line,
        fmt::format("the units disagree: {} is in {}, but {} is in {}; the numbers are not converted, so "
                    "the answer is wrong unless they are in the same unit",
                    heading, shorten(unit, 40), first.place, shorten(first.unit, 40)));
  };
  for (int field = 0; field < std::ssize(table.form().columns); ++field) {
    const Column::Measure measure = table.form().columns[field].measure;
    if (!table.has(field) || measure == Column::Measure::none) continue;
    const int column = table.column_of(field);
    const Unit unit(header.units[column]);
    compare(currency_, unit.currency, table.header_line(), column);
    compare(quantity_, unit.quantity, table.header_line(), column);
    if (measure == Column::Measure::quantity && unit_of_amounts_.empty()) unit_of_amounts_ = unit.quantity;
    if (unit.is_percent)
      warnings.add("amounts in percent", table.file(), table.header_line(),
                   fmt::format("{} is divided by 100, and is not taken as a share of anything",
                               in_quotes(header.headings[column])));
  }
  for (const auto& [currency, place] : table.currencies())
    compare(currency_, currency, place.first, place.second);
}

void UnitCheck::complete(std::map<std::string, std::string>& settings) const {
  if (!currency_.unit.empty()) settings.emplace("currency", currency_.unit);
  if (!quantity_.unit.empty())
    settings.emplace("unit", unit_of_amounts_.empty() ? quantity_.unit : unit_of_amounts_);
}

}  // namespace semistar::detail
