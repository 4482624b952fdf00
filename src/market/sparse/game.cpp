#include "market/sparse/game.hpp"

#include <fmt/core.h>

#include "market/components/component.hpp"
#include "platform/watch.hpp"
#include "tables/text/text.hpp"

namespace semistar::detail {
namespace {

constexpr Index most_game_unknowns = 20'000'000;  // They take about 20 GB.

constexpr Index usual_entries = 4;  // For each unknown.

void require_room(const Model& model, Index unknowns) {
  if (unknowns <= most_game_unknowns) return;
  model.refuse(model.files.contains("profiles") ? "profiles" : "demand", 1, -1,
               fmt::format("the periods that are solved together have about {} unknowns, and the limit is {}",
                           with_commas(unknowns), with_commas(most_game_unknowns)));
}

}  // namespace

Game::Game(const Model& network, PeriodPtr first, Conduct conduct, Purpose purpose,
           std::optional<double> conduct_of_leader)
    : model(network),
      periods{std::move(first)},
      conditions(yardstick_of(*periods[0])),
      unit_of_time_(periods[0]->hours),
      parameters_(network),
      is_differentiating_(purpose == Purpose::differentiating),
      conduct_of_leader_(conduct_of_leader) {
  const int count = model.game_length();
  if (model.is_bilateral) require_room(model, Index{model.firm_count()} * model.node_count());
  const Market& market = periods[0]->market;
  const Index usual = Index{2} * model.node_count() + 3 * std::ssize(model.lines) / 2 +
                      std::ssize(market.supply) + std::ssize(market.plants);
  conditions.reserve(usual, usual_entries * usual);

  rows_.reserve(model.node_count() + model.lines.size());
  obligations.reserve(rows_.capacity());
  capacities_.reserve(model.lines.size());
  Teller teller(*this, model, Stage::solving);
  for (int t = 0; t < count; ++t) {
    heed_limits();
    if (t > 0) periods.push_back(model.period(t, conduct));
    teller.state(*periods.back());
    require_room(model, Index{conditions.size()} * count / (t + 1));
    if (t != 1) continue;
    const Index growth = count * 5 / 8;  // A quarter is for the links.
    conditions.reserve(growth * conditions.size(), growth * conditions.entry_count());
    obligations.reserve(obligations.size() * growth);
    capacities_.reserve(capacities_.size() * growth);
  }
  conditions.finish();
  rows_ = std::vector<WeightedRow>();
}

void Game::begin(const Period& period, int t) {
  period_ = &period;
  t_ = t;
  landmarks.push_back({conditions.size()});
  weight_ = period.hours / unit_of_time_;
  price_guesses_ = guess_prices(period, *model.topology);
  prices_.resize(prices_.size() + model.node_count(), -1);
  curves_.assign(model.node_count(), -1);
  positions_.clear();
  capped_.clear();
  share_of_.clear();
}

void Game::depends(int unknown, Index parameter, double slope) {
  if (is_differentiating_) dependence_.emplace_back(unknown, parameter, slope);
}

int Game::decide(const Amount& amount) {
  const auto [low, high] = amount.range;
  const double weight = amount.hours > 0 ? amount.hours / unit_of_time_ : weight_;
  const int unknown =
      conditions.add_amount(low, high, weight * amount.cost, {amount.kink.at, weight * amount.kink.slope});
  conditions.add_entry(unknown, unknown, weight * amount.cost_slope);
  places_.add(amount.slot, unknown, t_);
  if (amount.slot.field == &fields::flows && amount.slot.index == 0) landmarks.back().first_flow = unknown;
  if (amount.owner >= 0 && amount.owner == model.leader) leaders_amounts.push_back(unknown);
  if (amount.shadow_price.field != nullptr)
    capacities_.push_back({amount.shadow_price.field, static_cast<int>(amount.shadow_price.index), unknown,
                           t_, amount.is_two_way, amount.capacity_parameter,
                           period_->hours * amount.kink.slope});
  if (amount.rising_cost == nullptr) return unknown;
  conditions.add_rising_cost(unknown, *amount.rising_cost, weight_);
  if (amount.rising_cost->cost_elasticity != 1)
    guesses.emplace_back(unknown, std::clamp(conditions.unit(unknown) / 2, low, high));
  return unknown;
}

int Game::add_row(int unknown, double weight, Slot price, Duty duty, int index) {
  if (price.field != nullptr) places_.add(price, unknown, t_);
  obligations.push_back({duty, unknown, t_, index});
  rows_.push_back({unknown, weight, price.scale});
  return static_cast<int>(rows_.size()) - 1;
}

int Game::add(const Row& row) {
  const double weight = row.weight / unit_of_time_;
  if (row.owner >= 0 && row.owner == model.leader) leaders_rules.push_back(conditions.size());
  if (row.is_loop && landmarks.back().first_loop < 0) landmarks.back().first_loop = conditions.size();
  if (row.penalty > 0) {  // β·|sum| is the most that a price between −β and β makes of the sum.
    rows_.push_back({conditions.add_price(-row.penalty, row.penalty), weight, 1});
    return static_cast<int>(rows_.size()) - 1;
  }
  const auto [low, high] = std::minmax({weight * row.range.low, weight * row.range.high});
  const bool has_one_end = low == high || (low > -infinity && high == infinity);
  const int unknown =
      has_one_end ? conditions.add_price(low == high ? -infinity : 0) : conditions.add_range(low, high);
  if (has_one_end) conditions.add_constant(unknown, -low);
  if (const Slot gain = row.shadow_price; gain.field != nullptr)
    shadow_prices_.add({gain.field, gain.index, std::abs(row.weight)}, unknown, t_);
  const int number = add_row(unknown, weight, row.price, row.duty, row.index);
  obligations.back().name = row.label.name;
  return number;
}

int Game::consume(int node, bool may_be_negative) {
  const Consumers& consumers = period_->consumers[node];
  const Market::Demand& curve = consumers.curve;
  const int price = conditions.add_price(consumers.kind == Consumers::isoelastic ? 0 : -infinity);
  if (consumers.kind != Consumers::linear) conditions.add_constant(price, -weight_ * consumers.quantity);
  if (consumers.kind == Consumers::fixed) {
    depends(price, parameters_.first_demand + node, -weight_ * consumers.multiplier);
  } else if (consumers.kind == Consumers::isoelastic) {
    curves_[node] = static_cast<int>(curve_origins_.size());
    curve_origins_.push_back({node, consumers.multiplier / curve.scale});
    conditions.curves().demands.push_back({price, weight_ * curve.scale, curve.elasticity});
    guesses.emplace_back(price, price_guesses_[model.topology->island_of[node]]);
  } else if (consumers.kind == Consumers::linear) {
    const int total = decide({nobody,
                              node,
                              {may_be_negative ? -infinity : consumers.quantity, infinity},
                              -curve.intercept - curve.slope * consumers.quantity,
                              {&fields::totals, node}});
    conditions.add_entry(total, total, weight_ * curve.slope);
    conditions.couple(total, price, -weight_);
    depends(total, parameters_.first_demand + node, -weight_);
  }
  const int at_node = prices_[prices_.size() - model.node_count() + node] =
      consumers.is_capped() ? ration(node, price) : price;
  return add_row(at_node, weight_, {&fields::prices, node}, Duty::balance, node);
}

// Where others may bid for what arrives, the node gets a price of its own, which passes the cap only if
// nobody there is served. Returns the node's price.
int Game::ration(int node, int consumers_price) {
  const int unserved =
      decide({nobody, node, {0, infinity}, period_->consumers[node].price_cap, {&fields::unserved, node}});
  conditions.couple(unserved, consumers_price, weight_);
  capped_[node] = {period_->consumers[node].price_cap, consumers_price, unserved};
  const bool is_alone = model.topology->islands[model.topology->island_of[node]].size() == 1;
  if (model.is_bilateral || (is_alone && !model.nodes[node].is_drawn_from)) return consumers_price;
  const int price = conditions.add_price();
  const int served = conditions.add_amount(0, infinity, 0);
  conditions.couple(served, price, -weight_);
  conditions.couple(served, consumers_price, weight_);
  return price;
}

// The share is max(0, 1 − Σ relief). A node's relief is 0 below its cap, and 1 if anything is unserved.
int Game::share_under_caps(std::span<const int> nodes) {
  if (capped_.empty()) return -1;
  const auto [entry, is_new] = share_of_.try_emplace({nodes[0], nodes.size()}, -1);
  int& share = entry->second;
  const auto [one, amount] = conditions.yardstick();
  const double scale = weight_ * amount / one;
  for (const int n : is_new ? nodes : std::span<const int>()) {
    if (!capped_.contains(n)) continue;
    if (share < 0) {
      share = conditions.add_price(0);
      conditions.add_entry(share, share, scale);
      conditions.add_constant(share, -scale * one);
      guesses.emplace_back(share, one / 2);
      shares.push_back({share});
    }
    const int relief = shares.back().nodes.emplace_back(capped_[n]).relief = conditions.add_price(0, one);
    conditions.add_entry(share, relief, scale);
    conditions.add_constant(relief, scale * capped_[n].cap);
    conditions.add_entry(relief, capped_[n].price, -scale);
    conditions.add_entry(relief, capped_[n].unserved, -weight_);
    conditions.add_entry(capped_[n].unserved, share,
                         weight_);  // It changes no solution, but makes it strict.
  }
  return share;
}

int Game::add_position(int /*firm*/, std::span<const int> nodes, double contracted, bool is_single) {
  double softness = 0;  // Σ1/|slope| of the linear curves.
  bool has_curves = false;
  for (const int n : nodes) {
    has_curves = has_curves || curves_[n] >= 0;
    softness += curves_[n] < 0 ? period_->consumers[n].softness(0) : period_->consumers[n].bid_softness;
  }
  if (softness == infinity) return -1;
  const int share = share_under_caps(nodes);
  const bool is_fixed = softness == 0 && !has_curves;
  if (is_fixed && share < 0) return -1;
  const int markup = is_single && !has_curves && share < 0 ? -1 : conditions.add_price();
  positions_.push_back({markup, softness, contracted, share});
  const auto [price, amount] = conditions.yardstick();
  if (is_fixed) {  // The limit of a vanishing elasticity: m·(1 − share) = share·position, in the yardstick's
                   // units.
    softness = amount / price;
    conditions.curves().products.push_back({markup, share, markup, -weight_});
  }
  if (markup >= 0) {
    conditions.add_entry(markup, markup, weight_ * softness);
    share < 0 ? conditions.add_constant(markup, weight_ * contracted)
              : conditions.add_entry(markup, share, weight_ * contracted / price);
  }
  for (const int n : has_curves ? nodes : std::span<const int>()) {
    if (curves_[n] >= 0) conditions.curves().softnesses.push_back({markup, curves_[n]});
  }
  return static_cast<int>(positions_.size()) - 1;
}

void Game::enter(int amount, int row, double coefficient) {
  conditions.couple(amount, rows_[row].unknown, rows_[row].weight * coefficient);
}

void Game::sell(int amount, int position, double conduct, double sign, bool counts) {
  const auto& [markup, softness, contracted, share] = positions_[position];
  const Restraint restraint = markup >= 0 ? Restraint{amount, markup, sign * weight_, 0}
                                          : Restraint{amount, amount, counts ? weight_ / softness : 0,
                                                      -sign * weight_ * contracted / softness};
  conditions.add_entry(amount, restraint.unknown, conduct * restraint.slope);
  conditions.add_constant(amount, conduct * restraint.constant);
  if (share >= 0 && counts) conditions.curves().products.push_back({markup, share, amount, -sign * weight_});
  if (share < 0 && markup >= 0 && counts) conditions.add_entry(markup, amount, -sign * weight_);
  if (is_differentiating_ && conduct > 0) restraints_.push_back(restraint);
}

void Game::charge(int amount, double cost, Index parameter, double slope) {
  conditions.add_constant(amount, weight_ * cost);
  depends(amount, parameter, weight_ * slope);
  if (is_differentiating_ && parameter < parameters_.first_demand)
    outputs_.emplace_back(t_, parameter, amount);
}

void Game::shift(int row, Index parameter, double slope) {
  depends(rows_[row].unknown, parameter, -slope * rows_[row].weight);
}

void Game::use_free(int project, int amount, double existing, double per_built) {
  free_uses_.push_back({project, amount, existing, per_built});
}

std::vector<int> Game::built() const {
  std::vector<int> unknowns(model.projects.size(), -1);
  places_.for_each(1, [&](const Slot& slot, int unknown, int /*t*/) {
    if (slot.field == &fields::built) unknowns[slot.index] = unknown;
  });
  return unknowns;
}

void Game::share_price(Slot slot, int row, double /*size*/, Label /*label*/) {
  places_.add({slot.field, slot.index, rows_[row].scale}, rows_[row].unknown, t_);
}

// At a bound, the amount's row holds what one more unit would gain.
double Game::shadow_price(const Capacity& capacity, const Vector& x, const Vector& rows) const {
  const int unknown = capacity.unknown;
  const double pull = -rows[unknown] * unit_of_time_;
  const auto [low, high] = conditions.bounds(unknown);
  const double at = x[unknown] / conditions.unit(unknown);
  const bool binds = pull > 0 ? at == high : capacity.is_two_way && at == low;
  return binds ? std::max(0.0, std::abs(pull) - capacity.cost) : 0;
}

std::vector<NetworkPoint> Game::points(const Vector& solution) const {
  const Vector rows = conditions.rows_at(solution);
  const Vector x = solution.cwiseProduct(conditions.units());
  std::vector<NetworkPoint> found;
  found.reserve(periods.size());
  for (const PeriodPtr& period : periods) found.push_back(blank_point(model, *period));
  places_.for_each(periods.size(), [&](const Slot& slot, int unknown, int t) {
    slot.field->in(found[t])[slot.index] = slot.scale * x[unknown] + 0.0;  // Without −0.
  });
  for (const Capacity& capacity : capacities_)
    capacity.shadow_price->in(found[capacity.t])[capacity.index] += shadow_price(capacity, x, rows);
  shadow_prices_.for_each(periods.size(), [&](const Slot& slot, int unknown, int t) {
    slot.field->in(found[t])[slot.index] += slot.scale * x[unknown];
  });
  auto all_built = fields::built.in(found[0]);
  for (const auto& [project, amount, existing, per_built] : free_uses_)
    all_built[project] = std::max(all_built[project], (x[amount] - existing) / per_built);
  for (NetworkPoint& point : std::span(found).subspan(1)) fields::built.in(point) = all_built;
  for (std::size_t t = 0; t < periods.size(); ++t) complete_point(model, *periods[t], found[t]);
  return found;
}

Vector Game::unknowns(std::span<const NetworkPoint> given) const {
  Vector x = Vector::Zero(conditions.size());
  places_.for_each(given.size(), [&](const Slot& slot, int unknown, int t) {
    const auto values = slot.field->in(given[t]);
    if (slot.index < values.size() && std::isfinite(values[slot.index]))
      x[unknown] = values[slot.index] / slot.scale;
  });
  return x;
}

Derivatives Game::derivatives(const Vector& solution, int first, int end) const {
  const Vector x = solution.cwiseProduct(conditions.units());
  Derivatives::Entries entries = dependence_;
  const Curves& curves = conditions.curves();
  const auto quantity_by_scale = [&](std::size_t k) {  // The rows are linear in the scale.
    const auto& [price, scale, elasticity] = curves.demands[k];
    return scale * std::pow(x[price], -elasticity) * curve_origins_[k].by_scale;
  };
  for (std::size_t k = 0; k < curves.demands.size(); ++k)
    entries.emplace_back(curves.demands[k].price, parameters_.first_demand + curve_origins_[k].node,
                         -quantity_by_scale(k));
  for (const auto& [markup, k] : curves.softnesses)
    entries.emplace_back(
        markup, parameters_.first_demand + curve_origins_[k].node,
        x[markup] * curves.demands[k].elasticity * quantity_by_scale(k) / x[curves.demands[k].price]);
  for (const auto& [amount, unknown, slope, constant] : restraints_)
    entries.emplace_back(amount, parameters_.conduct, constant + slope * x[unknown]);
  for (auto& entry : entries)
    entry = {entry.row(), entry.col(), entry.value() / conditions.row_unit(static_cast<int>(entry.row()))};

  // An amount that presses on its capacity moves with it.
  const Vector rows = conditions.rows_at(solution);
  Derivatives::Entries moves;
  for (const Capacity& capacity : capacities_) {
    const int unknown = capacity.unknown;
    if (shadow_price(capacity, x, rows) > 0)
      moves.emplace_back(unknown, capacity.parameter,
                         std::copysign(1 / conditions.unit(unknown), -rows[unknown]));
  }
  Context context;
  Vector value(x.size());
  Jacobian jacobian;
  conditions.problem().map->evaluate(solution, value, context);
  conditions.problem().map->jacobian(solution, value, jacobian, context);

  Derivatives::Entries effects;
  const auto add_effect = [&](Index t, Index effect, int unknown) {
    if (t >= first && t < end && unknown >= 0)
      effects.emplace_back((t - first) * parameters_.first_line + effect, unknown, conditions.unit(unknown));
  };
  for (const auto& output : outputs_)
    add_effect(output.row(), output.col(), static_cast<int>(output.value()));
  for (int t = first; t < end; ++t) {
    for (int n = 0; n < model.node_count(); ++n) add_effect(t, parameters_.first_demand + n, price_of(t, n));
  }
  Index count = (end - first) * parameters_.first_line;
  std::vector<int> sources = built();
  Vector rates = Vector::Ones(std::ssize(sources));
  Vector most = Vector::Zero(rates.size());
  for (const auto& [project, amount, existing, per_built] : free_uses_) {
    if (!((x[amount] - existing) / per_built > most[project])) continue;
    most[project] = (x[amount] - existing) / per_built;
    sources[project] = amount;
    rates[project] = 1 / per_built;
  }
  for (Index p = 0; p < rates.size(); ++p, ++count) {
    if (sources[p] >= 0) effects.emplace_back(count, sources[p], rates[p] * conditions.unit(sources[p]));
  }
  return {parameters_, Sensitivity(conditions.problem(), solution),
          Derivatives::matrix_of(x.size(), parameters_.count(), entries) +
              Derivatives::Listed(std::get<SparseMatrix>(jacobian)) *
                  Derivatives::matrix_of(x.size(), parameters_.count(), moves),
          Derivatives::matrix_of(count, x.size(), effects), Derivatives::Listed(count, parameters_.count())};
}

}  // namespace semistar::detail
