#include "maps/affine_map.hpp"

#include <utility>

#include "core/ranges.hpp"
#include "core/require.hpp"
#include "linear/newton_system.hpp"

namespace semistar {
namespace {

class AffineMap final : public detail::ConstantSlopeMap {
 public:
  AffineMap(Jacobian& matrix, Vector offset) : offset_(std::move(offset)) {
    if (auto* sparse = std::get_if<SparseMatrix>(&matrix)) {
      matrix_.emplace<SparseMatrix>().swap(*sparse);  // Eigen would copy it, even if it is moved.
    } else {
      matrix_ = std::move(matrix);
    }
    detail::require_finite("offset", offset_);
    detail::require(detail::Linearization().load(matrix_, offset_.size(), Context()),
                    "matrix has an entry that is not finite");
  }

  bool evaluate(const Vector& x, Vector& value, Context& context) const override {
    detail::require_size("x", x.size(), offset_.size());
    memory(context).products->multiply(x, value, detail::Side::plain);
    detail::for_ranges(context, value.size(), [&](detail::Range r) { r(value) += r(offset_); });
    return true;
  }

  void jacobian(const Vector& /*x*/, const Vector& /*value*/, Jacobian& result,
                Context& /*context*/) const override {
    result = matrix_;
  }

  [[nodiscard]] const Jacobian& matrix() const override { return matrix_; }
  [[nodiscard]] const Vector& offset() const override { return offset_; }

  [[nodiscard]] bool extends_beyond_bounds() const override { return true; }

 private:
  struct Memory {
    std::shared_ptr<const int> owner;
    detail::Linearization products;
  };

  Memory& memory(Context& context) const {
    auto& memory = context.workspace<Memory>();
    if (memory.owner != identity_) {
      memory.products.load_for_products(matrix_, offset_.size(), context);
      memory.owner = identity_;
    }
    return memory;
  }

  Jacobian matrix_;
  Vector offset_;
  std::shared_ptr<const int> identity_ = std::make_shared<int>();  // Unlike `this`, never reused.
};

}  // namespace

MapPtr affine_map(Jacobian matrix, Vector offset) {
  return std::make_shared<AffineMap>(matrix, std::move(offset));
}

}  // namespace semistar
