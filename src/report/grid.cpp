#include "report/grid.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <numeric>

#include "report/chart.hpp"
#include "tables/text/text.hpp"

namespace semistar::detail {
namespace {

using Row = std::vector<std::string>;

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

/// All commodities if they are few. Many are mostly hours, so those are taken that span the range of prices.
std::vector<int> telling_commodities(const Digest& digest, std::size_t most) {
  std::vector<int> all(digest.commodities.size());
  std::iota(all.begin(), all.end(), 0);
  if (all.size() <= most) return all;
  std::stable_sort(all.begin(), all.end(),
                   [&](int a, int b) { return digest.commodities[a].price > digest.commodities[b].price; });
  std::vector<int> quartiles;
  for (std::size_t k = 0; k <= 4; ++k) quartiles.push_back(all[k * (all.size() - 1) / 4]);
  return quartiles;
}

/// A row for each chosen firm, and one for the sum of the others.
template <class MakeRow>
void add_firm_rows(Grid& grid, const Digest& digest, const std::vector<int>& chosen,
                   const MakeRow& make_row) {
  for (const int firm : chosen) grid.rows.push_back(make_row(digest.names->firms[firm], digest.firms[firm]));
  Digest::Ledger rest;
  for (int firm = 0; firm < std::ssize(digest.firms); ++firm) {
    if (std::find(chosen.begin(), chosen.end(), firm) == chosen.end()) rest.add(digest.firms[firm]);
  }
  const Index others = std::ssize(digest.firms) - std::ssize(chosen);
  if (others > 0) grid.rows.push_back(make_row(counted(others, "other firm"), rest));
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

std::string counted(Index count, std::string_view one, std::string_view many) {
  if (count == 1) return fmt::format("1 {}", one);
  return many.empty() ? fmt::format("{} {}s", with_commas(count), one)
                      : fmt::format("{} {}", with_commas(count), many);
}

std::vector<int> largest_firms(const Digest& digest, std::size_t most) {
  std::vector<int> chosen = largest(digest.firms.size(), most,
                                    [&](int firm) { return std::abs(digest.firms[firm].account.revenue); });
  if (chosen.size() == digest.firms.size()) std::sort(chosen.begin(), chosen.end());
  return chosen;
}

Grid price_grid(const Digest& digest, std::size_t most) {
  const bool averaged = !digest.periods.empty();
  Grid grid{{{"commodity", averaged ? "mean price" : "price", averaged ? "mean total" : "total",
              averaged ? "mean HHI" : "HHI"}}};
  if (digest.has_comparison())
    grid.rows[0].insert(grid.rows[0].end(), {"competitive price", "competitive total", "mark-up"});
  const auto add_row = [&](std::string name, const Digest::Commodity& c) {
    Row& row = grid.rows.emplace_back(Row{std::move(name), readable(digest.mean(c.price)),
                                          readable(digest.mean(c.total)), readable(digest.mean(c.hhi))});
    if (!digest.has_comparison()) return;
    row.insert(row.end(),
               {readable(digest.mean(c.competitive_price)), readable(digest.mean(c.competitive_total)),
                percent(c.revenue - c.competitive_revenue, std::abs(c.competitive_revenue))});
  };
  const std::vector<int> chosen = telling_commodities(digest, most);
  for (const int j : chosen) add_row(digest.names->commodities[j], digest.commodities[j]);
  const Index others = std::ssize(digest.commodities) - std::ssize(chosen);
  Digest::Commodity rest;
  for (int j = 0; j < std::ssize(digest.commodities); ++j) {
    const Digest::Commodity& c = digest.commodities[j];
    if (std::find(chosen.begin(), chosen.end(), j) != chosen.end()) continue;
    for (const auto field : {&Digest::Commodity::price, &Digest::Commodity::total, &Digest::Commodity::hhi,
                             &Digest::Commodity::competitive_price, &Digest::Commodity::competitive_total,
                             &Digest::Commodity::revenue, &Digest::Commodity::competitive_revenue}) {
      rest.*field += c.*field / static_cast<double>(others);
    }
  }
  if (others > 0) add_row(fmt::format("mean of {}", counted(others, "other")), rest);
  return grid;
}

Grid quantity_grid(const Digest& digest, std::size_t most) {
  Grid grid{{{digest.periods.empty() ? "output" : "mean output"}}};
  for (const int j : digest.shown) grid.rows[0].push_back(digest.names->commodities[j]);
  const auto add_row = [&](std::string name, const Vector& quantities) {
    Row& row = grid.rows.emplace_back(Row{std::move(name)});
    for (const double quantity : quantities) row.push_back(readable(digest.mean(quantity)));
  };
  Vector is_other = Vector::Ones(std::ssize(digest.firms));
  for (const int firm : largest_firms(digest, most)) {
    add_row(digest.names->firms[firm], digest.shown_quantities.col(firm));
    is_other[firm] = 0;
  }
  if (is_other.sum() > 0)
    add_row(counted(std::lround(is_other.sum()), "other firm"), digest.shown_quantities * is_other);
  return grid;
}

Grid profit_grid(const Digest& digest, std::size_t most) {
  Digest::Ledger all;
  for (const Digest::Ledger& firm : digest.firms) all.add(firm);
  Grid grid{{{"firm", "share of revenue", "revenue", "production cost", "cost of change", "profit"}}};
  const auto make_row = [&](const std::string& name, const Digest::Ledger& ledger) {
    const Account& a = ledger.account;
    return Row{name,
               percent(a.revenue, all.account.revenue),
               readable(a.revenue),
               readable(a.production_cost),
               readable(a.cost_of_change),
               readable(a.profit())};
  };
  add_firm_rows(grid, digest, largest_firms(digest, most), make_row);
  grid.rows.push_back(make_row("all firms", all));
  return grid;
}

Grid movement_grid(const Digest& digest, std::size_t most) {
  Grid grid{{{"firm", "stayed", "rose", "fell", "units moved", "cost of change"}}};
  add_firm_rows(grid, digest, largest_firms(digest, most),
                [](const std::string& name, const Digest::Ledger& l) {
                  return Row{name,
                             with_commas(l.stayed),
                             with_commas(l.rose),
                             with_commas(l.fell),
                             readable(l.moved),
                             readable(l.account.cost_of_change)};
                });
  return grid;
}

Grid limit_grid(const Digest& digest, std::size_t most) {
  const bool averaged = !digest.periods.empty();
  Grid grid{
      {{"firm", "limit", averaged ? "mean value" : "value", averaged ? "mean shadow price" : "shadow price"}},
      2};
  if (averaged) grid.rows[0].emplace_back("periods binding");
  const std::vector<std::pair<std::pair<int, int>, Digest::Binding>> entries(digest.binding.begin(),
                                                                             digest.binding.end());
  for (const int k :
       largest(entries.size(), most, [&](int e) { return entries[e].second.largest_shadow_price; })) {
    const auto& [key, limit] = entries[k];
    const auto periods = static_cast<double>(limit.periods);
    grid.rows.push_back({digest.names->firms[key.first], digest.names->limits[key.second],
                         readable(limit.value / periods), readable(limit.shadow_price / periods)});
    if (averaged) grid.rows.back().push_back(with_commas(limit.periods));
  }
  return grid;
}

}  // namespace semistar::detail
