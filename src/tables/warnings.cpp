#include "tables/warnings.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <utility>

#include "tables/text/text.hpp"

namespace semistar::detail {
namespace {

constexpr std::size_t most_of_a_kind = 10;

}  // namespace

void Warnings::add(std::string_view kind, std::string_view file, int line, std::string_view cause) {
  auto found = std::find_if(kinds_.begin(), kinds_.end(), [&](const Kind& k) { return k.name == kind; });
  if (found == kinds_.end()) found = kinds_.insert(found, {std::string(kind), std::string(file)});
  ++found->count;
  if (found->lines.size() < most_of_a_kind)
    found->lines.push_back(fmt::format("{}, line {}: {}", file, line, cause));
}

bool Warnings::has(std::string_view kind) const {
  return std::any_of(kinds_.begin(), kinds_.end(), [&](const Kind& k) { return k.name == kind; });
}

void Warnings::append(const Warnings& others) {
  kinds_.insert(kinds_.end(), others.kinds_.begin(), others.kinds_.end());
}

std::vector<std::string> Warnings::lines() const {
  std::vector<std::string> all;
  for (const Kind& kind : kinds_) {
    all.insert(all.end(), kind.lines.begin(), kind.lines.end());
    if (std::cmp_greater(kind.count, kind.lines.size())) {
      all.push_back(fmt::format("{}: there are {} {} in all", kind.file, with_commas(kind.count), kind.name));
    }
  }
  return all;
}

}  // namespace semistar::detail
