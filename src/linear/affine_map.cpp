#include <utility>

#include "core/require.hpp"
#include "linear/newton_system.hpp"
#include "semistar/map.hpp"

namespace semistar {
namespace {

class AffineMap final : public Map {
 public:
  AffineMap(Jacobian matrix, Vector offset) : matrix_(std::move(matrix)), offset_(std::move(offset)) {
    detail::require_finite("offset", offset_);
    detail::require(detail::Linearization().load(matrix_, offset_.size(), Context()),
                    "matrix has an entry that is not finite");
  }

  bool evaluate(const Vector& x, Vector& value, Context& context) const override {
    detail::require_size("x", x.size(), offset_.size());
    memory(context).products->multiply(x, value, detail::Side::plain);
    value += offset_;
    return true;
  }

  void jacobian(const Vector& /*x*/, const Vector& /*value*/, Jacobian& result,
                Context& context) const override {
    if (std::exchange(memory(context).written_to, &result) != &result) result = matrix_;
  }

  [[nodiscard]] bool extends_beyond_bounds() const override { return true; }

 private:
  struct Memory {
    std::shared_ptr<const int> owner;
    detail::Linearization products;
    const Jacobian* written_to = nullptr;
  };

  Memory& memory(Context& context) const {
    auto& memory = context.workspace<Memory>();
    if (memory.owner != identity_) {
      memory.products.load(matrix_, offset_.size(), context);
      memory.written_to = nullptr;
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
  return std::make_shared<AffineMap>(std::move(matrix), std::move(offset));
}

}  // namespace semistar
