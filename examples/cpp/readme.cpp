#include <iostream>
#include <semistar/semistar.hpp>

int main() {
  using namespace semistar;
  // Two firms with unit costs 10 and 40 face the price 100 - x0 - x1. Each can make 0 to 35.
  const auto f = [](const Vector& x) -> Vector {
    return Vector{{10, 40}}.array() - (100 - x.sum()) + x.array();
  };
  const auto jacobian = [](const Vector& /*x*/) -> Jacobian { return Matrix{{2, 1}, {1, 2}}; };
  const Result result = solve({make_map(f, jacobian), box(2, 0, 35)}, Vector::Zero(2));
  std::cout << result.message << "\nx = " << result.x.transpose() << '\n';  // 35 and 12.5
  return result.solved() ? 0 : 1;
}
