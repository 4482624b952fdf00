#include <fmt/format.h>

#include "market/play.hpp"
#include "report/findings/findings.hpp"
#include "report/findings/wording.hpp"
#include "report/page.hpp"

namespace semistar::detail {
namespace {

std::string firm_named(const Findings& findings, int firm) {
  return shorten(findings.actual.names->firms[firm], 40);
}

/// " at node X", " for X", or nothing if there is one place.
std::string where(const Findings& findings, int node) {
  if (findings.actual.places.size() == 1) return {};
  return fmt::format(" {} {}", findings.place == "node" ? "at node" : "for",
                     shorten(findings.actual.names->commodities[node], 40));
}

Index periods_pivotal(const FirmsPower& power) {
  std::set<int> periods;
  for (const Shortfall& shortfall : power.shortfalls) periods.insert(shortfall.period);
  return std::ssize(periods);
}

std::string firms_section(const Findings& findings) {
  const Tally& tally = findings.actual;
  const bool is_one_market = tally.count == 1 && (tally.places.size() == 1 || findings.tests_grid);
  const bool has_contracts =
      std::any_of(findings.power.begin(), findings.power.end(),
                  [](const FirmsPower& p) { return p.hours_pivotal_net < p.hours_pivotal; });
  Grid grid{{{"firm", "share of output", "Lerner index"}}};
  if (!findings.has_products)
    grid.rows[0].insert(grid.rows[0].end(),
                        {is_one_market ? "residual supply" : "least residual supply",
                         is_one_market ? "pivotal" : "pivotal for", "largest shortfall", "withheld"});
  if (has_contracts) grid.rows[0].emplace_back("pivotal net of contracts");
  const auto rank = [&](int firm) {
    return std::tuple(!findings.is_atomistic(firm), findings.power[firm].is_strategic, tally.outputs[firm]);
  };
  for (const int firm : largest(findings.power.size(), palette.size(), rank)) {
    const FirmsPower& p = findings.power[firm];
    if (findings.is_atomistic(firm)) continue;
    const auto pivotal = [&](double hours) {
      if (hours == 0 && p.is_untested) return std::string("not tested");
      return is_one_market
                 ? (hours > 0 ? "yes" : "no")
                 : (p.is_untested ? "at least " : "") + percent(hours, std::max(p.hours_present, 1e-300));
    };
    Grid::Row& row = grid.rows.emplace_back(Grid::Row{tally.names->firms[firm],
                                                      percent(tally.outputs[firm], tally.outputs.sum()),
                                                      p.revenue > 0 ? percent(p.margin, p.revenue) : "–"});
    if (findings.has_products) continue;
    row.insert(row.end(), {p.residual_supply < infinity ? percent(p.residual_supply, 1) : "no limit",
                           pivotal(p.hours_pivotal), p.worst() != nullptr ? readable(p.worst()->amount) : "–",
                           p.withheld < infinity ? readable(p.withheld) : "no limit"});
    if (has_contracts) row.push_back(pivotal(p.hours_pivotal_net));
  }
  if (grid.rows.size() == 1) return {};
  std::string lead = "The Lerner index is the share of the price above the cost of the firm's last unit.";
  if (!findings.has_products)
    lead += fmt::format(
        " Residual supply is the others' capacity as a share of consumption. A firm is pivotal if the others "
        "cannot serve that{}. Withheld capacity is idle though it costs less than the price.",
        findings.tests_grid ? " over the lines" : "");
  if (!findings.atomistic.empty()) lead += " Rows that stand for many small firms are left out.";
  return section("power", "Market power", lead) + grid.html();
}

std::string relief_section(const Findings& findings) {
  struct Sums {
    double hours = 0;
    double failed = 0;
    std::map<int, double> firms{};
  };
  std::map<int, Sums> by_line;
  for (const ReliefTest& test : findings.congestion.tests) {
    Sums& sums = by_line[test.line];
    sums.hours += test.hours;
    sums.failed += test.is_competitive() ? 0 : test.hours;
    for (const ReliefTest::Supplier& supplier : test.suppliers) {
      if (supplier.fails()) sums.firms[supplier.firm] += test.hours * supplier.relief;
    }
  }
  if (by_line.empty()) return {};
  const std::vector<std::pair<int, Sums>> lines(by_line.begin(), by_line.end());
  Grid grid{{{"congested line", "suppliers that fail PJM's test at some time",
              "fails CAISO's test, of its congested time"}},
            2};
  for (const int k : largest(lines.size(), most_report_rows, [&](int i) { return lines[i].second.failed; })) {
    const auto& [line, sums] = lines[k];
    const std::vector<std::pair<int, double>> failing(sums.firms.begin(), sums.firms.end());
    std::vector<std::string> names;
    for (const int i : largest(failing.size(), 3, [&](int f) { return failing[f].second; }))
      names.push_back(firm_named(findings, failing[i].first));
    if (failing.size() > 3) names.push_back(counted(std::ssize(failing) - 3, "other"));
    grid.rows.push_back({findings.line_names[line], names.empty() ? "none" : listed(names),
                         percent(sums.failed, sums.hours)});
  }
  return section("relief", "Three pivotal suppliers",
                 "Some plants ease a congested line. The line fails CAISO's test if the others cannot give "
                 "that relief without the three largest firms. A firm fails PJM's if they cannot without it "
                 "and the two "
                 "largest, at up to one and a half times the line's price.") +
         grid.html();
}

const Withholding* most_tempted(const Findings& findings) {
  if (!findings.withholding || findings.withholding->empty()) return nullptr;
  const std::vector<Withholding>& all = *findings.withholding;
  return &all[largest(all.size(), 1, [&](int k) { return all[k].gain; })[0]];
}

std::string withholding_section(const Findings& findings) {
  const Withholding* most = most_tempted(findings);
  if (most == nullptr) return {};
  std::string html =
      section("withholding", "If one firm led",
              "Each row is another market, in which that firm alone chooses first and foresees how rivals, "
              "the lines and consumers respond. A gain that is only the best found may be larger.") +
      withholding_grid(findings).html();
  if (most->curve.empty()) return html;
  Chart chart{Wording(findings.settings).quantity_title("its output"),
              "its profit",
              false,
              {{"as the leader"}, {"in this market", {most->stated.first}, {most->stated.second}}}};
  for (const auto& [output, profit] : most->curve) {
    chart.lines[0].x.push_back(output);
    chart.lines[0].y.push_back(profit);
  }
  const std::string when = findings.actual.count > 1 && most->period >= 0
                               ? " in period " + in_quotes(findings.actual.periods[most->period])
                               : "";
  return html +
         fmt::format("<p>{}</p>\n",
                     escape_markup(fmt::format(
                         "The profit of {}{}, as it moves from little output through its best plan to much.",
                         firm_named(findings, most->firm), when))) +
         chart.svg();
}

}  // namespace

std::string sentence_on_pivotal_firms(const Findings& findings) {
  if (findings.has_products) return {};
  const std::vector<FirmsPower>& power = findings.power;
  const auto count_of = [&](const auto& test) { return std::count_if(power.begin(), power.end(), test); };
  const Index count = count_of([](const FirmsPower& p) { return p.is_pivotal(); });
  const bool is_untested = count_of([](const FirmsPower& p) { return p.is_untested; }) > 0;
  if (count == 0)
    return is_untested ? "The others always have the capacity to replace any one firm, but whether the lines "
                         "could carry it was not established; --screen tests that."
                       : fmt::format("No firm is pivotal: the others could always serve what is consumed{}.",
                                     findings.tests_grid ? ", over these lines" : "");
  const std::vector<int> first = largest(power.size(), 3, [&](int k) { return power[k].pivotal_share(); });
  std::vector<std::string> names;
  std::vector<std::string> hedged;
  for (const int firm : first) {
    if (power[firm].is_pivotal()) names.push_back(firm_named(findings, firm));
    if (power[firm].is_pivotal() && power[firm].hours_pivotal_net == 0) hedged.push_back(names.back());
  }
  if (count > 3) names.push_back(counted(count - 3, "other"));
  std::string text =
      fmt::format("The others could not always serve what is consumed without {}, which {} pivotal.",
                  listed(names), count == 1 ? "is" : "are each");
  const FirmsPower& most = power[first[0]];
  const Index periods = findings.actual.count;
  text += fmt::format(" Without {}, {}{}{} would be missing{}{}.", names[0], periods > 1 ? "up to " : "",
                      Wording::rounded(most.worst()->amount), is_untested ? " or more" : "",
                      periods > 1 ? fmt::format(" in {} of {} periods", with_commas(periods_pivotal(most)),
                                                with_commas(periods))
                                  : "",
                      findings.tests_grid           ? ", most of it" + where(findings, most.worst()->node)
                      : findings.line_names.empty() ? where(findings, most.worst()->node)
                                                    : "");
  if (!hedged.empty())
    text += fmt::format(" Net of contracts, {} {} not pivotal.", listed(hedged),
                        hedged.size() == 1 ? "is" : "are");
  return text;
}

std::string sentence_on_zones(const Findings& findings) {
  const Rezoning& rezoning = findings.rezoning;
  if (rezoning.zones.empty()) return {};
  std::string text = fmt::format(
      "Congestion splits a zone for {} of the time, but firms are taken to believe that its prices move "
      "together, which understates their power behind a full line. The table zones has {} that follow the "
      "congestion",
      percent(findings.congestion.split_share(), 1),
      counted(std::ssize(std::set(rezoning.zones.begin(), rezoning.zones.end())), "zone"));
  if (!rezoning.tally) return text + "; try it as the nodes table, or try --screen.";
  const std::vector<Tally::Place>& now = findings.actual.places;
  const std::vector<Tally::Place>& then = rezoning.tally->places;
  const int node = largest(now.size(), 1, [&](int n) {
    return now[n].consumption > 0 ? then[n].price() - now[n].price() : -infinity;
  })[0];
  return fmt::format("{}. With them, the price{} is {}, and not {}.", text, where(findings, node),
                     Wording(findings.settings).price(then[node].price()),
                     Wording::rounded(now[node].price()));
}

std::string sentence_on_leader(const Findings& findings) {
  if (findings.leader < 0) return {};
  return fmt::format("{} chooses first, and makes a profit of {}; {}.", firm_named(findings, findings.leader),
                     Wording(findings.settings).money(findings.actual.profits[findings.leader]),
                     words_on_leader(findings.is_global));
}

std::string sentence_on_withholding(const Findings& findings) {
  const Withholding* most = most_tempted(findings);
  if (most == nullptr) return {};
  const std::string name = firm_named(findings, most->firm);
  if (most->gain == infinity)
    return fmt::format("If {} alone led, there would be no equilibrium: {}.", name, most->failure);
  const std::vector<Withholding>& all = *findings.withholding;
  const bool is_partial = std::any_of(
      all.begin(), all.end(), [&](const Withholding& w) { return w.periods < findings.actual.count; });
  const std::string scope = is_partial ? " Not all periods of all firms were done." : "";
  const Wording say(findings.settings);
  if (most->gain <= 1e-7 * std::abs(findings.actual.all_places().spending))
    return "No firm that was screened was found to gain by leading." + scope;
  return fmt::format(
      "Of the firms that were screened, {} would gain most by leading: {}{}, while consumers would {} {}.{}",
      name, most->is_global ? "" : "at least ", say.money(most->gain),
      most->consumers_loss < 0 ? "gain" : "lose", say.money(std::abs(most->consumers_loss)), scope);
}

std::string sentence_on_ambiguity(const Findings& findings) {
  const Ambiguity& ambiguity = findings.ambiguity;
  if (ambiguity.mean_price) {
    const auto [low, high] = *ambiguity.mean_price;
    return fmt::format(
        "The price is not unique: with a trifle more or less demand or capacity, its mean {}. The tables "
        "have one of the answers.",
        high < infinity
            ? fmt::format("leaps between {} and {}", Wording::rounded(low),
                          Wording(findings.settings).price(high))
            : fmt::format("is {}, or the demand cannot be met", Wording(findings.settings).price(low)));
  }
  std::vector<std::string> parts;
  if (!ambiguity.lines.empty()) parts.push_back(counted(std::ssize(ambiguity.lines), "line"));
  if (!ambiguity.caps.empty()) parts.push_back(counted(std::ssize(ambiguity.caps), "cap"));
  return parts.empty()
             ? ""
             : fmt::format("The shadow prices of {} are not unique, and the tables have one of the answers.",
                           listed(parts));
}

Grid withholding_grid(const Findings& findings) {
  if (!findings.withholding) return {};
  const Tally& tally = findings.actual;
  Grid grid{{{"if it alone led", "most in period", "most at", "its gain is", "gain", "consumers' loss",
              "output withheld", "periods done"}},
            4};
  const auto figure = [&](double money) {
    return readable(std::abs(money) < 1e-7 * std::abs(tally.all_places().spending) ? 0 : money);
  };
  for (const Withholding& w : *findings.withholding) {
    const bool has_figures = w.periods > 0 && w.gain < infinity;
    grid.rows.push_back(
        {tally.names->firms[w.firm],
         tally.count > 1 && w.period >= 0 && w.periods > 0 ? tally.periods[w.period] : "–",
         has_figures ? tally.names->commodities[w.node] : "–",
         !has_figures  ? "–"
         : w.is_global ? "proved"
                       : "the best found",
         w.gain == infinity ? "without bound"
         : has_figures      ? figure(w.gain)
                            : "–",
         has_figures ? figure(w.consumers_loss) : "–",
         has_figures ? readable(std::abs(w.withheld) < 1e-7 * tally.outputs.sum() ? 0 : w.withheld) : "–",
         fmt::format("{} of {}", with_commas(w.periods), with_commas(tally.count))});
  }
  return grid;
}

std::string power_html(const Findings& findings) {
  return firms_section(findings) + relief_section(findings) + withholding_section(findings);
}

}  // namespace semistar::detail
