#include "market/judge/judge.hpp"

#include <fmt/core.h>

#include "core/ranges.hpp"
#include "market/components/component.hpp"
#include "market/judge/books.hpp"
#include "market/judge/docket.hpp"
#include "market/judge/price_setters.hpp"
#include "market/totals/existence.hpp"
#include "market/totals/stationary.hpp"
#include "platform/watch.hpp"
#include "tables/text/text.hpp"

namespace semistar::detail {
namespace {

constexpr Index supplies_in_a_docket = 1'000;  // Of a bare case. So many stay in the cache.
constexpr double share_for_a_piece = 0.1;      // Of a gain that matters. A search stops at a bound below it.
constexpr double rounding_of_shares = 1e-9;    // It is below the friction.

constexpr std::string_view stated_belief =
    "Firms on the grid are judged by their stated belief: that prices move along the slope of their zone, "
    "and that "
    "the prices of congestion stay as they are";

/// What one owner can gain.
struct Gains {
  double shown = 0;  // The bound where it is tight, and else what was found.
  double found = 0;
  double bound = 0;
  double negligible = 0;
  std::vector<std::pair<Docket::Origin, double>> moves{};

  [[nodiscard]] bool matters() const { return !(shown <= negligible); }
  [[nodiscard]] bool is_mere_bound() const { return matters() && found <= negligible; }
};

/// The case, or some firms of a bare one.
class Hearing {
 public:
  Hearing(const Case& judged, const Sizes& sizes, Range supplies)
      : docket(judged, sizes), case_(judged), sizes_(sizes) {
    Teller teller(docket, judged.model, Stage::judging);
    for (const PeriodPtr& period : judged.periods) {
      heed_limits();
      judged.is_bare ? teller.state(*period, supplies.begin, supplies.end) : teller.state(*period);
    }
    docket.close();
  }

  /// By owner, for those that may gain anything. The operator's period t is owner −1 − 2t, and the bidders'
  /// −2 − 2t.
  template <class Filter>
  std::map<int, Gains> gains_of(const Filter& is_wanted) {
    std::map<int, Gains> all;
    docket.for_pieces([&](Plan piece, const std::vector<Docket::Origin>& origins) {
      const auto [owner, t, slot] = origins[0];
      if (!is_wanted(owner)) return;
      heed_limits();
      Gains& gains = all[owner >= 0 ? owner : owner - 2 * t];
      const double hours = origins.back().t == t ? case_.periods[t]->hours : case_.model.total_hours;
      gains.negligible =
          std::max(gains.negligible,
                   case_.tolerance * (owner >= 0 ? std::max(docket.turnovers[owner], sizes_.mean_turnover)
                                                 : hours * sizes_.operators_turnover));
      const Reply reply = best_reply(std::move(piece), share_for_a_piece * gains.negligible);
      gains.shown += reply.is_concave ? reply.bound : reply.found;
      gains.found += reply.found;
      gains.bound += reply.bound;
      for (Index k = 0; k < reply.z.size(); ++k) gains.moves.emplace_back(origins[k], reply.z[k]);
    });
    return all;
  }

  Docket docket;

