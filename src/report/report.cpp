#include "report/report.hpp"

#include <fmt/core.h>

#include "report/chart.hpp"
#include "report/grid.hpp"
#include "report/page.hpp"
#include "tables/text.hpp"

namespace semistar::detail {
namespace {

std::string prices(const Digest& digest) {
  const std::size_t count = digest.commodities.size();
  std::string lead =
      "HHI measures concentration: the sum of the squared market shares in percent, from near 0 to 10,000 "
      "for a monopoly.";
  if (count > most_report_rows)
    lead += fmt::format(" The table has the {} commodities with the most revenue.", most_report_rows);
  std::string html = section("prices", "Prices and concentration", lead);
  if (count > most_report_rows) {
    Chart chart{"commodity", "price", false, {{"price"}}, digest.names->commodities};
    if (digest.has_comparison()) chart.lines.push_back({"competitive price"});
    for (std::size_t k = 0; k < chart.lines.size(); ++k) {
      for (std::size_t j = 0; j < count; ++j) {
        chart.lines[k].x.push_back(static_cast<double>(j));
        chart.lines[k].y.push_back(
            digest.mean(k == 0 ? digest.commodities[j].price : digest.commodities[j].competitive_price));
      }
    }
    html += chart.svg();
  }
  return html + price_grid(digest, most_report_rows).html();
}

std::string mark_up(const Digest& digest) {
  std::string lead =
      "Solve with --compare competitive to see the same market with all firms as price takers.";
  if (!digest.comparison_failure.empty()) {
    lead = fmt::format("With all firms as price takers the market was not solved: {}.",
                       digest.comparison_failure);
  } else if (digest.has_comparison()) {
    double paid = 0;
    double competitive = 0;
    for (const Digest::Commodity& c : digest.commodities) {
      paid += c.revenue;
      competitive += c.competitive_revenue;
    }
    lead = fmt::format(
        "Against the same market with all firms as price takers, the mark-up is {}, weighted by output. The "
        "table above has it for each commodity.",
        percent(paid - competitive, std::abs(competitive)));
  }
  return section("mark-up", "Mark-up over the competitive market", lead);
}

std::string shares(const Digest& digest) {
  const std::vector<int> firms = largest_firms(digest, palette.size());
  std::string html =
      section("shares", "Market shares",
              digest.shown.size() < digest.commodities.size()
                  ? fmt::format("Shares of output, for the {} commodities with the most revenue.",
                                digest.shown.size())
                  : "Shares of each commodity's output.");
  const auto key = [](const char* colour, const std::string& name) {
    return fmt::format(R"(<span class="key"><i style="background:{}"></i>{}</span> )", colour,
                       escape_markup(shorten(name, 40)));
  };
  html += "<p>";
  for (std::size_t k = 0; k < firms.size(); ++k) html += key(palette.at(k), digest.names->firms[firms[k]]);
  if (firms.size() < digest.firms.size())
    html += key("#ccd1d8", counted(std::ssize(digest.firms) - std::ssize(firms), "other firm"));
  html += "</p>\n<div class=\"shares\">\n";
  for (Index c = 0; c < std::ssize(digest.shown); ++c) {
    const double total = digest.shown_quantities.row(c).cwiseMax(0).sum();
    html += fmt::format("<div>{}</div><div class=\"bar\">",
                        escape_markup(shorten(digest.names->commodities[digest.shown[c]], 40)));
    for (std::size_t k = 0; k < firms.size() && total > 0; ++k) {
      const double share = 100 * std::max(0.0, digest.shown_quantities(c, firms[k])) / total;
      html += fmt::format(R"(<span style="width:{:.2f}%;background:{}">{}</span>)", share, palette.at(k),
                          share >= 6 ? fmt::format("{:.0f} %", share) : "");
    }
    html += "</div>\n";
  }
  return html + "</div>\n" + quantity_grid(digest, most_report_rows).html();
}

std::string movement(const Digest& digest) {
  if (!digest.has_previous)
    return section("movement", "Who moved and who stayed",
                   "The tables give no previous output and no cost of change.");
  Digest::Ledger all;
  for (const Digest::Ledger& firm : digest.firms) all.add(firm);
  return section("movement", "Who moved and who stayed",
                 fmt::format("Of {}, one for each firm and commodity{}, {} stayed at the previous level, {} "
                             "rose and {} fell.",
                             counted(all.stayed + all.rose + all.fell, "output"),
                             digest.periods.empty() ? "" : " in each period", with_commas(all.stayed),
                             with_commas(all.rose), with_commas(all.fell))) +
         movement_grid(digest, most_report_rows).html();
}

std::string limits(const Digest& digest) {
  const auto heading = [](std::string_view lead) {
    return section("limits", "Binding limits and shadow prices", lead);
  };
  if (digest.limit_count == 0) return heading("The market has no limits table.");
  if (!digest.has_shadow_prices) return heading("A point that is not solved has no shadow prices.");
  if (digest.binding_count == 0) return heading("No limit binds.");
  return heading(fmt::format("Binding: {} of {}{}.{} A shadow price is the profit from raising the limit by "
                             "one unit, so it is negative where a minimum binds.",
                             with_commas(digest.binding_count), counted(digest.limit_count, "limit"),
                             digest.periods.empty() ? "" : ", counted in each period",
                             digest.binding.size() > most_report_rows ? " The table has the dearest." : "")) +
         limit_grid(digest, most_report_rows).html();
}

Chart::Line line_of(const Digest& digest, std::string name, const Curve& curve) {
  return curve.line(std::move(name), digest.stretch_length);
}

std::string period_chart(const Digest& digest, std::string title, std::vector<Chart::Line> lines) {
  return Chart{"period", std::move(title), false, std::move(lines), digest.periods}.svg();
}

std::string over_time(const Digest& digest) {
  if (digest.periods.empty()) return {};
  std::vector<Chart::Line> price_lines;
  std::vector<Chart::Line> total_lines;
  for (std::size_t k = 0; k < digest.shown.size(); ++k) {
    const std::string& name = digest.names->commodities[digest.shown[k]];
    price_lines.push_back(line_of(digest, name, digest.price_curves[k]));
    total_lines.push_back(line_of(digest, name, digest.total_curves[k]));
  }
  for (std::size_t k = 0;
       k < digest.shown.size() && digest.has_comparison() && 2 * digest.shown.size() <= palette.size(); ++k) {
    price_lines.push_back(
        line_of(digest, total_lines[k].name + ", competitive", digest.competitive_curves[k]));
  }
  return section(
             "periods", "Over the periods",
             digest.stretch_length == 1
                 ? "Each period starts from the equilibrium before it."
                 : fmt::format("Lines are means over {} periods, and bands reach from the least to the most.",
                               digest.stretch_length)) +
         period_chart(digest, "price", std::move(price_lines)) +
         period_chart(digest, "total output", std::move(total_lines)) +
         period_chart(digest, "outputs that stayed (%)", {line_of(digest, "", digest.still_curve)});
}

std::string convergence(const Digest& digest, const RunSummary& summary) {
  std::string lead = fmt::format(
      "The method {} took {} and {:.3g} s. The residual is the largest error in any firm's optimality "
      "conditions, relative to the prices.",
      to_string(summary.method), counted(summary.iterations, "iteration"), summary.solve_seconds);
  if (!digest.periods.empty())
    lead += fmt::format(" The first chart is for period {}, which took the most.",
                        in_quotes(digest.periods[digest.hardest_period]));
  Chart chart{"iteration", "residual", true, {{"residual"}}};
  const std::size_t stride = digest.history.size() / 1000 + 1;
  for (std::size_t k = 0; k < digest.history.size(); ++k) {
    if (k % stride != 0 && k + 1 < digest.history.size()) continue;
    chart.lines[0].x.push_back(digest.history[k].number);
    chart.lines[0].y.push_back(std::max(digest.history[k].residual, 1e-16));
  }
  return section("convergence", "Convergence", lead) + chart.svg() +
         (digest.periods.empty()
              ? ""
              : period_chart(digest, "iterations", {line_of(digest, "", digest.iteration_curve)}));
}

}  // namespace

std::string verdict_sentence(const Digest& digest, const RunSummary& summary) {
  if (summary.status != Status::solved) return fmt::format("Not solved: {}.", summary.message);
  return fmt::format("Equilibrium found for {} and {}: {}.", counted(std::ssize(digest.firms), "firm"),
                     counted(std::ssize(digest.commodities), "commodity", "commodities"), summary.message);
}

std::string report_html(const Digest& digest, const RunSummary& summary) {
  const bool solved = summary.status == Status::solved;
  std::string html;
  if (digest.count > 0) {
    if (!solved) {
      html += digest.periods.empty()
                  ? "<p><b>The figures below are the best point found. They are not an equilibrium.</b></p>\n"
                  : "<p><b>The figures below cover only the periods that were solved.</b></p>\n";
    }
    html += prices(digest) + mark_up(digest) + over_time(digest) + shares(digest);
    html += section("profits", "Profits",
                    digest.periods.empty() ? "In the tables' currency."
                                           : "Summed over the periods, in the tables' currency.");
    html += profit_grid(digest, most_report_rows).html() + movement(digest) + limits(digest) +
            convergence(digest, summary);
  }
  return report_page(digest.settings, verdict_sentence(digest, summary), summary, html);
}

}  // namespace semistar::detail
