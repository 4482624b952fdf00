#include "market/prices/price_path.hpp"

#include "market/prices/tuning.hpp"

namespace semistar::detail {
namespace {

constexpr double free_stiffness = 1e-8;  // For amounts without bounds or curvature.
constexpr double no_bound = 1e20;        // A gap so wide that its pull is nothing.
constexpr double closed_gap = 1e-9;      // For a range that is one point.

// Vectors are taken in pieces, so that what is computed on the way stays in the first-level cache.
constexpr Index piece_size = 128;
using Piece = Eigen::Array<double, Eigen::Dynamic, 1, 0, piece_size>;

template <class Body>
void for_pieces(Index size, const Body& body) {
  for (Index first = 0; first < size; first += piece_size)
    body([first, count = std::min(piece_size, size - first)](Array& all) {
      return all.segment(first, count);
    });
}

}  // namespace

PricePath::PricePath(PriceProgram& program, Fronts& fronts)
    : y(Array::Ones(program.constant.size())), program_(program), fronts_(fronts) {
  y.head(program.own_rows).setZero();
  for (const int row : program.slack_rows) y[row] = 0;
  program.find_forces(y, forces);
  resize(program.low.size());
  const Array widths = (program.high - program.low).min(price_tuning::start_width).max(closed_gap);
  product_ = price_tuning::first_product * widths.mean();
  for (Index j = 0; j < x.size(); ++j) {
    const double middle =
        std::max(program.low[j] + widths[j] / 2, std::min(0.0, program.high[j] - widths[j] / 2));
    const auto net_cost = [&](double at) { return program.cost[j] + program.curvature[j] * at - forces[j]; };
    const double barrier = 8 * product_ / (widths[j] * widths[j]);  // Its curvature in the middle.
    const double value = middle - net_cost(middle) / (program.curvature[j] + barrier);
    place(j, value, price_tuning::start_gap * widths[j],
          net_cost(std::clamp(value, program.low[j], program.high[j])));
  }
}

void PricePath::resize(Index count) {
  for (Array* column : {&x, &forces, &lower_.gap, &lower_.pull, &upper_.gap, &upper_.pull})
    extend(*column, count);
  for (Array* column : {&responses_, &x_step_, &force_step_, &lower_.change, &upper_.change})
    column->conservativeResize(count);
}

void PricePath::place(Index j, double value, double least_gap, double net_cost) {
  const double low = program_.low[j];
  const double high = program_.high[j];
  x[j] = std::max(low + least_gap, std::min(value, high - least_gap));
  const auto set = [&](Side& side, double gap, double pressure) {
    side.gap[j] = std::clamp(gap, std::max(least_gap, closed_gap), no_bound);
    side.pull[j] = product_ / side.gap[j] + (gap < price_tuning::start_width ? std::max(pressure, 0.0) : 0);
  };
  set(lower_, x[j] - low, net_cost);
  set(upper_, high - x[j], -net_cost);
}

void PricePath::add_slacks(const Array& values) {
  const Index first = x.size();
  resize(first + values.size());
  extend(y, program_.constant.size());
  for (Index k = 0; k < values.size(); ++k) {
    const Index j = first + k;
    const double excess = values[k] - std::clamp(values[k], program_.low[j], program_.high[j]);
    const double width = std::min(program_.high[j] - program_.low[j], price_tuning::start_width);
    const double gap =
        std::min(std::max(std::sqrt(product_), std::abs(excess)), price_tuning::slack_gap * width);
    place(j, values[k], gap, excess == 0 ? 0 : -std::copysign(price_tuning::woken_pull, excess));
    error_ = std::max(error_, std::min(1.0, std::abs(x[j] - values[k])));
  }
}

// From `force_step_`, which holds the amounts after their step at unchanged prices.
void PricePath::solve_for_prices() {
  program_.find_rows(force_step_, y, y_step_);
  y_step_ = -y_step_;
  fronts_.solve(y_step_, 0);
  program_.find_forces(y_step_, force_step_);
}

template <bool IsPredictor>
PricePath::Outlook PricePath::finish_direction(double aim, double trust) {
  Outlook outlook;
  for_pieces(x.size(), [&](const auto& part) {
    part(x_step_) += part(responses_) * part(force_step_);
    const auto follow = [&](Side& side, const auto& gap_step) {
      const Piece share = gap_step / part(side.gap);
      Piece pull_share = -1 - share;
      if (!IsPredictor) pull_share += (aim - trust * part(side.change)) / (part(side.gap) * part(side.pull));
      const Piece products = part(side.gap) * part(side.pull);
      outlook.primal_ratio = std::max(outlook.primal_ratio, -share.minCoeff());
      outlook.dual_ratio = std::max(outlook.dual_ratio, -pull_share.minCoeff());
      outlook.by_primal += (products * share).sum();
      outlook.by_dual += (products * pull_share).sum();
      outlook.by_both += (products * share * pull_share).sum();
      if (IsPredictor) {
        part(side.change) = products * share * pull_share;
      } else {
        part(side.change) = part(side.pull) * pull_share;
      }
    };
    follow(lower_, part(x_step_));
    follow(upper_, -part(x_step_));
  });
  return outlook;
}

double PricePath::product_after(const Outlook& outlook, double primal, double dual) const {
  return product_ + (primal * outlook.by_primal + dual * outlook.by_dual + primal * dual * outlook.by_both) /
                        (2 * static_cast<double>(x.size()));
}

// An amount's step is θ·(force step − net cost ± aim/gap), where `aim` is what gap·pull should become.
double PricePath::step() {
  PriceProgram& p = program_;
  double sum = 0;
  for_pieces(x.size(), [&](const auto& part) {
    part(responses_) = (part(p.curvature) + free_stiffness + part(lower_.pull) / part(lower_.gap) +
                        part(upper_.pull) / part(upper_.gap))
                           .inverse();
    part(x_step_) = part(responses_) * (part(forces) - part(p.cost) - part(p.curvature) * part(x));
    part(force_step_) = part(x) + part(x_step_);
    sum += (part(lower_.gap) * part(lower_.pull) + part(upper_.gap) * part(upper_.pull)).sum();
  });
  product_ = sum / (2 * static_cast<double>(x.size()));
  fronts_.factor(responses_);
  solve_for_prices();
  Outlook outlook = finish_direction<true>(0, 0);
  double primal = 1 / std::max(1.0, outlook.primal_ratio);
  double dual = 1 / std::max(1.0, outlook.dual_ratio);
  const double aim =
      product_ * std::pow(std::clamp(product_after(outlook, primal, dual) / product_, 0.0, 1.0), 3);
  const double trust = std::min(primal, dual) < price_tuning::short_step ? std::min(primal, dual) : 1;

  for_pieces(x.size(), [&](const auto& part) {
    part(x_step_) = part(responses_) * (part(forces) - part(p.cost) - part(p.curvature) * part(x) +
                                        (aim - trust * part(lower_.change)) / part(lower_.gap) -
                                        (aim - trust * part(upper_.change)) / part(upper_.gap));
    part(force_step_) = part(x) + part(x_step_);
  });
  solve_for_prices();
  outlook = finish_direction<false>(aim, trust);
  const double share = std::clamp(1 - product_, price_tuning::least_share, price_tuning::most_share);
  primal = 1 / std::max(1.0, outlook.primal_ratio / share);
  dual = 1 / std::max(1.0, outlook.dual_ratio / share);

  product_ = std::max(product_after(outlook, primal, dual), (1 - share) * (1 - share) * product_);
  for_pieces(x.size(), [&](const auto& part) {
    part(x) += primal * part(x_step_);
    part(lower_.gap) += primal * part(x_step_);
    part(upper_.gap) -= primal * part(x_step_);
    part(lower_.pull) += dual * part(lower_.change);
    part(upper_.pull) += dual * part(upper_.change);
    part(forces) += dual * part(force_step_);
  });
  y += dual * y_step_;
  error_ *= 1 - std::min(primal, dual);
  return std::min(primal, dual);
}

}  // namespace semistar::detail
