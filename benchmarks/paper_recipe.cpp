// The paper's own recipe, as a peer: a scalar γ, the line search of section 6.1, and LAPACK's LU of
// YJ + X in all unknowns. It borrows semistar's prox. Prints seconds, then x, then the multipliers.
// Usage: paper_recipe MARKET
#include <fmt/format.h>

#include <Eigen/QR>

#include "market/totals/problem.hpp"
#include "methods/engine/line_search.hpp"
#include "platform/stopwatch.hpp"
#include "semistar/tables.hpp"

using namespace semistar;

extern "C" void lapack_solve(const int* size, const int* count, double* matrix, const int* stride,
                             int* pivots, double* rhs, const int* rhs_stride, int* info) __asm__("dgesv_");

namespace {

/// Y for each firm: the projection on its tangent space.
std::vector<Matrix> projections(const detail::Subspace& subspace, Index m) {
  const Index firms = std::ssize(subspace.fixed) / m;
  std::vector<Matrix> normals(firms, Matrix::Zero(m, m));
  std::vector<Index> count(firms);
  for (Index i = 0; i < firms * m; ++i) {
    if (subspace.fixed[i] != 0) normals[i / m](i % m, count[i / m]++) = 1;
  }
  subspace.for_rows([&](std::span<const int> index, std::span<const double> value, double /*compliance*/) {
    const Index firm = index[0] / m;
    for (std::size_t e = 0; e < index.size(); ++e) normals[firm](index[e] % m, count[firm]) = value[e];
    ++count[firm];
  });
  for (Index firm = 0; firm < firms; ++firm) {
    const Matrix basis =
        Matrix(normals[firm].leftCols(count[firm]).householderQr().householderQ()).rightCols(m - count[firm]);
    normals[firm] = basis * basis.transpose();
  }
  return normals;
}

/// Solves (5.21), and writes x + Δx to `end`.
bool dense_step(const detail::Engine& engine, Index m, Matrix& matrix, Vector& end) {
  const auto& j = std::get<DiagonalPlusTotals>(engine.linearization().jacobian());
  const int size = static_cast<int>(engine.size());
  const Vector u = engine.d() - engine.x();
  end = u;
  matrix.resize(size, size);
  Index first = 0;
  for (const Matrix& y : projections(engine.prox().subspace, m)) {
    matrix.middleRows(first, m) = Matrix(y * j.weight.segment(first, m).asDiagonal()).replicate(1, size / m);
    matrix.block(first, first, m, m) +=
        y * j.diagonal.segment(first, m).asDiagonal() + Matrix::Identity(m, m) - y;
    end.segment(first, m) += (engine.metric()[0] - 1) * y * u.segment(first, m);
    first += m;
  }
  std::vector<int> pivots(size);
  const int one = 1;
  int info = 0;
  lapack_solve(&size, &one, matrix.data(), &size, pivots.data(), end.data(), &size, &info);
  end += engine.x();
  return info == 0;
}

}  // namespace

int main(int argc, char** argv) {
  if (argc != 2) return 2;
  const Market market = MarketTables::read(argv[1]).market();
  const detail::Stopwatch watch;
  detail::Engine engine(1);
  engine.start(detail::market_problem(market, true), {.paper = true});
  engine.restart_at(Vector::Constant(std::ssize(market.supply), 5));
  const double goal = 1e-12 * engine.paper_residual();
  Matrix matrix;
  for (int k = 0; k < 300 && engine.paper_residual() > goal; ++k) {
    detail::Loan end = engine.borrow();
    if (!dense_step(engine, std::ssize(market.demand), matrix, *end)) break;
    const double before = engine.merit();
    detail::LineSearch line(engine, std::move(end), detail::LineSearch::Reach::anywhere);
    line.backtrack(1, 1e-12, [&](double length) {
      return engine.approximate() && engine.merit() <= (1 + 0.1 / (k + 1) - 0.1 * length) * before;
    });
    if (!engine.approximate_afresh()) break;
  }
  const Vector& multipliers = engine.prox().multipliers;
  fmt::print("{}\n{}\n{}\n", watch.seconds(), fmt::join(engine.d().begin(), engine.d().end(), " "),
             fmt::join(multipliers.begin(), multipliers.end(), " "));
}
