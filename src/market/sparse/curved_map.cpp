#include "market/sparse/curved_map.hpp"

#include "maps/program_like.hpp"

namespace semistar::detail {
namespace {

// Of the yardstick. A cost curve can be vertical at 0, so its slope is taken no nearer.
constexpr double nearest_to_zero = 1e-30;

class CurvedMap final : public ProgramLikeMap {
 public:
  CurvedMap(const SparseMatrix& matrix, Vector offset, Curves curves, Yardstick yardstick)
      : offset_(std::move(offset)), curves_(std::move(curves)) {
    std::vector<Eigen::Triplet<double>> places;
    for (Curves::RisingCost& cost : curves_.costs) {
      cost.scale /= yardstick.amount;
      cost.weight /= yardstick.price;
      places.emplace_back(cost.unknown, cost.unknown, 0);
    }
    for (Curves::Demand& demand : curves_.demands) {
      demand.scale *= std::pow(yardstick.price, -demand.elasticity) / yardstick.amount;
      places.emplace_back(demand.price, demand.price, 0);
    }
    for (const auto& [markup, demand] : curves_.softnesses)
      places.insert(places.end(), {{markup, markup, 0}, {markup, curves_.demands[demand].price, 0}});
    for (const auto& [markup, share, factor, weight] : curves_.products)
      places.insert(places.end(), {{markup, share, 0}, {markup, factor, 0}});
    matrix_.resize(matrix.rows(), matrix.cols());
    matrix_.setFromTriplets(places.begin(), places.end());
    matrix_ += matrix;
  }

  bool evaluate(const Vector& x, Vector& value, Context& context) const override {
    value = offset_ + matrix_ * x;
    for (const auto& [i, scale, elasticity, weight] : curves_.costs)
      value[i] += weight * std::copysign(std::pow(std::abs(x[i]) / scale, 1 / elasticity), x[i]);
    std::vector<double>& softness = context.workspace<Memory>().softness;
    softness.clear();
    for (const auto& [i, scale, elasticity] : curves_.demands) {
      if (!(x[i] > 0)) return false;
      const double quantity = scale * std::pow(x[i], -elasticity);
      value[i] -= quantity;
      softness.push_back(elasticity * quantity / x[i]);
    }
    for (const auto& [markup, demand] : curves_.softnesses) value[markup] += x[markup] * softness[demand];
    for (const auto& [markup, share, factor, weight] : curves_.products)
      value[markup] += weight * x[share] * x[factor];
    return true;
  }

  void jacobian(const Vector& x, const Vector& /*value*/, Jacobian& result, Context& context) const override {
    SparseMatrix& slopes = result.emplace<SparseMatrix>(matrix_);
    for (const auto& [i, scale, elasticity, weight] : curves_.costs) {
      const double away = std::max(std::abs(x[i]), nearest_to_zero);
      slopes.coeffRef(i, i) += weight * std::pow(away / scale, 1 / elasticity) / (elasticity * away);
    }
    const std::vector<double>& softness = context.workspace<Memory>().softness;
    for (std::size_t k = 0; k < softness.size(); ++k)
      slopes.coeffRef(curves_.demands[k].price, curves_.demands[k].price) += softness[k];
    for (const auto& [markup, k] : curves_.softnesses) {
      const Curves::Demand& demand = curves_.demands[k];
      slopes.coeffRef(markup, markup) += softness[k];
      slopes.coeffRef(markup, demand.price) -=
          (1 + demand.elasticity) * x[markup] * softness[k] / x[demand.price];
    }
    for (const auto& [markup, share, factor, weight] : curves_.products) {
      slopes.coeffRef(markup, share) += weight * x[factor];
      slopes.coeffRef(markup, factor) += weight * x[share];
    }
  }

 private:
  struct Memory {
    std::vector<double> softness;  // By demand, at the latest x.
  };

  SparseMatrix matrix_;  // With zeros where the curves have slopes.
  Vector offset_;
  Curves curves_;
};

}  // namespace

MapPtr curved_map(const SparseMatrix& matrix, Vector offset, Curves curves, Yardstick yardstick) {
  return std::make_shared<CurvedMap>(matrix, std::move(offset), std::move(curves), yardstick);
}

}  // namespace semistar::detail
