#include "semistar/terms.hpp"

#include "bindings.hpp"
#include "core/require.hpp"
#include "core/subspace.hpp"
#include "semistar/check.hpp"

namespace semistar::python {
namespace {

/// A term whose prox is a Python function.
class PythonTerm final : public Term {
 public:
  PythonTerm(Index size, nb::handle prox, nb::handle value, bool scalar_metric)
      : size_(size), prox_(share(prox)), value_(share(value)), scalar_metric_(scalar_metric) {}

  [[nodiscard]] Index size() const override { return size_; }

  [[nodiscard]] double value(const ConstVectorRef& x) const override {
    const nb::gil_scoped_acquire gil;
    return nb::cast<double>((*value_)(Vector(x)));
  }

  void fit_metric(VectorRef& metric) const override {
    if (scalar_metric_ && size_ > 0) metric.setConstant(metric.maxCoeff());
  }

  void prox(const ProxInput& input, ProxOutput& output, Context& /*context*/) const override {
    const nb::gil_scoped_acquire gil;
    const auto [point, fixed, normals, diagonal, directions, weights] =
        nb::cast<std::tuple<Vector, std::vector<Index>, Matrix, Vector, Matrix, Vector>>(
            (*prox_)(input.target(), Vector(input.metric)));
    detail::require_size("the point of a term's prox", point.size(), size_);
    output.point = point;
    for (const Index i : fixed) output.fix(i);
    for (Index k = 0; k < normals.rows(); ++k) output.add_normal(normals.row(k).transpose());
    for (Index i = 0; i < diagonal.size(); ++i) output.add_curvature(i, diagonal[i]);
    for (Index k = 0; k < weights.size(); ++k) output.add_curvature(directions.col(k), weights[k]);
  }

 private:
  Index size_;
  SharedObject prox_;
  SharedObject value_;
  bool scalar_metric_;
};

/// Row i of `kinks` and `jumps` belongs to coordinate i.
TermHandle make_piecewise_linear(const Vector& lower, const Vector& upper, const Vector& slope,
                                 const Matrix& kinks, const Matrix& jumps, const CompressedMatrix& rows,
                                 const Vector& row_lower, const Vector& row_upper) {
  PiecewiseLinear cost;
  std::vector<PiecewiseLinear::Kink> own(kinks.cols());
  for (Index i = 0; i < lower.size(); ++i) {
    for (Index k = 0; k < kinks.cols(); ++k) own[k] = {kinks(i, k), jumps(i, k)};
    cost.add(lower[i], upper[i], slope[i], own);
  }
  return {piecewise_linear(std::move(cost), std::make_shared<LinearConstraints>(
                                                LinearConstraints{to_sparse(rows), row_lower, row_upper}))};
}

/// For each column, the nearest point of the term's domain, or NaN if rounding defeats the prox.
Matrix nearest_points(const TermHandle& handle, Matrix points) {
  constexpr double overwhelming_metric = 1e30;  // Beside it, only the domain of q counts.
  detail::require_size("a point", points.rows(), handle.term->size());
  const Vector no_gradient = Vector::Zero(points.rows());
  const Vector metric = Vector::Constant(points.rows(), overwhelming_metric);
  Context context(1);
  detail::ProxPoint prox;
  for (auto point : points.colwise()) {
    try {
      prox.compute(*handle.term, {point, no_gradient, metric}, context);
      point = prox.point;
    } catch (const detail::ProxBreakdown&) {
      point.setConstant(std::nan(""));
    }
  }
  return points;
}

}  // namespace

void bind_terms(nb::module_& module) {
  nb::class_<TermHandle>(module, "Term")
      .def("nearest", nearest_points)
      .def("value",
           [](const TermHandle& handle, const Vector& x) {
             detail::require_size("x", x.size(), handle.term->size());
             return handle.term->value(x);
           })
      .def("check", [](const TermHandle& handle, int trials, std::uint64_t seed, double scale) {
        return check_term(*handle.term, {.trials = trials, .seed = seed, .scale = scale});
      });
  module.def("box", [](const Vector& lower, const Vector& upper) { return TermHandle{box(lower, upper)}; });
  module.def("l1", [](const Vector& weight, const Vector& center) { return TermHandle{l1(weight, center)}; });
  module.def("elastic_net", [](const Vector& first, const Vector& second) {
    return TermHandle{elastic_net(first, second)};
  });
  module.def("piecewise_linear", make_piecewise_linear);
  module.def("simplex", [](Index size, double total) { return TermHandle{simplex(size, total)}; });
  module.def("group_norm", [](const std::vector<Index>& sizes, const Vector& weight) {
    return TermHandle{group_norm(sizes, weight)};
  });
  module.def("ball", [](const Vector& center, double radius) { return TermHandle{ball(center, radius)}; });
  module.def("second_order_cone",
             [](Index size, double aperture) { return TermHandle{second_order_cone(size, aperture)}; });
  module.def("block_sum", [](const std::vector<TermHandle>& handles) {
    std::vector<TermPtr> blocks;
    blocks.reserve(handles.size());
    for (const TermHandle& handle : handles) blocks.push_back(handle.term);
    return TermHandle{block_sum(std::move(blocks))};
  });
  module.def("python_term", [](Index size, nb::handle prox, nb::handle value, bool scalar_metric) {
    return TermHandle{std::make_shared<PythonTerm>(size, prox, value, scalar_metric)};
  });
}

}  // namespace semistar::python
