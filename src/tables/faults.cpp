#include "tables/faults.hpp"

#include <fmt/core.h>

#include "semistar/tables.hpp"
#include "tables/text/text.hpp"

namespace semistar::detail {
namespace {

constexpr int screenful = 20;

}  // namespace

void Faults::add(int line, int column, std::string_view heading, std::string_view cause) {
  if (count_++ > 0) text_ += '\n';
  if (count_ > screenful)
    throw InputError(text_ +
                     fmt::format("{}: there are more errors; these are the first {}", file_, screenful));
  text_ += fmt::format("{}, line {}", file_, line);
  if (column >= 0) text_ += fmt::format(", column {}", column + 1);
  if (!heading.empty()) text_ += fmt::format(" ({})", shorten(heading, 40));
  text_ += fmt::format(": {}", cause);
}

void Faults::raise() const {
  if (count_ > 0) throw InputError(text_);
}

}  // namespace semistar::detail
