// Algorithm 1 on the two special cases of the paper's section 4.
#include <iostream>
#include <semistar/inclusion.hpp>

using namespace semistar;
using Form = Inclusion::Subspace::Form;

namespace {

/// The nonsmooth equation Ax − |x| = b. Here the method is the semismooth Newton method of Qi and Sun.
Inclusion absolute_value_equation(const Matrix& a, const Vector& b) {
  return {[=](const Vector& x) {
            return Inclusion::Point{x, a * x - x.cwiseAbs() - b};
          },
          [=](const Inclusion::Point& point) {
            Matrix jacobian = a;
            jacobian.diagonal() -= point.x.cwiseSign();
            return Inclusion::Subspace{Form::coderivative, jacobian, Matrix::Identity(b.size(), b.size())};
          }};
}

/// Minimising φ(x) = Σ |xᵢ| + ½(xᵢ − cᵢ)² through its prox: x̂ = prox(x), and x − x̂ ∈ ∂φ(x̂).
Inclusion minimisation(const Vector& c) {
  return {[=](const Vector& x) {
            const Vector sum = x + c;
            const Vector prox = (sum - sum.cwiseMax(-1).cwiseMin(1)) / 2;
            return Inclusion::Point{prox, x - prox};
          },
          [](const Inclusion::Point& point) {
            // The subspace is rge(B, I − B), where B is the prox's derivative.
            const Matrix slope = (point.x.cwiseSign().cwiseAbs() / 2).asDiagonal();
            return Inclusion::Subspace{Form::derivative, slope,
                                       Matrix::Identity(slope.rows(), slope.rows()) - slope};
          }};
}

}  // namespace

int main() {
  const Result root =
      solve(absolute_value_equation(Matrix{{4, 1}, {-1, 5}}, Vector{{1, -13}}), Vector{{-7, 7}});
  std::cout << "root = " << root.x.transpose() << '\n';  // 1 and -2
  const Result least = solve(minimisation(Vector{{3, 0.5}}), Vector{{9, 9}});
  std::cout << "minimiser = " << least.x.transpose() << '\n';  // 2 and 0
  return root.solved() && least.solved() ? 0 : 1;
}
