// The steps of docs/tutorial-cpp.md. Run it from the root of the repository.
#include <iostream>
#include <semistar/semistar.hpp>

using namespace semistar;

int main() {
  const auto f = [](const Vector& x) -> Vector {
    const double price = 100 - x.sum();
    return Vector{{10, 40}}.array() - (price - x.array());
  };
  const auto jacobian = [](const Vector& /*x*/) -> Jacobian { return Matrix{{2, 1}, {1, 2}}; };
  const Problem problem{make_map(f, jacobian), box(2, 0, 35)};

  const Result result = solve(problem, Vector::Zero(2), {.tolerance = 1e-10, .time_limit = 5});
  if (!result.solved()) {
    std::cerr << result.message << '\n';
    return 1;
  }
  std::cout << "x = " << result.x.transpose() << '\n';  // 35 and 12.5

  Sensitivity sensitivity(problem, result.x);
  const Matrix df_dcost = Matrix::Identity(2, 2);
  const Vector dx = sensitivity.forward(df_dcost * Vector{{1, 1}});                     // 0 and -0.5
  const Vector gradient = df_dcost.transpose() * sensitivity.reverse(Vector::Ones(2));  // 0 and -0.5
  std::cout << "dx = " << dx.transpose() << "\ngradient = " << gradient.transpose() << '\n';

  const MarketTables tables = MarketTables::read("examples/academic");
  for (const std::string& warning : tables.warnings()) std::cerr << warning << '\n';
  const Market market = tables.market();
  const Equilibrium equilibrium = solve(market);
  const Verdict verdict = check(market, equilibrium.result.x);
  std::cout << equilibrium.result.x[0] << " is an equilibrium: " << verdict.holds << '\n';
}
