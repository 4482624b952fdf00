#include "market/components/input.hpp"

#include <fmt/format.h>

#include <utility>

#include "tables/text/text.hpp"

namespace semistar::detail {

bool UniqueNames::add(Table& table, int field, std::string_view owner) {
  const std::string_view name = table.text(field);
  const int number = index_.add(fmt::format("{}\n{}", owner, name));
  if (number == std::ssize(lines_)) {
    lines_.push_back(table.line());
    return true;
  }
  table.fault(field, fmt::format("{} {} is repeated: line {} has it already{}", table.name_of(field),
                                 in_quotes(name), lines_[number], advice_on_hour(name)));
  return false;
}

Machine read_machine(Table& table, const MachineFields& field, Roster& roster) {
  const bool is_new = !table.is_filled(field.capacity) && table.is_filled(table.form().find("capital_cost"));
  const Machine machine{is_new ? Varying() : roster.varying(table, field.capacity),
                        roster.varying(table, field.max_share),
                        roster.varying(table, field.min_share),
                        roster.varying(table, field.min),
                        roster.varying(table, field.marginal_cost),
                        roster.varying(table, field.cost_slope)};
  if (roster.span_of(machine.min_share).high > 0 && roster.span_of(machine.capacity).high == infinity)
    table.fault(field.min_share, "a share that must be used needs a finite capacity");
  return machine;
}

std::optional<Project> read_project(Table& table, Project project) {
  const int capital_cost = table.form().find("capital_cost");
  const int max_capacity = table.form().find("max_capacity");
  if (!table.is_filled(capital_cost)) {
    if (table.number(max_capacity) > project.capacity && table.number(max_capacity) < infinity)
      table.warnings().add("max_capacity without a capital_cost", table.file(), table.line(),
                           "nothing can be added, as the row has no capital_cost; if it is free, enter 0");
    return {};
  }
  project.row = table.line();
  project.capital_cost = table.number(capital_cost);
  project.max_capacity = table.number(max_capacity);
  project.is_free = project.capital_cost == 0 && project.max_capacity == infinity;
  if (project.capacity == infinity) {
    table.fault(
        capital_cost,
        "nothing can be added to a capacity without a limit; give the capacity that is there, such as 0");
  } else if (project.max_capacity < project.capacity) {
    table.fault(max_capacity, fmt::format("is {}, which is below the capacity of {} that is there",
                                          project.max_capacity, project.capacity));
  }
  if (project.capital_cost < 0 && project.max_capacity == infinity)
    table.fault(capital_cost, fmt::format("is {}, so building pays without end; give a max_capacity",
                                          project.capital_cost));
  return project;
}

int add_project(std::optional<Project> project, Fixtures& fixtures) {
  if (!project) return -1;
  fixtures.projects.push_back(std::move(*project));
  return static_cast<int>(fixtures.projects.size()) - 1;
}

bool grows_duties(const Machine& machine, const Roster& roster) {
  return roster.span_of(machine.min_share).high > 0 || roster.span_of(machine.max_share).low < 0;
}

void refuse_more_than(int most, std::size_t count, std::string_view what, Table& table) {
  if (std::cmp_less_equal(count, most)) return;
  table.fault(0, fmt::format("there are more than the limit of {} {}", with_commas(most), what));
  table.faults().raise();
}

int choice_in(Table& table, int field, std::initializer_list<std::string_view> words) {
  const std::string word = normalize(table.text(field));
  const auto* found = std::find(words.begin(), words.end(), word);
  if (found != words.end()) return static_cast<int>(found - words.begin());
  if (!word.empty())
    table.fault(field,
                fmt::format("is {}, but must be {}", in_quotes(table.text(field)), fmt::join(words, " or ")));
  return 0;
}

std::string_view advice_on_hour(std::string_view name) {
  const auto is_digit = [](char letter) { return letter >= '0' && letter <= '9'; };
  const std::size_t colon = name.find(':', 1);
  if (colon == std::string_view::npos || colon + 1 == name.size() || !is_digit(name[colon - 1]) ||
      !is_digit(name[colon + 1]))
    return {};
  return "; if this hour comes twice as daylight saving ends, add the UTC offset to each, such as "
         "+02:00 and +01:00";
}

}  // namespace semistar::detail
