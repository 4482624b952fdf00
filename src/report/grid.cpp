#include "report/grid.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "report/chart.hpp"
#include "tables/text/text.hpp"

namespace semistar::detail {
namespace {

std::size_t characters(std::string_view text) {
  return std::count_if(text.begin(), text.end(),
                       [](char byte) { return (static_cast<unsigned char>(byte) & 0xC0) != 0x80; });
}

std::string_view after_units_digit(std::string_view figure) {
  const std::size_t end = figure.find_first_not_of("+-,0123456789");
  return end == 0 || end == std::string_view::npos ? "" : figure.substr(end);
}

std::string_view padding_for(std::string_view tail, std::string_view longest) {
  if (tail.empty()) return longest;
  return longest.substr(std::min<std::size_t>(1, longest.size()),
                        longest.size() - std::min(tail.size(), longest.size()));
}

}  // namespace

std::string Grid::text() const {
  std::vector<std::size_t> widths(rows[0].size());
  for (const Row& row : rows) {
    for (std::size_t k = 0; k < row.size(); ++k)
      widths[k] = std::max(widths[k], characters(shorten(row[k], 32)));
  }
  std::string result;
  for (const Row& row : rows) {
    for (std::size_t k = 0; k < row.size(); ++k) {
      const std::string cell = shorten(row[k], 32);
      const std::string padding(widths[k] - characters(cell), ' ');
      result += fmt::format("{}{}{}", k == 0 ? "" : "  ", k < name_columns ? cell : padding,
                            k < name_columns ? padding : cell);
    }
    result += '\n';
  }
  return result;
}

std::string Grid::html() const {
  std::vector<std::string_view> longest(rows[0].size());
  for (const Row& row : std::span(rows).subspan(1)) {
    for (std::size_t k = name_columns; k < row.size(); ++k) {
      if (after_units_digit(row[k]).size() > longest[k].size()) longest[k] = after_units_digit(row[k]);
    }
  }
  std::string result = "<div class=\"wide\"><table>\n";
  for (const Row& row : rows) {
    const bool is_header = &row == rows.data();
    result += "<tr>";
    for (std::size_t k = 0; k < row.size(); ++k) {
      // Unseen digits make up for those that it lacks, so the decimal points stand in line.
      const std::string_view padding = is_header ? "" : padding_for(after_units_digit(row[k]), longest[k]);
      result += fmt::format("<{0}{1}>{2}</{0}>", is_header ? "th" : "td",
                            k < name_columns  ? R"( class="name")"
                            : padding.empty() ? ""
                                              : fmt::format(R"( data-pad="{}")", escape_markup(padding)),
                            escape_markup(shorten(row[k], 80)));
    }
    result += "</tr>\n";
  }
  return result + "</table></div>\n";
}

std::string percent(double part, double whole) {
  if (whole == 0) return "–";
  const double share = 100 * part / whole;
  return std::abs(share) >= 0.1 || std::abs(share) < 1e-6
             ? fmt::format("{:.1f} %", std::abs(share) < 1e-6 ? 0.0 : share)
             : fmt::format("{:.2g} %", share);
}

}  // namespace semistar::detail
