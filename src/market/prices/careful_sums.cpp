#include "market/prices/careful_sums.hpp"

#include "linear/sparse/pattern.hpp"
#include "maps/affine_map.hpp"

namespace semistar::detail {
namespace {

constexpr int long_row = 64;  // Terms.

class CarefulMap final : public ConstantSlopeMap {
 public:
  explicit CarefulMap(const MapPtr& plain)
      : plain_(std::dynamic_pointer_cast<const ConstantSlopeMap>(plain)) {
    const auto& entries = std::get<SparseMatrix>(plain_->matrix());
    std::vector<int> counts(entries.rows());
    for (const int i : std::span(entries.innerIndexPtr(), entries.nonZeros())) {
      if (++counts[i] == long_row) long_rows_.push_back(i);
    }
    if (long_rows_.empty()) return;
    for (int k = 0; k < std::ssize(long_rows_); ++k) counts[long_rows_[k]] = ~k;
    for_places(entries, [&](int i, int j, int e) {
      if (counts[i] < 0) terms_.emplace_back(~counts[i], j, entries.valuePtr()[e]);
    });
  }

  bool evaluate(const Vector& x, Vector& value, Context& context) const override {
    if (!plain_->evaluate(x, value, context)) return false;
    std::vector<CarefulSum> sums(long_rows_.size());
    for (const auto& term : terms_) sums[term.row()].add(term.value() * x[term.col()]);
    for (std::size_t k = 0; k < sums.size(); ++k)
      value[long_rows_[k]] = sums[k].value() + offset()[long_rows_[k]];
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
  std::vector<int> long_rows_;
  std::vector<Eigen::Triplet<double>> terms_;  // By place in `long_rows_`.
};

}  // namespace

MapPtr careful_map(const Game& game) {
  const MapPtr& plain = game.conditions.problem().map;
  return game.periods.size() > 1 && game.conditions.curves().are_none() ? std::make_shared<CarefulMap>(plain)
                                                                        : plain;
}

}  // namespace semistar::detail
