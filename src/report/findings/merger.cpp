#include "report/findings/merger.hpp"

#include <set>

#include "market/judge/price_setters.hpp"

namespace semistar::detail {
namespace {

constexpr std::size_t most_diverted_products = 200;  // Their table has the square of this.
constexpr std::size_t most_candidate_nests = 20;
constexpr double small_but_significant = 0.05;
constexpr double rounding_of_screens = 1e-9;  // A share of exactly 30 % is not above it.

bool is_above(double value, double threshold) { return value > threshold * (1 + rounding_of_screens); }
bool is_below(double value, double threshold) { return value < threshold * (1 - rounding_of_screens); }

/// The share of product j's lost sales that goes to products with these shares, of the market and of j's
/// nest.
double diverted(const Logit& logit, const Shares& shares, int j, double share, double within) {
  const auto pull = [&](double of_market, double of_nest) {
    return logit.nesting * of_nest + (1 - logit.nesting) * of_market;
  };
  return pull(share, within) / (1 - pull(shares.of_products[j], shares.within_nests[j]));
}

}  // namespace

// Merger Guidelines of 2023, section 2.1.
bool MergerScreens::Concentration::is_presumed_harmful_in_us() const {
  return is_above(change, 100) && (is_above(hhi + change, 1800) || is_above(share, 0.3));
}

// Guidelines on horizontal mergers, 2004/C 31/03, paragraphs 18 to 20.
bool MergerScreens::Concentration::is_beyond_eu_harbours() const {
  const double after = hhi + change;
  return is_above(share, 0.25) && !is_below(after, 1000) &&
         !is_below(change, is_above(after, 2000) ? 150 : 250);
}

bool MergerScreens::Candidate::is_market() const { return rise >= small_but_significant; }

void MergerScreens::add(const Outcome& before) {
  names_ = before.market.names;
  const double hours = before.period.hours;
  Vector totals = Vector::Zero(before.model.logit ? 1 : before.zone_count());
  std::map<std::pair<int, int>, double> sales;  // By zone and firm.
  for_sales(before.model, before.period, before.point, [&](int firm, int zone, double sold) {
    totals[zone] += sold;
    if (group_of_[firm] >= 0) sales[{zone, firm}] = sold;
  });
  std::map<std::pair<int, int>, double> joint;  // Shares by zone and group.
  for (const auto& [key, sold] : sales) {
    const auto [zone, firm] = key;
    double& together = joint[{zone, group_of_[firm]}];
    if (together > 0) zones_[zone].first.change += hours * 2e4 * together * sold / totals[zone];
    together += sold / totals[zone];
  }
  Vector largest = Vector::Zero(totals.size());
  for (const auto& [key, share] : joint) largest[key.first] = std::max(largest[key.first], share);
  for (int zone = 0; zone < totals.size(); ++zone) {
    if (totals[zone] == 0) continue;
    auto& [sums, all_hours] = zones_[zone];
    if (all_hours == 0)
      sums.market = before.model.logit ? "all products" : before.model.topology->zone_names[zone];
    sums.hhi += hours * before.books.hhi[before.model.topology->zones[zone][0]];
    sums.share += hours * largest[zone];
    all_hours += hours;
  }
  before.model.logit ? add_products(before) : add_quantity_setters(before, sales);
}

// A merged firm also weighs the fall of the price on what its partners sell.
void MergerScreens::add_quantity_setters(const Outcome& before,
                                         const std::map<std::pair<int, int>, double>& sales) {
  const double hours = before.period.hours;
  Vector softness = Vector::Zero(before.zone_count());
  Vector spending = softness;
  Vector consumption = softness;
  for (int n = 0; n < before.model.node_count(); ++n) {
    const double price = before.point.prices[n];
    if (std::isnan(price)) continue;
    softness[before.zone_of(n)] += before.period.consumers[n].softness(price);
    spending[before.zone_of(n)] += price * before.point.totals[n];
    consumption[before.zone_of(n)] += before.point.totals[n];
  }
  const Eigen::ArrayXd prices = spending.cwiseQuotient(consumption);
  spending_ += hours * spending.sum();
  elasticity_ += hours * (consumption.array() > 0).select(softness.array() * prices.square(), 0).sum();
  struct Stake {
    double conduct = 0;
    double position = 0;
  };
  std::map<std::pair<int, int>, Stake> own;
  std::map<std::pair<int, int>, Stake> joint;
  for (Index i = 0; i < before.point.quantities.size(); ++i) {
    const Market::Supply& s = before.market.supply[i];
    if (group_of_[s.firm] < 0) continue;
    const int zone = before.zone_of(s.commodity);
    for (Stake* stake : {&own[{zone, s.firm}], &joint[{zone, group_of_[s.firm]}]})
      *stake = {std::max(stake->conduct, s.conduct), stake->position - contracted_of(before.market, i)};
  }
  for (const auto& [key, sold] : sales) {
    own[key].position += sold;
    joint[{key.first, group_of_[key.second]}].position += sold;
  }
  for (const auto& [key, sold] : sales) {
    const auto [zone, firm] = key;
    if (!(consumption[zone] > 0 && softness[zone] > 0)) continue;
    const auto mark_up = [&, z = zone](const Stake& stake) {
      return stake.conduct * stake.position / softness[z];
    };
    Sums& sums = stakes_[{firm, zone}];
    sums.revenue += hours * sold * prices[zone];
    sums.pressure += hours * sold * (mark_up(joint[{zone, group_of_[firm]}]) - mark_up(own[key]));
    sums.cost += hours * sold * (prices[zone] - mark_up(own[key]));
    revenue_ += hours * sold * prices[zone];
    margins_ += hours * sold * mark_up(own[key]);
  }
}

void MergerScreens::add_products(const Outcome& before) {
  const Logit& logit = *before.model.logit;
  const Vector& prices = before.point.prices;
  const std::vector<Market::Supply>& supply = before.market.supply;
  const Shares shares(logit, prices);
  spending_ = 1;
  elasticity_ = market_elasticity(logit, shares, prices);
  is_merged_product.resize(supply.size());
  std::map<int, std::vector<int>> groups;
  std::map<std::array<int, 3>, std::array<double, 2>>
      sums;  // By group, firm and nest, −1 for all: shares, and times margins.
  for (const Market::Supply& s : supply) {
    const int j = s.commodity;
    if (group_of_[s.firm] < 0) continue;
    is_merged_product[j] = true;
    groups[group_of_[s.firm]].push_back(j);
    for (const int firm : {-1, s.firm}) {
      for (const auto& [nest, share] :
           {std::pair(-1, shares.of_products[j]), {logit.nest_of[j], shares.within_nests[j]}}) {
        std::array<double, 2>& sum = sums[{group_of_[s.firm], firm, nest}];
        sum = {sum[0] + share, sum[1] + share * (prices[j] - s.unit_cost)};
      }
    }
  }
  Vector mark_ups(prices.size());
  for (const auto& [group, products] : groups) find_mark_ups(logit, shares, products, mark_ups);
  std::set<int> nests;
  for (const Market::Supply& s : supply) {
    const int j = s.commodity;
    const int group = group_of_[s.firm];
    if (group < 0) continue;
    const auto to_partners = [&](std::size_t k) {
      const auto of_partners = [&](int nest) {
        return sums[{group, -1, nest}].at(k) - sums[{group, s.firm, nest}].at(k);
      };
      return diverted(logit, shares, j, of_partners(-1), of_partners(logit.nest_of[j]));
    };
    const double margin = prices[j] - s.unit_cost;
    const double sold = before.point.totals[j];
    products_.push_back(
        {names_->firms[s.firm], names_->commodities[j], to_partners(0), to_partners(1) / prices[j],
         std::max(0.0, mark_ups[j] / logit.price_weight - margin) / s.unit_cost, sold * prices[j]});
    revenue_ += sold * prices[j];
    margins_ += sold * margin;
    if (!logit.nests[logit.nest_of[j]].empty() && nests.size() < most_candidate_nests)
      nests.insert(logit.nest_of[j]);
    for (const int k : groups[group].size() <= most_diverted_products ? groups[group] : std::vector<int>()) {
      if (k != j)
        diversions.push_back({names_->commodities[j], names_->commodities[k],
                              diverted(logit, shares, j, shares.of_products[k],
                                       logit.nest_of[k] == logit.nest_of[j] ? shares.within_nests[k] : 0)});
    }
  }
  const auto test = [&](std::string market, const auto& is_in) {
    std::vector<Market::Supply> all;
    std::copy_if(supply.begin(), supply.end(), std::back_inserter(all), is_in);
    const Vector best = best_prices(logit, shares, prices, all).prices;
    double rise = -infinity;
    for (Index k = 0; k < best.size(); ++k) {
      if (is_merged_product[all[k].commodity]) rise = std::max(rise, best[k] / prices[all[k].commodity] - 1);
    }
    candidates.push_back({std::move(market), rise});
  };
  test("the merging firms' products",
       [&](const Market::Supply& s) { return is_merged_product[s.commodity]; });
  for (const int nest : nests)
    test("nest " + logit.nests[nest],
         [&](const Market::Supply& s) { return logit.nest_of[s.commodity] == nest; });
  test("all products", [](const Market::Supply& /*any*/) { return true; });
}

std::vector<MergerScreens::Concentration> MergerScreens::concentrations() const {
  std::vector<Concentration> all;
  for (const auto& [zone, entry] : zones_) {
    const auto& [sums, hours] = entry;
    if (sums.share > 0)
      all.push_back({sums.market, sums.hhi / hours, sums.change / hours, sums.share / hours});
  }
  std::stable_sort(all.begin(), all.end(), [](const auto& a, const auto& b) { return a.change > b.change; });
  return all;
}

std::vector<MergerScreens::Pressure> MergerScreens::pressures() const {
  std::vector<Pressure> all = products_;
  for (const auto& [key, sums] : stakes_)
    all.push_back({names_->firms[key.first], zones_.at(key.second).first.market, not_known,
                   sums.pressure / sums.revenue,
                   sums.cost > 1e-9 * sums.revenue ? sums.pressure / sums.cost : not_known, sums.revenue});
  return all;
}

double price_rise(const Tally& before, const Tally& after, const std::vector<bool>& counts) {
  double then = 0;
  double now = 0;
  for (std::size_t t = 0; t < before.moments.size(); ++t) {
    const Tally::Moment& earlier = before.moments[t];
    for (Index n = 0; n < earlier.totals.size(); ++n) {
      if (earlier.totals[n] == 0 || !(counts.empty() || counts[n])) continue;
      then += earlier.hours * earlier.totals[n] * earlier.prices[n];
      now += earlier.hours * earlier.totals[n] * after.moments[t].prices[n];
    }
  }
  return then > 0 ? now / then - 1 : not_known;
}

}  // namespace semistar::detail
