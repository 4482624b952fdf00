#include "linear/units.hpp"

namespace semistar::detail {

void find_units(NewtonSystem& jacobian, const Vector& x, const Vector& value, Vector& metric, Vector& unit) {
  const Index size = x.size();
  const Vector root = metric.cwiseSqrt();
  double spread = std::hypot(x.cwiseProduct(root).norm(), value.cwiseQuotient(root).norm()) /
                  std::sqrt(static_cast<double>(size));
  if (!(spread > 0 && spread < infinity)) spread = 1;

  // A row is as large as its terms, and an unknown so large that it changes some row by all of that.
  // Sizes spread from what is not zero, one step a pass.
  unit = x.cwiseAbs();
  Vector rows(size);
  Vector reach(size);
  const auto size_rows = [&] {
    rows = value.cwiseAbs();
    jacobian.for_entries([&](Index i, Index j, double entry) { rows[i] += std::abs(entry) * unit[j]; });
  };
  if (!jacobian.lists_entries()) {
    unit = spread * root.cwiseInverse();
    return;
  }
  size_rows();
  for (int pass = 0; pass < 8 && (pass == 0 || unit.minCoeff() == 0); ++pass) {
    reach.setConstant(infinity);
    jacobian.for_entries([&](Index i, Index j, double entry) {
      if (entry != 0 && rows[i] > 0) reach[j] = std::min(reach[j], rows[i] / std::abs(entry));
    });
    unit = (reach.array() < infinity && unit.array() <= (pass == 0 ? infinity : 0)).select(reach, unit);
    size_rows();
  }
  unit = (unit.array() > 1e-100 && unit.array() < 1e100).select(unit, spread * root.cwiseInverse());
  size_rows();
  metric = (rows.array() > 1e-100 && rows.array() < 1e100).select(rows.cwiseQuotient(unit), metric);
}

}  // namespace semistar::detail