 private:
  const Case& case_;
  const Sizes& sizes_;
};

std::string doubt_of(const Model& model, const std::vector<int>& firms) {
  if (firms.empty()) return {};
  return fmt::format(
      "it was neither proved nor disproved that firm {}{} gains nothing by a large move",
      in_quotes(model.names->firms[firms[0]]),
      firms.size() > 1 ? fmt::format(", like {},", counted(std::ssize(firms) - 1, "other")) : "");
}

/// Whole firms each. A case that is not bare is heard at once.
std::vector<Range> slices_of(const Case& judged) {
  const std::vector<Market::Supply>& supply = judged.periods[0]->market.supply;
  const Index count = std::ssize(supply);
  std::vector<Range> slices;
  for (Index end = 0; slices.empty() || end < count;) {
    const Index first = end;
    end = judged.is_bare ? std::min(count, first + supplies_in_a_docket) : count;
    while (end < count && supply[end].firm == supply[end - 1].firm) ++end;
    slices.push_back({std::ssize(slices), first, end});
  }
  return slices;
}

void add_missing_prices(const Case& judged, std::vector<Verdict::Breach>& breaches) {
  const NetworkPoint& point = judged.points[0];
  for (int n = 0; n < point.prices.size(); ++n) {
    if (!std::isfinite(point.prices[n]))
      breaches.push_back({-1, fmt::format("{}{} has no price at a total of {:g}",
                                          judged.model.when(judged.periods[0]->number),
                                          judged.model.named_node(n), point.totals[n])});
  }
}

// On the way to an infinite price, every gain becomes small beside the turnover.
std::optional<std::string> hidden_lack(const Case& judged) {
  const PeriodPtr& period = judged.periods[0];
  if (!judged.model.is_on_totals(*period)) return {};
  const auto market = taxed_market(judged.model, period);
  const std::optional<std::string> lack = evident_lack_of_equilibrium(*market);
  return lack ? lack : mere_limit_of_equilibrium(*market, judged.points[0].quantities);
}

void conclude(Verdict& verdict) {
  verdict.holds =
      verdict.breaches.empty() && std::none_of(verdict.gains.begin(), verdict.gains.end(),
                                               [](const Verdict::Gain& gain) { return gain.matters; });
}

}  // namespace

Verdict judge(const Case& judged, int threads, std::string* doubt) {
  const Model& model = judged.model;
  Verdict verdict;
  if (model.logit) {
    conclude(verdict = judge_price_setters(judged));
    return verdict;
  }
  const Sizes sizes(judged);
  if (judged.is_bare) add_missing_prices(judged, verdict.breaches);
  const bool has_prices = verdict.breaches.empty();
  std::vector<Verdict::Gain> gains(model.firm_count());
  enum Standing : std::uint8_t { absent, heard, in_breach };
  std::vector<Standing> standings(gains.size(), judged.is_bare ? absent : heard);
  std::vector<std::uint8_t> is_doubted(gains.size());
  std::vector<std::uint8_t> has_mere_bound(gains.size());
  const std::vector<Range> slices = slices_of(judged);
  std::vector<std::vector<Verdict::Breach>> breaches(slices.size());
  Context(threads).parallel_for(std::ssize(slices), [&](Index k, int /*thread*/) {
    Hearing hearing(judged, sizes, slices[k]);
    breaches[k] = std::move(hearing.docket.breaches);
    if (hearing.docket.has_beliefs) verdict.caveat = stated_belief;  // Then there is one slice.
    bool is_sound = has_prices;                                      // Else a best reply has no meaning.
    for (Index i = slices[k].begin; i < slices[k].end; ++i)
      standings[judged.periods[0]->market.supply[i].firm] = heard;
    for (const Verdict::Breach& breach : breaches[k])
      breach.firm < 0 ? void(is_sound = false) : void(standings[breach.firm] = in_breach);
    if (!is_sound) return;
    for (const int firm : hearing.docket.capped_buyers) is_doubted[firm] = 1;

    for (const auto& [owner, own] : hearing.gains_of(
             [&](int who) { return who < 0 || (standings[who] == heard && who != model.leader); })) {
      if (owner >= 0) {
        gains[owner] = {owner, 0, std::max(own.shown, 0.0), own.matters()};
        if (!own.matters() && own.bound > own.negligible) is_doubted[owner] = 1;
        has_mere_bound[owner] = own.is_mere_bound() ? 1 : 0;
      } else if (own.matters()) {
        breaches[k].push_back(
            {-1, fmt::format("{}{} {}{:.6g} by other {} at these prices",
                             model.when(judged.periods[(-1 - owner) / 2]->number),
                             owner % 2 == 0 ? "the bidders gain" : "the lines' operator gains",
                             own.is_mere_bound() ? "at most " : "", own.shown,
                             owner % 2 == 0           ? "purchases"
                             : model.projects.empty() ? "flows"
                                                      : "flows or capacities")});
      }
    }
  });
  for (auto& some : breaches) std::move(some.begin(), some.end(), std::back_inserter(verdict.breaches));
  const bool is_sound = std::none_of(verdict.breaches.begin(), verdict.breaches.end(),
                                     [](const auto& b) { return b.firm < 0; });
  Vector profits = Vector::Zero(model.firm_count());
  for (std::size_t t = 0; t < judged.points.size(); ++t)
    profits += books_of(model, *judged.periods[t], judged.points[t], threads).profits;
  std::vector<int> doubtful;
  for (int firm = 0; firm < model.firm_count(); ++firm) {
    if (is_doubted[firm] != 0) doubtful.push_back(firm);
    if (standings[firm] != absent && standings[firm] != in_breach && (is_sound || gains[firm].matters))
      verdict.gains.push_back({firm, profits[firm], gains[firm].gain, gains[firm].matters});
  }
  if (!doubtful.empty())
    verdict.caveat += (verdict.caveat.empty() ? "I" : ". I") + doubt_of(model, doubtful).substr(1);
  if (const auto first = std::find(has_mere_bound.begin(), has_mere_bound.end(), 1);
      first != has_mere_bound.end())
    verdict.caveat += fmt::format(
        "{}No better plan was found for firm {}, so its gain is only an upper bound",
        verdict.caveat.empty() ? "" : ". ", in_quotes(model.names->firms[first - has_mere_bound.begin()]));
  if (doubt != nullptr) *doubt = doubt_of(model, doubtful);
  conclude(verdict);
  if (const auto lack = verdict.holds ? hidden_lack(judged) : std::nullopt)
    verdict.breaches.push_back({-1, model.when(judged.periods[0]->number) + *lack});
  conclude(verdict);
  return verdict;
}

void add_verdict(Verdict& sum, Verdict next) {
  std::move(next.breaches.begin(), next.breaches.end(), std::back_inserter(sum.breaches));
  const auto known = static_cast<std::ptrdiff_t>(sum.gains.size());
  const auto by_firm = [](const Verdict::Gain& a, const Verdict::Gain& b) { return a.firm < b.firm; };
  for (const Verdict::Gain& gain : next.gains) {
    const auto same = std::lower_bound(sum.gains.begin(), sum.gains.begin() + known, gain, by_firm);
    if (same == sum.gains.begin() + known || same->firm != gain.firm) {
      sum.gains.push_back(gain);
    } else {
      *same = {gain.firm, same->profit + gain.profit, same->gain + gain.gain, same->matters || gain.matters};
    }
  }
  std::inplace_merge(sum.gains.begin(), sum.gains.begin() + known, sum.gains.end(), by_firm);
  if (next.caveat.size() > sum.caveat.size()) sum.caveat = std::move(next.caveat);
  // A sum over only some of the periods would mislead.
  if (!sum.breaches.empty())
    std::erase_if(sum.gains, [](const Verdict::Gain& gain) { return !gain.matters; });
  conclude(sum);
}

void add_suspects(const Market& market, const NetworkPoint& point, std::vector<int>& firms,
                  const std::vector<bool>& apart) {
  Vector most = Vector::Constant(point.totals.size(), infinity);  // Of conduct·position.
  for (int n = 0; n < most.size(); ++n) {
    if (market.demand[n].is_isoelastic() && (apart.empty() || apart[n]))
      most[n] = std::min(market.demand[n].elasticity, 1.0) * point.totals[n] * (1 + rounding_of_shares);
  }
  if ((most.array() == infinity).all()) return;
  for (Index i = 0, end = 0; i < point.quantities.size(); i = end) {
    const Market::Supply& s = market.supply[i];
    double position = 0;
    for (const Index last = end_of_owner(market, i); end < last; ++end)
      position += point.quantities[end] - contracted_of(market, end);
    if (s.conduct * position > most[s.commodity]) firms.push_back(s.firm);
  }
}

void add_suspects(const Model& model, const Period& period, const NetworkPoint& point,
                  std::vector<int>& firms) {
  const Market& market = period.market;
  std::vector<bool> apart(model.node_count());
  for (int n = 0; n < model.node_count(); ++n)
    apart[n] = market.demand[n].is_isoelastic() && model.is_apart(period, n);
  if (std::find(apart.begin(), apart.end(), true) == apart.end()) return;
  NetworkPoint net;
  net.totals = point.totals;
  net.quantities = point.quantities + net_deliveries(model, period, point);
  add_suspects(market, net, firms, apart);
}

Objection object_to(const Case& judged, std::vector<int> suspects) {
  std::sort(suspects.begin(), suspects.end());
  suspects.erase(std::unique(suspects.begin(), suspects.end()), suspects.end());
  const Sizes sizes(judged);
  std::map<int, Gains> all;
  for (const int firm : std::span(suspects).first(judged.is_bare ? suspects.size() : 1)) {
    const auto [first, count] = entries_of(judged.periods[0]->market.supply, firm);
    all.merge(Hearing(judged, sizes, {0, first, first + count}).gains_of([&](int owner) {
      return std::binary_search(suspects.begin(), suspects.end(), owner);
    }));
  }
  Objection objection;
  std::vector<int> doubtful;
  for (const auto& [firm, gains] : all) {
    if (gains.found > std::max(gains.negligible, objection.gain)) objection = {firm, gains.found};
    if (gains.bound > gains.negligible) doubtful.push_back(firm);
  }
  if (objection.firm < 0) return {.caveat = doubt_of(judged.model, doubtful)};
  objection.better.assign(judged.points.begin(), judged.points.end());
  for (const auto& [origin, z] : all[objection.firm].moves) {
    if (origin.slot.field != nullptr)
      origin.slot.field->in(objection.better[origin.t])[origin.slot.index] = origin.slot.scale * z;
  }
  return objection;
}

}  // namespace semistar::detail
