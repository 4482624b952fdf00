#include <fmt/format.h>

#include "report/findings/findings.hpp"
#include "report/findings/wording.hpp"
#include "report/grid.hpp"
#include "tables/text/text.hpp"

namespace semistar::detail {
namespace {

constexpr double negligible = 1e-7;  // Of spending. Less is the solver's tolerance.

std::string on_price(const Findings& findings) {
  const Wording say(findings.settings);
  const Tally& tally = findings.actual;
  const Tally::Place all = tally.all_places();
  if (findings.ambiguity.mean_price) return {};
  if (tally.places.size() == 1 && tally.count == 1)
    return fmt::format("The price is {}, and consumers spend {}.", say.price(all.price()),
                       say.money(all.spending));
  std::string text = fmt::format("The mean price is {}, weighted by consumption, and consumers spend {}{}.",
                                 say.price(all.price()), say.money(all.spending),
                                 tally.count > 1 ? " over " + counted(tally.count, "period") : "");
  const auto dearest = [&](double sign) {
    return largest(tally.places.size(), 1, [&](int n) {
      return tally.places[n].consumption > 0 && !findings.ambiguity.places.contains(n)
                 ? sign * tally.places[n].price()
                 : -infinity;
    })[0];
  };
  const auto at = [&](int n) {
    return fmt::format("{} {} {}", Wording::rounded(tally.places[n].price()),
                       findings.place == "node" ? "at node" : "for",
                       shorten(tally.names->commodities[n], 40));
  };
  if (tally.places[dearest(1)].price() - tally.places[dearest(-1)].price() >
      negligible * std::abs(all.price()))
    text +=
        fmt::format(" {} from {} to {}.",
                    tally.count > 1 ? fmt::format("The mean of a {} ranges", findings.place) : "It ranges",
                    at(dearest(-1)), at(dearest(1)));
  return text;
}

/// "consumers lose 5", "consumers gain 5" or "consumers gain nothing".
std::string gain_of(std::string_view who, double gain, const Findings& findings,
                    std::string_view ending = {}) {
  if (std::abs(gain) <= negligible * std::abs(findings.actual.all_places().spending))
    return fmt::format("{} gain{} nothing", who, ending);
  return fmt::format("{} {}{} {}", who, gain < 0 ? "lose" : "gain", ending,
                     Wording(findings.settings).money(std::abs(gain)));
}

std::string on_gains(const Comparison& comparison, const Findings& findings) {
  std::vector<std::string> parts;
  for (const Comparison::Row& row : comparison.whole_market()) {
    if (std::isnan(row.change)) continue;
    if (std::abs(row.change) > negligible * std::abs(findings.actual.all_places().spending)) {
      if (row.measure == "congestion_rent")
        parts.push_back(gain_of("the lines' operator", row.change, findings, "s"));
      if (row.measure == "cap_revenue") parts.push_back(gain_of("the caps' sellers", row.change, findings));
    }
    if (row.measure == "consumer_surplus") parts.push_back(gain_of("consumers", row.change, findings));
    if (row.measure == "profit") parts.push_back(gain_of("firms", row.change, findings));
    if (row.measure == "welfare") parts.push_back(gain_of("society as a whole", row.change, findings, "s"));
  }
  return listed(parts);
}

std::string on_mark_up(const Findings& findings) {
  if (findings.ambiguity.mean_price) return {};
  const std::optional<Comparison> comparison = findings.with_competition();
  if (!comparison) {
    FirmsPower all;
    for (const FirmsPower& firm : findings.power)
      all = {all.revenue + firm.revenue, all.margin + firm.margin};
    if (!(all.revenue > 0)) return {};
    return fmt::format(
        "Of that price, {} lies above the cost of each firm's last unit.{}", percent(all.margin, all.revenue),
        findings.asks_for_competitive ? "" : " For the loss to consumers, solve with --compare competitive.");
  }
  double paid = 0;
  double at_cost = 0;  // The same consumption at the price takers' prices.
  for (Index t = 0; t < findings.actual.count; ++t) {
    const Tally::Moment& now = findings.actual.moments[t];
    paid += now.hours * (now.totals.array() != 0).select(now.totals.cwiseProduct(now.prices), 0).sum();
    at_cost += now.hours * (now.totals.array() != 0)
                               .select(now.totals.cwiseProduct(findings.competitive.moments[t].prices), 0)
                               .sum();
  }
  if (std::abs(paid - at_cost) <= negligible * std::abs(paid))
    return "There is no mark-up: price takers would charge the same.";
  const double price = at_cost / findings.actual.all_places().consumption;
  return fmt::format(
      "Price takers would charge {}{}{}. Against that, {}.",
      Wording(findings.settings).price(std::abs(at_cost) < negligible * std::abs(paid) ? 0 : price),
      findings.actual.count > 1 || findings.actual.places.size() > 1 ? " for the same purchases" : "",
      at_cost > negligible * paid ? ", so the mark-up is " + percent(paid - at_cost, at_cost) : "",
      on_gains(*comparison, findings));
}

std::string on_firms(const Findings& findings) {
  const Tally& tally = findings.actual;
  const std::vector<FirmsPower>& power = findings.power;
  const auto name = [&](int firm) { return shorten(tally.names->firms[firm], 40); };
  std::vector<std::string> shares;
  for (const int firm :
       largest(power.size(), 3, [&](int k) { return findings.is_atomistic(k) ? 0 : tally.outputs[k]; })) {
    if (tally.outputs[firm] > 0 && !findings.is_atomistic(firm))
      shares.push_back(fmt::format("{} has {}", name(firm),
                                   percent(tally.outputs[firm], tally.outputs.cwiseMax(0).sum())));
  }
  if (shares.empty()) return {};
  std::string text = fmt::format("Of all output, {}.", listed(shares));
  if (const std::string pivotal = sentence_on_pivotal_firms(findings); !pivotal.empty())
    text += " " + pivotal;
  const int first = largest(power.size(), 1, [&](int k) { return power[k].withheld; })[0];
  if (power[first].withheld > 0 && power[first].withheld < infinity)
    text += fmt::format(" The most capacity is withheld by {}.", name(first));
  return text;
}

std::string on_price_cap(const Tally& tally) {
  if (tally.hours_at_price_cap == 0) return {};
  double hours = 0;
  for (const Tally::Place& place : tally.places) hours = std::max(hours, place.hours);
  const double wanted = tally.all_places().consumption + tally.unserved;
  return fmt::format(
      "A price is at its cap{}, and {} of what consumers want is unserved. At a cap there may be "
      "several equilibria; in this one, strategic firms all give up the same share of their mark-ups.",
      tally.count > 1 ? fmt::format(" for {} of the time", percent(tally.hours_at_price_cap, hours)) : "",
      tally.unserved > negligible * wanted ? percent(tally.unserved, wanted) : "none");
}

}  // namespace

std::string sentence_on(const ConductFit& fit) {
  const double size =
      fit.observed.array().isNaN().select(0, fit.observed.cwiseAbs()).sum() / static_cast<double>(fit.count);
  std::string text =
      fmt::format("A conduct of {:.4g} fits {} ", fit.conduct,
                  fit.count == 1 ? "the observed price" : counted(fit.count, "observed price"));
  if (fit.rms_error <= negligible * size) {
    text += "exactly.";
  } else {
    text += fmt::format("best. The typical error is {}, or {} of the price{}.",
                        Wording::rounded(fit.rms_error), percent(fit.rms_error, size),
                        std::isnan(fit.r_squared) ? "" : fmt::format(", and R² is {:.3f}", fit.r_squared));
  }
  return fit.caveat.empty() ? text : fmt::format("{} But {}.", text, fit.caveat);
}

std::string sentence_on_scenario(const Findings& findings) {
  if (!findings.other) return {};
  const bool is_merger = findings.other->role == Scenario::Role::before_merger;
  const std::optional<Comparison> comparison = findings.comparison();
  if (!comparison)
    return findings.other->failure.empty() ? ""
                                           : fmt::format("There is no comparison, as {} was not solved: {}.",
                                                         findings.other->label, findings.other->failure);
  const std::vector<Comparison::Row> rows = comparison->whole_market();
  const Comparison::Row& price = rows[0];
  const std::string_view which =
      findings.actual.count > 1 || findings.actual.places.size() > 1 ? "mean price" : "price";
  const std::string move =
      std::abs(price.change) <= negligible * std::abs(price.before)
          ? fmt::format("the {} stays at {}", which, Wording(findings.settings).price(price.before))
          : fmt::format("the {} {} by {}, from {} to {}", which, price.change > 0 ? "rises" : "falls",
                        percent(std::abs(price.change), std::abs(price.before)),
                        Wording::rounded(price.before), Wording(findings.settings).price(price.after));
  if (!is_merger || !findings.merger)
    return fmt::format("In {}, {}, and the HHI goes from {} to {}. Then {}.",
                       shorten(findings.other->label, 60), move, with_commas(std::llround(rows[2].before)),
                       with_commas(std::llround(rows[2].after)), on_gains(*comparison, findings));
  const MergerStudy& study = *findings.merger;
  std::vector<std::string> steps{"the merger"};
  if (study.saving > 0) steps.push_back("a saving of " + percent(study.saving, 1));
  if (study.merged) steps.emplace_back("the remedy");
  const std::string screen = sentence_on_screen(study);
  return fmt::format("With {}, {}. Then {}.{}{}", listed(steps),
                     findings.has_products ? words_on_product_prices(findings) : move,
                     on_gains(*comparison, findings), screen.empty() ? "" : " ", screen);
}

std::vector<std::string> sentences(const Findings& findings) {
  if (findings.actual.count == 0) return {};
  std::vector<std::string> all{findings.merger ? sentence_on_assumptions(*findings.merger) : "",
                               sentence_on_leader(findings),
                               on_price(findings),
                               on_price_cap(findings.actual),

                               sentence_on_ambiguity(findings),
                               on_mark_up(findings),
                               on_firms(findings),
                               sentence_on_zones(findings),
                               sentence_on_withholding(findings),
                               findings.fit ? sentence_on(*findings.fit) : ""};
  const bool is_merger = findings.other && findings.other->role == Scenario::Role::before_merger;
  all.insert(is_merger ? all.begin() : all.end(), sentence_on_scenario(findings));
  std::erase(all, "");
  return all;
}

}  // namespace semistar::detail
