#include "bindings.hpp"
#include "linear/low_rank_factor.hpp"
#include "semistar/check.hpp"
#include "semistar/sensitivity.hpp"

namespace semistar::python {
namespace {

struct JacobianHandle {
  Jacobian jacobian;
};

struct MapHandle {
  MapPtr map;
};

using AnyMatrix = nb::ndarray<const double, nb::ndim<2>, nb::device::cpu>;

/// One pass from any layout, in strips of rows that stay in the cache. `scale` may multiply the columns.
Matrix copy_of(const AnyMatrix& array, const Vector& scale = {}) {
  Matrix matrix(array.shape(0), array.shape(1));
  const Index stride = array.stride(0);
  const Index strip = stride == 1 ? matrix.rows() : 256;
  for (Index first = 0; first < matrix.rows(); first += strip) {
    const Index end = std::min(first + strip, matrix.rows());
    for (Index j = 0; j < matrix.cols(); ++j) {
      const double* from = array.data() + j * array.stride(1);
      const double factor = j < scale.size() ? scale[j] : 1;
      double* to = matrix.col(j).data();
      for (Index i = first; i < end; ++i) to[i] = factor * from[i * stride];
    }
  }
  return matrix;
}

/// A factor that is contiguous keeps its layout. One that cannot change is not even copied.
detail::BorrowedLowRank symmetric_low_rank(Vector diagonal, const AnyMatrix& left, Vector scale,
                                           bool is_read_only) {
  const auto rows = static_cast<Index>(left.shape(0));
  const bool is_by_rows = left.stride(1) == 1 && left.stride(0) == scale.size();
  const bool is_contiguous = is_by_rows || (left.stride(0) == 1 && left.stride(1) == rows);
  if (is_contiguous && is_read_only)  // The array takes the GIL itself when it is dropped.
    return {std::move(diagonal),
            {left.data(), rows, is_by_rows, std::move(scale)},
            std::make_shared<AnyMatrix>(left)};
  const auto copy = std::make_shared<Matrix>(is_by_rows ? Matrix(Matrix::Map(left.data(), scale.size(), rows))
                                                        : copy_of(left));
  return {std::move(diagonal), {copy->data(), rows, is_by_rows, std::move(scale)}, copy};
}

JacobianHandle low_rank(Vector diagonal, const AnyMatrix& left, const std::optional<AnyMatrix>& right,
                        const Vector& weights, bool is_read_only) {
  if (!right && (weights.array() >= 0).all())
    return {MatrixFree{symmetric_low_rank(std::move(diagonal), left, weights.cwiseSqrt(), is_read_only)}};
  return {DiagonalPlusLowRank{std::move(diagonal), copy_of(left, weights), copy_of(right.value_or(left))}};
}

Function to_function(nb::handle function) {
  if (function.is_none()) return {};
  return [held = share(function)](const Vector& x) {
    const nb::gil_scoped_acquire gil;
    return nb::cast<Vector>((*held)(Vector(x)));  // A copy, which the function may keep or change.
  };
}

MapHandle function_map(nb::handle f, nb::handle jacobian) {
  if (jacobian.is_none()) return {make_map(to_function(f))};
  return {make_map(to_function(f), [held = share(jacobian)](const Vector& x) {
    const nb::gil_scoped_acquire gil;
    const nb::object handle = (*held)(Vector(x));
    return std::move(nb::cast<JacobianHandle&>(handle).jacobian);
  })};
}

nb::dict solve_problem(const MapHandle& map, const TermHandle& term, const Vector& start,
                       const nb::dict& keywords) {
  const Options options = options_from(keywords);
  return to_dict(interruptibly([&] { return solve({map.map, term.term}, start, options); }));
}

}  // namespace

Options options_from(const nb::dict& keywords) {
  Options options{.method = method_from_string(nb::cast<std::string>(keywords["method"])),
                  .fallback = method_from_string(nb::cast<std::string>(keywords["fallback"])),
                  .tolerance = nb::cast<double>(keywords["tol"]),
                  .max_iterations = nb::cast<std::optional<int>>(keywords["maxiter"]),
                  .time_limit = nb::cast<double>(keywords["time_limit"]),
                  .threads = nb::cast<int>(keywords["threads"]),
                  .paper = nb::cast<bool>(keywords["paper"])};
  const nb::object callback = keywords["callback"];
  if (callback.is_none()) return options;
  options.callback = [held = share(callback)](const Iteration& now, const Vector& x) {
    const nb::gil_scoped_acquire gil;
    return nb::cast<bool>((*held)(to_tuple(now), Vector(x)));
  };
  return options;
}

nb::dict to_dict(const Result& result) {
  nb::list history;
  for (const Iteration& now : result.history) history.append(to_tuple(now));
  nb::dict seconds;
  seconds["function"] = result.seconds.function;
  seconds["jacobian"] = result.seconds.jacobian;
  seconds["prox"] = result.seconds.prox;
  seconds["linear"] = result.seconds.linear;
  seconds["total"] = result.seconds.total;
  nb::dict fields;
  fields["x"] = Vector(result.x);
  fields["status"] = to_string(result.status);
  fields["message"] = result.message;
  fields["residual"] = result.residual;
  fields["multipliers"] = Vector(result.multipliers);
  fields["nit"] = result.iterations;
  fields["history"] = history;
  fields["seconds"] = seconds;
  return fields;
}

void bind_solve(nb::module_& module) {
  const nb::class_<JacobianHandle> jacobian_class(module, "Jacobian");
  module.def("dense", [](const AnyMatrix& matrix) { return JacobianHandle{copy_of(matrix)}; });
  module.def("sparse", [](const CompressedMatrix& matrix) { return JacobianHandle{to_sparse(matrix)}; });
  module.def("low_rank", low_rank, nb::arg(), nb::arg(), nb::arg().none(), nb::arg(), nb::arg());
  module.def("totals", [](Vector diagonal, Vector weight, Eigen::VectorXi group, Index groups) {
    return JacobianHandle{
        DiagonalPlusTotals{std::move(diagonal), std::move(weight), std::move(group), groups}};
  });
  module.def(
      "matrix_free",
      [](nb::handle multiply, nb::handle transposed, nb::handle preconditioner) {
        MatrixFree products;
        products.multiply = to_function(multiply);
        products.multiply_transposed = to_function(transposed);
        products.apply_preconditioner = to_function(preconditioner);
        return JacobianHandle{std::move(products)};
      },
      nb::arg(), nb::arg(), nb::arg().none());

  nb::class_<MapHandle>(module, "Map").def("check", [](const MapHandle& handle, const Vector& x) {
    const JacobianCheck found = check_jacobian(*handle.map, x);
    return nb::make_tuple(found.passed, found.row, found.column, found.given, found.estimate, found.message);
  });
  module.def("function_map", function_map, nb::arg(), nb::arg().none());
  module.def("pattern_map", [](nb::handle f, const CompressedMatrix& pattern) {
    return MapHandle{make_map(to_function(f), to_sparse(pattern))};
  });
  module.def("affine_map", [](JacobianHandle& matrix, const Vector& offset) {
    return MapHandle{affine_map(std::move(matrix.jacobian), offset)};
  });
  module.def("solve", solve_problem);

  nb::class_<Sensitivity>(module, "Sensitivity")
      .def("forward",
           [](Sensitivity& self, const Vector& df) { return watched([&] { return self.forward(df); }); })
      .def("reverse", [](Sensitivity& self,
                         const Vector& weight) { return watched([&] { return self.reverse(weight); }); })
      .def("regularity", [](const Sensitivity& self) { return to_string(self.regularity()); });
  module.def("sensitivity", [](const MapHandle& map, const TermHandle& term, const Vector& x) {
    return watched([&] { return Sensitivity({map.map, term.term}, x); });
  });
}

}  // namespace semistar::python
