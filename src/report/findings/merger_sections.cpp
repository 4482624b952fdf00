#include <fmt/format.h>

#include "report/findings/findings.hpp"
#include "report/findings/wording.hpp"
#include "report/page.hpp"

namespace semistar::detail {
namespace {

std::string whole(double number) { return with_commas(std::llround(number)); }
std::string share_or_dash(double share) {
  return std::isnan(share) ? "–" : share == infinity ? "without bound" : percent(share, 1);
}

/// "rise by 6.3 %", "fall by 1.0 %" or "stay level".
std::string move_by(double rise) {
  return std::abs(rise) < 1e-7
             ? "stay level"
             : fmt::format("{} by {}", rise > 0 ? "rise" : "fall", percent(std::abs(rise), 1));
}

std::string bars_of_stages(const std::vector<std::pair<std::string, double>>& stages,
                           const std::string& title) {
  Chart chart{"", title};
  for (const auto& [name, price] : stages) {
    const auto k = static_cast<double>(chart.bars.size());
    chart.bars.push_back({k - 0.3, k + 0.3, price, palette.at(chart.bars.size()), false});
    chart.x_names.push_back(name);
  }
  return chart.svg();
}

std::string stages_section(const Findings& findings) {
  if (!findings.merger->merged) return {};
  const Tally& before = findings.other->tally;
  const double price = before.all_places().price();
  return section("remedy", "Before, merged and remedied",
                 "The price is that of the earlier purchases, so a shift between products or places does not "
                 "move it.") +
         stage_grid(findings).html() +
         bars_of_stages({{"before", price},
                         {"merged", price * (1 + price_rise(before, *findings.merger->merged))},
                         {"remedied", price * (1 + price_rise(before, findings.actual))}},
                        Wording(findings.settings).price_title("price"));
}

std::string screens_section(const Findings& findings) {
  const MergerScreens& screens = findings.merger->screens;
  Grid shares{{{"market", "merged share", "HHI before", "change", "HHI after", "US: presumed harmful",
                "EU: beyond the safe levels"}}};
  for (const MergerScreens::Concentration& c : screens.concentrations()) {
    if (shares.rows.size() > most_report_rows) break;
    shares.rows.push_back({c.market, percent(c.share, 1), whole(c.hhi), whole(c.change),
                           whole(c.hhi + c.change), c.is_presumed_harmful_in_us() ? "yes" : "no",
                           c.is_beyond_eu_harbours() ? "yes" : "no"});
  }
  if (shares.rows.size() == 1) return {};
  std::string html =
      section("screens", "Screens",
              "These add up the merging firms' earlier shares, as guidelines do, and leave out any remedy. "
              "The US guidelines of 2023 presume harm if the change is above 100, and "
              "the HHI after is above 1,800 or the share above 30 %. The EU's find concerns unlikely at a "
              "share of up to 25 %, at an HHI below 1,000, "
              "or at a change below 250, or below 150 if the HHI is above 2,000.") +
      shares.html();
  Grid grid{
      {{"firm", findings.has_products ? "product" : "market", "upward pressure", "compensating saving"}}, 2};
  if (findings.has_products) grid.rows[0].emplace_back("diversion to partners");
  const std::vector<MergerScreens::Pressure> pressures = screens.pressures();
  for (const int k :
       largest(pressures.size(), most_report_rows, [&](int i) { return pressures[i].revenue; })) {
    const MergerScreens::Pressure& p = pressures[k];
    grid.rows.push_back(
        {p.firm, p.market, share_or_dash(p.upward_pressure), share_or_dash(p.compensating_saving)});
    if (findings.has_products) grid.rows.back().push_back(share_or_dash(p.diversion));
  }
  html +=
      "<p>Upward pressure is what one more sale costs the partners, as a share of the price. If each "
      "marginal cost fell by its compensating saving, the earlier outputs would still be chosen.</p>\n" +
      grid.html();
  if (screens.candidates.empty()) return html;
  Grid test{{{"candidate market", "a sole seller's price rise", "5 % or more"}}};
  for (const MergerScreens::Candidate& c :
       std::span(screens.candidates).first(std::min(screens.candidates.size(), most_report_rows)))
    test.rows.push_back({c.market, share_or_dash(c.rise), c.is_market() ? "yes" : "no"});
  return html +
         "<p>The hypothetical monopolist's test takes a candidate for a market if a sole seller in it would "
         "raise a price of the merging firms by 5 % or more.</p>\n" +
         test.html();
}

std::string range_section(const Findings& findings) {
  const MergerStudy& study = *findings.merger;
  if (study.range.size() < 2) return {};
  Grid grid{{{"times the assumed elasticity", "elasticity", "merging firms' margin", "price rise"}}};
  Chart chart{"elasticity", "price rise (%)", false, {{"merged"}}};
  if (study.merged) {
    grid.rows[0].emplace_back("with the remedy");
    chart.lines.push_back({"remedied"});
  }
  for (const MergerStudy::Step& step : study.range) {
    grid.rows.push_back({readable(step.factor), fmt::format("{:.3g}", step.elasticity),
                         share_or_dash(step.margin), share_or_dash(step.rise)});
    if (study.merged) grid.rows.back().push_back(share_or_dash(step.remedied_rise));
    for (Chart::Line& line : chart.lines) {
      line.x.push_back(step.elasticity);
      line.y.push_back(100 * (&line == chart.lines.data() ? step.rise : step.remedied_rise));
    }
  }
  return section("range", "If buyers respond more, or less",
                 findings.calibration ? "Each row gives back what was observed, with other costs. Rows that "
                                        "would need a negative cost, or that were not solved, are left out."
                                      : "Demand is turned about the earlier equilibrium, and costs and "
                                        "conduct stay. Rows that were not solved are left out.") +
         grid.html() + chart.svg();
}

}  // namespace

Grid stage_grid(const Findings& findings) {
  if (!findings.merger || !findings.merger->merged || !findings.comparison()) return {};
  const Tally& before = findings.other->tally;
  const Tally& merged = *findings.merger->merged;
  Grid grid{{{"whole market", "before", "merged", "remedied"}}};
  const double price = before.all_places().price();
  grid.rows.push_back({"price", readable(price), readable(price * (1 + price_rise(before, merged))),
                       readable(price * (1 + price_rise(before, findings.actual)))});
  const std::vector<Comparison::Row> first = Comparison{before, merged, {}, {}}.whole_market();
  const std::vector<Comparison::Row> second = findings.comparison()->whole_market();
  for (const auto& [k, name] : {std::pair{1, "consumption"}, {2, "HHI"}, {4, "firms' profit"}})
    grid.rows.push_back(
        {name, readable(first[k].before), readable(first[k].after), readable(second[k].after)});
  const auto gain = [&](double change) {
    return std::isnan(change)
               ? "–"
               : readable(std::abs(change) < 1e-9 * std::abs(before.all_places().spending) ? 0 : change);
  };
  for (const auto& [k, name] : {std::pair{3, "consumers' gain"}, {7, "gain of welfare"}})
    grid.rows.push_back({name, "0", gain(first[k].change), gain(second[k].change)});
  return grid;
}

Grid calibration_grid(const Findings& findings, std::size_t most) {
  if (!findings.calibration) return {};
  const std::vector<Calibration::Entry>& entries = findings.calibration->entries;
  Grid grid{{{"firm", findings.has_products ? "product" : std::string(findings.place), "quantity", "price",
              "marginal cost", "margin", "stated margin"}},
            2};
  std::vector<int> shown =
      largest(entries.size(), most, [&](int k) { return entries[k].quantity * entries[k].price; });
  std::sort(shown.begin(), shown.end());
  for (const int k : shown) {
    const Calibration::Entry& e = entries[k];
    grid.rows.push_back({findings.tables_names->firms[e.firm],
                         findings.tables_names->commodities[e.commodity], readable(e.quantity),
                         readable(e.price), std::isnan(e.unit_cost) ? "–" : readable(e.unit_cost),
                         share_or_dash(e.margin()), share_or_dash(e.stated_margin)});
  }
  return grid;
}

std::string words_on_product_prices(const Findings& findings) {
  const Tally& before = findings.other->tally;
  return fmt::format(
      "prices {} at the earlier quantities, while those of the merging firms' products {}",
      move_by(price_rise(before, findings.actual)),
      move_by(price_rise(before, findings.actual, findings.merger->screens.is_merged_product)));
}

std::string sentence_on_screen(const MergerStudy& study) {
  const std::vector<MergerScreens::Concentration> all = study.screens.concentrations();
  if (all.empty()) return {};
  const MergerScreens::Concentration& c = all[0];
  return fmt::format(
      "On the earlier shares{}, {}the HHI rises by {}, from {} to {}, which is {} the US thresholds of 2023 "
      "and {} the EU's safe levels.",
      all.size() > 1 ? fmt::format(" in {}, where it changes most", shorten(c.market, 40)) : "",
      study.merged ? "without the remedy, " : "", whole(c.change), whole(c.hhi), whole(c.hhi + c.change),
      c.is_presumed_harmful_in_us() ? "above" : "within", c.is_beyond_eu_harbours() ? "beyond" : "within");
}

std::string sentence_on_assumptions(const MergerStudy& study) {
  std::vector<std::string> parts;
  const std::string_view which = study.merged ? " without the remedy" : "";
  if (study.range.size() > 1) {
    const auto [least, most] = std::minmax_element(
        study.range.begin(), study.range.end(), [](const auto& a, const auto& b) { return a.rise < b.rise; });
    parts.push_back(
        fmt::format("At elasticities from {:.3g} to {:.3g}, the change of prices{} ranges from {} to {}.",
                    study.range.front().elasticity, study.range.back().elasticity, which,
                    percent(least->rise, 1), percent(most->rise, 1)));
  }
  if (study.level_saving > 0)
    parts.push_back(
        study.level_saving == infinity
            ? fmt::format("No saving of the merging firms' marginal costs would keep prices level{}.", which)
            : fmt::format("A saving of {} of the merging firms' marginal costs would keep prices level{}.",
                          percent(study.level_saving, 1), which));
  return fmt::format("{}", fmt::join(parts, " "));
}

std::string merger_html(const Findings& findings) {
  return findings.merger && findings.comparison()
             ? stages_section(findings) + screens_section(findings) + range_section(findings)
             : "";
}

std::string calibration_html(const Findings& findings) {
  if (!findings.calibration) return {};
  const Interval range = findings.calibration->elasticities;
  return section(
             "calibration", "Costs and margins that the data imply",
             fmt::format("At these marginal costs, what was observed is each firm's best reply. The market's "
                         "elasticity {} {:.3g}{}. Ask whether the costs are plausible.{}",
                         findings.calibration->rests_on_margins ? "follows from the stated margins, and is"
                                                                : "is taken to be",
                         range.low, range.high > range.low ? fmt::format(" to {:.3g}", range.high) : "",
                         findings.calibration->entries.size() > most_report_rows
                             ? " The table has the largest sellers."
                             : "")) +
         calibration_grid(findings, most_report_rows).html();
}

}  // namespace semistar::detail
