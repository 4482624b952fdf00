#include "core/subspace.hpp"

#include <algorithm>
#include <cmath>

#include "core/ranges.hpp"
#include "core/require.hpp"
#include "platform/memory.hpp"

namespace semistar {
namespace {

void add_row(const ProxOutput& output, const ConstVectorRef& row, double compliance) {
  detail::require_size("a term's normal or curvature direction", row.size(), output.point.size());
  detail::RowSet& rows = detail::rows_of(output.slot);
  for (Index i = 0; i < row.size(); ++i) {
    if (row[i] != 0) rows.add_entry(output.slot.offset + i, row[i]);
  }
  rows.end_row(compliance);
}

Index coordinate(const ProxOutput& output, Index i) {
  detail::require(i >= 0 && i < output.point.size(), "a term of size {} named coordinate {}",
                  output.point.size(), i);
  return output.slot.offset + i;
}

}  // namespace

void ProxOutput::fix(Index i) const { slot.subspace->fixed[coordinate(*this, i)] = 1; }

void ProxOutput::add_normal(const ConstVectorRef& normal) const { add_row(*this, normal, 0); }

void ProxOutput::add_curvature(Index i, double amount) const {
  slot.subspace->curvature[coordinate(*this, i)] += amount;
}

void ProxOutput::add_curvature(const ConstVectorRef& direction, double weight) const {
  if (weight != 0) add_row(*this, direction, 1 / weight);
}

namespace detail {

void Subspace::reset(Index size, Context& context, bool flat) {
  fixed.resize(size);
  curvature.resize(flat ? 0 : size);
  for_ranges(context, size, [&](Range r) {
    std::fill_n(fixed.begin() + r.begin, r.size(), 0);
    if (!flat) r(curvature).setZero();
  });
  if (parts.empty()) parts.resize(1);
  for (RowSet& rows : parts) rows.clear();
}

Index Subspace::row_count() const {
  Index count = 0;
  for (const RowSet& rows : parts) count += rows.size();
  return count;
}

bool Subspace::has_derived_subgradient() const {
  return std::any_of(parts.begin(), parts.end(), [](const RowSet& rows) { return rows.derived_subgradient; });
}

void apply_prox(const Term& term, const ProxInput& input, ProxOutput& output, Context& context) {
  if (input.x.size() == 0) return term.prox(input, output, context);
  output.subgradient[0] = std::numeric_limits<double>::quiet_NaN();
  term.prox(input, output, context);
  if (std::isnan(output.subgradient[0])) {
    output.subgradient = -input.gradient - input.metric.cwiseProduct(output.point - input.x);
    rows_of(output.slot).derived_subgradient = true;
  }
}

void ProxPoint::compute(const Term& term, const ProxInput& input, Context& context) {
  resize_large(point, term.size());
  resize_large(subgradient, term.size());
  resize_large(multipliers, term.multiplier_count());
  subspace.reset(term.size(), context, dynamic_cast<const FlatTerm*>(&term) != nullptr);
  ProxOutput output{point, subgradient, multipliers, {&subspace}};
  apply_prox(term, input, output, context);
}

}  // namespace detail
}  // namespace semistar
