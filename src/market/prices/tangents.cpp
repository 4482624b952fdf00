#include "market/prices/tangents.hpp"

#include "market/prices/tuning.hpp"

namespace semistar::detail {

Tangents::Tangents(Reduction& reduction, const Vector& start)
    : reduction_(reduction), demands_(reduction.game->conditions.curves().demands) {
  if (demands_.empty()) return;
  const Game& game = *reduction.game;
  const auto [price, amount] = game.conditions.yardstick();
  auto guess = game.guesses.begin();
  for (Curves::Demand& demand : demands_) {
    demand.scale *= std::pow(price, -demand.elasticity) / amount;
    while (guess->first != demand.price) ++guess;
    anchors_.push_back(start.size() > 0 && start[demand.price] > 0 ? start[demand.price]
                                                                   : guess->second / price);
  }
  for (const Curves::Softness& softness : game.conditions.curves().softnesses) {
    const int row = reduction.slot_of[softness.markup] - reduction.program.port_slots();
    if (markups_.empty() || markups_.back().row != row)
      markups_.push_back({row, reduction.program.softness[row]});
    markup_of_.push_back(static_cast<int>(markups_.size()) - 1);
  }
  draw_tangents();
  for (Markup& markup : markups_) {
    markup.curved = markup.at_anchors;
    reduction.program.softness[markup.row] = markup.linear + markup.curved;
  }
}

void Tangents::draw_tangents() {
  PriceProgram& program = reduction_.program;
  std::vector<double> softness(demands_.size());
  for (std::size_t k = 0; k < demands_.size(); ++k) {
    const double elasticity = demands_[k].elasticity;
    softness[k] = elasticity * demands_[k].scale * std::pow(anchors_[k], -elasticity - 1);
    program.curvature[reduction_.curved_amounts[k]] = 1 / softness[k];
    program.cost[reduction_.curved_amounts[k]] = -anchors_[k] * (1 + 1 / elasticity);
  }
  for (Markup& markup : markups_) markup.at_anchors = 0;
  const std::vector<Curves::Softness>& parts = reduction_.game->conditions.curves().softnesses;
  for (std::size_t e = 0; e < parts.size(); ++e)
    markups_[markup_of_[e]].at_anchors += softness[parts[e].demand];
  for (Markup& markup : markups_) markup.at_anchors /= reduction_.price_factors[markup.row];
}

// The tangent lies below the curve, so a price that falls along it falls too far, and the anchor then follows
// the quantity. A slope moves by the secant through its last two errors, in logarithms.
double Tangents::follow(const Array& x, const Array& forces, bool is_settled) {
  using namespace price_tuning;
  if (demands_.empty()) return 0;
  double worst = 0;
  for (std::size_t k = 0; k < demands_.size(); ++k) {
    const double ratio = -forces[reduction_.curved_amounts[k]] / anchors_[k];
    worst = std::max(worst, (ratio - 1) * (ratio - 1));
    const double quantity = std::max(x[reduction_.curved_amounts[k]], 0.0);
    const double worth =
        ratio < 1
            ? std::min(1.0, std::pow(quantity / demands_[k].scale, -1 / demands_[k].elasticity) / anchors_[k])
            : 0;
    anchors_[k] *= std::clamp(std::max(ratio, worth), 1 / anchor_leap, anchor_leap);
  }
  draw_tangents();
  for (Markup& markup : markups_) {
    const double error = std::log(markup.at_anchors / markup.curved);
    worst = std::max(worst, std::abs(error));
    if (is_settled && markup.error != 0) {
      const double cured = 1 - error / markup.error;
      markup.stride = std::clamp(markup.stride / std::max(cured, least_cure), least_stride, most_stride);
    }
    markup.error = is_settled ? error : 0;
    markup.curved *= std::exp(std::clamp((is_settled ? markup.stride : 1) * error, -1.0, 1.0));
    reduction_.program.softness[markup.row] = markup.linear + markup.curved;
  }
  return worst;
}

}  // namespace semistar::detail
