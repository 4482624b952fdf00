#include "market/prices/careful_sums.hpp"

#include "linear/sparse/pattern.hpp"
#include "maps/affine_map.hpp"

namespace semistar::detail {
namespace {

constexpr int long_row = 64;  // Terms.

class CarefulMap final : public ConstantSlopeMap {
 public:
  explicit CarefulMap(const MapPtr& plain)
      : plain_(std::dynamic_pointer_cast<const ConstantSlopeMap>(plain)),
        sum_of_row_(plain_->offset().size()) {
    for_places(std::get<SparseMatrix>(plain_->matrix()),
               [&](int i, int /*j*/, int /*e*/) { ++sum_of_row_[i]; });
    for (int i = 0; i < std::ssize(sum_of_row_); ++i) {
      const bool is_long = sum_of_row_[i] >= long_row;
      sum_of_row_[i] = is_long ? static_cast<int>(long_rows_.size()) : -1;
      if (is_long) long_rows_.push_back(i);
    }
  }

  bool evaluate(const Vector& x, Vector& value, Context& /*context*/) const override {
    const auto& entries = std::get<SparseMatrix>(matrix());
    std::vector<CarefulSum> sums(long_rows_.size());
    value.setZero();
    for_places(entries, [&](int i, int j, int e) {
      const double term = entries.valuePtr()[e] * x[j];
      sum_of_row_[i] < 0 ? void(value[i] += term) : sums[sum_of_row_[i]].add(term);
    });
    for (const int i : long_rows_) value[i] = sums[sum_of_row_[i]].value();
    value += offset();
    return true;
  }

  void jacobian(const Vector& x, const Vector& value, Jacobian& result, Context& context) const override {
    plain_->jacobian(x, value, result, context);
  }

  [[nodiscard]] const Jacobian& matrix() const override { return plain_->matrix(); }
  [[nodiscard]] const Vector& offset() const override { return plain_->offset(); }
  [[nodiscard]] bool extends_beyond_bounds() const override { return true; }

 private:
  std::shared_ptr<const ConstantSlopeMap> plain_;
  std::vector<int> sum_of_row_;  // In `long_rows_`, or −1.
  std::vector<int> long_rows_;
};

}  // namespace

MapPtr careful_map(const Game& game) {
  const MapPtr& plain = game.conditions.problem().map;
  return game.periods.size() > 1 && game.conditions.curves().are_none() ? std::make_shared<CarefulMap>(plain)
                                                                        : plain;
}

}  // namespace semistar::detail
