#include "report/findings/wording.hpp"

#include <fmt/format.h>

#include <cmath>

#include "tables/text/text.hpp"

namespace semistar::detail {
namespace {

std::string joined(std::string_view figure, fmt::format_string<std::string_view&, const std::string&> form,
                   const std::string& unit) {
  return unit.empty() ? std::string(figure) : fmt::format(form, figure, unit);
}

}  // namespace

std::string listed(const std::vector<std::string>& items) {
  if (items.size() < 2) return items.empty() ? "" : items[0];
  return fmt::format("{} and {}", fmt::join(items.begin(), items.end() - 1, ", "), items.back());
}

Wording::Wording(const std::map<std::string, std::string>& settings)
    : currency_(settings.contains("currency") ? shorten(settings.at("currency"), 20) : ""),
      unit_(settings.contains("unit") ? shorten(settings.at("unit"), 20) : ""),
      price_unit_(currency_) {
  if (!currency_.empty() && !unit_.empty())
    price_unit_ += '/' + unit_ + (is_listed(unit_, "kW MW GW") ? "h" : "");
}

std::string Wording::rounded(double value) {
  const double size = std::abs(value);
  if (size >= 1e9 && size < 1e13) return fmt::format("{:.4g} billion", value / 1e9);
  if (size >= 1e6 && size < 1e9) return fmt::format("{:.4g} million", value / 1e6);
  return size >= 1e3 && size < 1e6 ? with_commas(std::llround(value)) : fmt::format("{:.4g}", value + 0.0);
}

std::string Wording::price(double value) const { return joined(rounded(value), "{} {}", price_unit_); }
std::string Wording::money(double value) const { return joined(rounded(value), "{} {}", currency_); }
std::string Wording::price_title(std::string_view word) const { return joined(word, "{} ({})", price_unit_); }
std::string Wording::quantity_title(std::string_view word) const { return joined(word, "{} ({})", unit_); }

}  // namespace semistar::detail
