#include "market_tables/reading/unit_check.hpp"

#include <fmt/core.h>

#include "tables/text/text.hpp"

namespace semistar::detail {
namespace {

std::string heading_in(const Table& table, int column) { return in_quotes(table.header().headings[column]); }

void doubt_unit(Table& table, int column, std::string_view cause) {
  table.warnings().add("columns whose units do not fit", table.file(), table.header_line(),
                       fmt::format("{} {}", heading_in(table, column), cause));
}

/// What a column of this measure must be, if the unit cannot be that. Else empty.
std::string_view misfit(Column::Measure measure, const Unit& unit) {
  using enum Column::Measure;
  const bool has_money = !unit.currency.empty();
  const bool is_bare_time = unit.hours > 0 && unit.amount.empty();
  switch (measure) {
    case quantity:
      return has_money || is_bare_time || !unit.per.empty() ? "a quantity" : "";
    case money_per_quantity: {
      // $/MW/h is $/MWh, but $/kW-year and $/h are fixed costs.
      const bool is_per_time = unit.per_hours > 0 && (unit.per.empty() || unit.per_hours != 1);
      const bool is_amount = !has_money && (!unit.amount.empty() || is_bare_time);
      return is_per_time || is_amount || unit.per.size() > 1 ? "money for each unit of output" : "";
    }
    case stock:
      return has_money || !unit.per.empty() || unit.per_hours > 0 ? "an amount that is held" : "";
    case change:
      return has_money || !unit.per.empty() || is_bare_time ? "a change of output" : "";
    case duration:
      return has_money || !unit.quantity().empty() || unit.is_percent ? "a number of hours" : "";
    case share:
      return has_money || !unit.quantity().empty() ? "a pure number" : "";
    default:
      return "";
  }
}

}  // namespace

void UnitCheck::compare(Use& first, std::string_view unit, Table& table, int column, int line) {
  if (unit.empty()) return;
  if (first.unit.empty())
    first = {std::string(unit),
             fmt::format("{} of the {} table", heading_in(table, column), table.form().name)};
  if (Unit::are_alike(first.unit, unit)) return;
  table.warnings().add(
      "columns whose units disagree", table.file(), std::max(line, table.header_line()),
      fmt::format("the units disagree: {} is in {}, but {} is in {}; the numbers are not converted, so "
                  "the answer is wrong unless they are in the same unit",
                  heading_in(table, column), shorten(unit, 40), first.place, shorten(first.unit, 40)));
}

void UnitCheck::compare_time(const Unit& unit, Table& table, int column) {
  const double hours = unit.per_hours > 0 ? unit.per_hours : unit.is_power() ? 1 : 0;
  if (hours > 0) compare(time_, fmt::format("amounts for {:.4g} h", hours), table, column);
  if (hours > 0 || !unit.is_energy() || energy_line_ > 0) return;
  energy_file_ = table.file();
  energy_heading_ = heading_in(table, column);
  energy_line_ = table.header_line();
}

void UnitCheck::open(Table& table) {
  using enum Column::Measure;
  for (int field = 0; field < std::ssize(table.form().columns); ++field) {
    const Column& declared = table.form().columns[field];
    const Column::Measure measure = declared.measure;
    if (!table.has(field) || measure == none || measure == own) continue;
    const int column = table.column_of(field);
    const Unit& unit = table.unit_in(column);
    if (const std::string_view wanted = misfit(measure, unit); !wanted.empty()) {
      doubt_unit(table, column,
                 fmt::format("is read as it stands, but {} must be {}", declared.name, wanted));
      continue;
    }
    if (!unit.multiple.empty()) doubt_unit(table, column, "is read as it stands, and is not multiplied");
    compare(currency_, unit.currency, table, column);
    compare(quantity_, unit.amount, table, column);
    for (const std::string& each : unit.per) compare(quantity_, each, table, column);
    if (measure == quantity) compare_time(unit, table, column);
    if (measure == quantity && unit_of_amounts_.empty()) unit_of_amounts_ = unit.amount;
    if (measure == duration && unit.hours > 0) table.convert(column, unit.hours);
    const bool takes_percent =
        measure == share || measure == change || declared.name == "initial" || declared.name == "min_level";
    if (unit.is_percent && !takes_percent)
      doubt_unit(table, column, "is divided by 100, and is not taken as a share of anything");
  }
}

void UnitCheck::open_caps(Table& table, int max, int price) {
  if (table.has(max)) {
    const Unit unit = table.unit_of(max);
    compare(cap_, unit.amount, table, table.column_of(max));
    if (unit.per_hours > 0 || unit.is_percent || !unit.per.empty() || !unit.multiple.empty())
      doubt_unit(table, table.column_of(max),
                 "is read as it stands, as the whole use in a period or in all of them");
  }
  if (!table.has(price)) return;
  const Unit unit = table.unit_of(price);
  compare(currency_, unit.currency, table, table.column_of(price));
  const std::optional<double> ratio =
      cap_.unit.empty() ? std::nullopt : Unit::ratio(cap_.unit, unit.quantity());
  ratio ? table.convert(table.column_of(price), *ratio)
        : compare(cap_, unit.quantity(), table, table.column_of(price));
}

void UnitCheck::open_uses(Table& plants) {
  for (int column = 0; column < std::ssize(plants.header().extra_of); ++column) {
    if (plants.header().extra_of[column] < 0) continue;
    const Unit& unit = plants.unit_in(column);
    const auto convert = [&](Use& wanted, const std::string& given, double power) {
      const std::optional<double> ratio =
          wanted.unit.empty() ? std::nullopt : Unit::ratio(given, wanted.unit);
      ratio ? plants.convert(column, std::pow(*ratio, power)) : compare(wanted, given, plants, column);
    };
    if (!cap_.unit.empty()) convert(cap_, unit.amount, 1);
    for (const std::string& each : unit.per) convert(quantity_, each, -1);
    if (unit.per_hours > 0 && unit.per.empty())
      doubt_unit(plants, column, "is read as it stands, as the use for each unit of output");
  }
}

void UnitCheck::open_limits(Table& table, int min, int max) {
  Use sum;
  bool has_factor = false;
  for (int column = 0; column < std::ssize(table.header().extra_of); ++column) {
    if (table.header().extra_of[column] < 0 || table.unit_in(column).per.empty()) continue;
    has_factor = true;
    compare(sum, table.unit_in(column).amount, table, column);
    compare(quantity_, table.unit_in(column).per[0], table, column);
  }
  for (const int end : {min, max}) {
    const std::string amount = table.unit_of(end).amount;
    // Coefficients without a unit may have any, unless the sum is of the outputs' own kind.
    const bool is_output = !has_factor && !quantity_.unit.empty() && Unit::ratio(amount, quantity_.unit);
    if (table.has(end)) compare(is_output ? quantity_ : sum, amount, table, table.column_of(end));
  }
}

void UnitCheck::close(Table& table) {
  for (const auto& [currency, place] : table.currencies())
    compare(currency_, currency, table, place.second, place.first);
}

void UnitCheck::complete(std::map<std::string, std::string>& settings) const {
  if (!currency_.unit.empty()) settings.emplace("currency", currency_.unit);
  if (!quantity_.unit.empty())
    settings.emplace("unit", unit_of_amounts_.empty() ? quantity_.unit : unit_of_amounts_);
}

void UnitCheck::doubt_energies(const std::vector<double>& hours, Warnings& warnings) const {
  if (energy_line_ == 0 || std::all_of(hours.begin(), hours.end(), [](double each) { return each == 1; }))
    return;
  warnings.add(
      "energies where a rate belongs", energy_file_, energy_line_,
      fmt::format("{} is read as the amount for one hour, but the periods have other lengths; if it is for "
                  "a whole period, divide it by the hours",
                  energy_heading_));
}

}  // namespace semistar::detail
