#include "maps/function_map.hpp"

namespace semistar {
namespace {

class GivenJacobianMap final : public detail::FunctionMap {
 public:
  GivenJacobianMap(Function f, JacobianFunction jacobian)
      : FunctionMap(std::move(f)), jacobian_(std::move(jacobian)) {}

  void jacobian(const Vector& x, const Vector& /*value*/, Jacobian& result,
                Context& /*context*/) const override {
    result = {};  // So that the new one can take its memory.
    result = jacobian_(x);
  }

 private:
  JacobianFunction jacobian_;
};

}  // namespace

MapPtr make_map(Function f, JacobianFunction jacobian) {
  if (!jacobian) return make_map(std::move(f));
  return std::make_shared<GivenJacobianMap>(std::move(f), std::move(jacobian));
}

}  // namespace semistar
