// A program written against this release. Never change it to suit a later one.
#include <iostream>
#include <semistar/semistar.hpp>
#include <type_traits>

using namespace semistar;

namespace {

int faults = 0;

void expect(bool holds, const char* what) {
  if (holds) return;
  std::cout << "fails: " << what << '\n';
  ++faults;
}

bool near(const Vector& a, const Vector& b) { return a.size() == b.size() && (a - b).norm() <= 1e-6; }

/// f(x) = x − (3, 4).
class Pull final : public Map {
 public:
  bool evaluate(const Vector& x, Vector& value, Context& context) const override {
    ++context.workspace<int>();
    context.parallel_for(2, [&](Index i, int /*thread*/) { value[i] = x[i] - 3 - static_cast<double>(i); });
    return context.sibling().threads() == context.threads();
  }
  void jacobian(const Vector& /*x*/, const Vector& /*value*/, Jacobian& result,
                Context& /*context*/) const override {
    result = Matrix(Matrix::Identity(2, 2));
  }
  void jacobian_after_step(const Vector& x, const Vector& value, Jacobian& result,
                           Context& context) const override {
    Map::jacobian_after_step(x, value, result, context);
  }
  [[nodiscard]] bool extends_beyond_bounds() const override { return true; }
  double residual_norm(const Vector& x, const Vector& value, const Vector& v,
                       Context& context) const override {
    return Map::residual_norm(x, value, v, context);
  }
};

/// q(x) = x₀²/2, with x₁ = 1.
class Pinned final : public Term {
 public:
  [[nodiscard]] Index size() const override { return 2; }
  [[nodiscard]] double value(const ConstVectorRef& x) const override { return x[0] * x[0] / 2; }
  void prox(const ProxInput& input, ProxOutput& output, Context& /*context*/) const override {
    output.point << input.target()[0] * input.metric[0] / (input.metric[0] + 1), 1;
    output.subgradient = input.metric.cwiseProduct(input.x - output.point) - input.gradient;
    output.add_curvature(0, 0.5);
    output.add_curvature(Vector{{1, 0}}, 0.5);
    output.fix(1);
  }
  void fit_metric(VectorRef& /*metric*/) const override {}
  bool bounds(VectorRef& /*lower*/, VectorRef& /*upper*/) const override { return false; }
  [[nodiscard]] Index multiplier_count() const override { return 0; }
};

void use_terms() {
  const Vector none = Vector::Zero(2);
  const Vector ones = Vector::Ones(2);
  PiecewiseLinear cost;
  cost.reserve(2, 4);
  cost.add(0, infinity, 0, std::vector<PiecewiseLinear::Kink>{{1, 5}});
  const std::vector<double> graph(cost.graph(0).begin(), cost.graph(0).end());
  cost.add_graph(graph);
  const auto row = std::make_shared<LinearConstraints>(
      LinearConstraints{Matrix{{1, 0}}.sparseView(), Vector{{0.5}}, Vector{{0.5}}});
  const std::vector<std::pair<TermPtr, Vector>> cases{
      {zero(cost.size()), Vector{{3, 4}}},
      {box(none, ones), ones},
      {box(2, 0, 1), ones},
      {l1(ones, none), Vector{{2, 3}}},
      {l1(2, 1), Vector{{2, 3}}},
      {elastic_net(ones, ones), Vector{{1, 1.5}}},
      {piecewise_linear(cost), ones},
      {piecewise_linear(cost, row), Vector{{0.5, 1}}},
      {polyhedron(Matrix{{1, 1}}, Vector{{0}}, Vector{{5}}), Vector{{2, 3}}},
      {simplex(2, 3), Vector{{1, 2}}},
      {euclidean_norm(2, 2.5), Vector{{1.5, 2}}},
      {group_norm({1, 1}, ones), Vector{{2, 3}}},
      {ball(none, 1), Vector{{0.6, 0.8}}},
      {second_order_cone(2), Vector{{3.5, 3.5}}},
      {block_sum({simplex(1), zero(1)}), Vector{{1, 4}}},
      {std::make_shared<Pinned>(), Vector{{1.5, 1}}}};
  Solver solver;
  for (const auto& [term, solution] : cases) {
    const Result result = solver.solve({std::make_shared<Pull>(), term}, none);
    expect(result.solved() && near(result.x, solution), "a term");
  }
  expect(check_term(Pinned(), {.trials = 5, .seed = 2, .scale = 1}).empty(), "check_term");
  const Result empty = solve(
      {std::make_shared<Pull>(), polyhedron(Matrix{{1, 1}, {1, 1}}, Vector{{0, 2}}, Vector{{1, 3}})}, none);
  expect(empty.status == Status::infeasible && empty.conflict.size() == 2, "an empty polyhedron");
  expect(EmptyDomain("text", {1}).rows[0] == 1, "EmptyDomain");
  static_assert(std::is_member_function_pointer_v<decltype(&ProxOutput::add_normal)>);
}

void use_maps_and_methods() {
  const Vector solution{{3, 4}};
  const Vector none = Vector::Zero(2);
  const Matrix identity = Matrix::Identity(2, 2);
  const SparseMatrix sparse = identity.sparseView();
  const Function f = [&](const Vector& x) -> Vector { return x - solution; };
  const MatrixFree::Product same = [](const Vector& v) { return v; };
  std::vector<MapPtr> maps{make_map(f), make_map(f, sparse), affine_map(identity, -solution)};
  for (const Jacobian& jacobian :
       std::vector<Jacobian>{sparse, DiagonalPlusLowRank{none, identity, identity},
                             DiagonalPlusTotals{none, Vector::Ones(2), Eigen::VectorXi{{0, 1}}, 2},
                             MatrixFree{same, same, same}})
    maps.push_back(make_map(f, JacobianFunction([jacobian](const Vector& /*x*/) { return jacobian; })));
  for (const MapPtr& map : maps)
    expect(near(solve({.map = map, .term = zero(2)}, none).x, solution), "a map");
  const auto [passed, row, column, given, estimate, message] = check_jacobian(*maps.back(), none);
  expect(passed, "check_jacobian");

  for (const Method method :
       {Method::automatic, Method::newton, Method::heuristic, Method::hybrid, Method::forward_backward,
        Method::douglas_rachford, Method::projection, Method::golden_ratio}) {
    const Options options{method_from_string(to_string(method)),
                          Method::projection,
                          1e-8,
                          1000,
                          infinity,
                          1,
                          false,
                          [](const Iteration& now, const Vector& /*x*/) { return now.number >= 0; }};
    const Result result = solve({maps[2], zero(2)}, none, options);
    const auto [number, step, step_length, residual, merit, seconds] = result.history.front();
    const auto [function, jacobian, prox, linear, total] = result.seconds;
    expect(function + jacobian + prox + linear <= total, "the seconds");
    expect(to_string(result.status) == "solved" && result.residual <= 1e-8 && near(result.x, solution),
           "a method");
    expect(to_string(step) == "start" && result.iterations >= number && !result.message.empty(), "a history");
  }
  static_assert(static_cast<int>(Status::no_equilibrium) == 9 && static_cast<int>(Step::pivoting) == 6);

  Sensitivity sensitivity({maps[2], box(2, 0, 3.5)}, Vector{{3, 3.5}});
  expect(near(sensitivity.forward(solution), Vector{{-3, 0}}) &&
             near(sensitivity.reverse(solution), Vector{{-3, 0}}) &&
             to_string(sensitivity.regularity()) == "regular",
         "Sensitivity");
  const Inclusion inclusion{
      [&](const Vector& x) {
        return Inclusion::Point{x, f(x)};
      },
      [&](const Inclusion::Point& /*point*/) {
        return Inclusion::Subspace{Inclusion::Subspace::Form::derivative, identity, identity};
      }};
  expect(near(solve(inclusion, none).x, solution), "Inclusion");
}

void use_markets(const char* folder) {
  Market market;
  market.names = std::make_shared<Market::Names>(Market::Names{{"A", "B"}, {"oil"}, {"well"}, {"quota"}});
  market.demand = {{0, 0, 100, 1}};
  market.supply = {{0, 0, 10, infinity, 1, 1, 0, 0, 0, infinity}, {.firm = 1, .commodity = 0}};
  market.plants = {{1, 0, 50, 40}};
  market.limits = {{0, 0, 2}};
  market.limit_rows = std::make_shared<LinearConstraints>(
      LinearConstraints{Matrix{{1, 0}}.sparseView(), Vector{{0}}, Vector{{30}}});
  Solver solver;
  const Equilibrium found = solve(market, market_options(), Vector::Ones(2), &solver);
  expect(near(found.result.x, Vector{{30, 15}}) && near(found.prices, Vector{{55}}) &&
             near(found.totals, Vector{{45}}) && near(found.result.multipliers, Vector{{15}}) &&
             near(found.hhi, Vector{{5e4 / 9}}),
         "a market");
  const Verdict verdict = check(market, found.result.x, 1e-8, 1);
  expect(verdict.holds && verdict.breaches.empty() && !verdict.gains[0].matters, "check");
  PassThrough response(market, found);
  expect(near(response.forward({.unit_costs = Vector::Ones(2), .demand = Vector::Zero(1)}).prices,
              Vector{{0.5}}) &&
             near(response.reverse({.quantities = Vector::Zero(2), .prices = Vector::Ones(1)}).unit_costs,
                  Vector{{0, 0.5}}) &&
             response.regularity() == Regularity::regular,
         "PassThrough");

  const MarketTables tables = MarketTables::read(folder, 1);
  expect(tables.periods().size() == 2 && solve(tables.market(1)).result.solved() &&
             !tables.market().demand[0].is_isoelastic(),
         "tables");
  try {
    MarketTables::parse({{"demand", "commodity\n"}, {"supply", "firm\n"}});
    expect(false, "bad tables");
  } catch (const InputError& error) {
    expect(*error.what() != 0 && !version().empty(), "InputError");
  }
}

}  // namespace

int main(int argc, char** argv) {
  if (argc != 2) return 2;
  use_terms();
  use_maps_and_methods();
  use_markets(argv[1]);
  return faults;
}
