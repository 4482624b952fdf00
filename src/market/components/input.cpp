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
