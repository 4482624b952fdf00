#include "market/prices/sparse_prices.hpp"

#include "linear/sparse/pattern.hpp"
#include "linear/sparse/sweep_order.hpp"

namespace semistar::detail {
namespace {

constexpr Index most_pairs = 12;  // For each entry of A.

// These give dependent rows a pivot, and keep prices that nothing decides from drifting. Refinement makes up
// for them.
constexpr double least_softness = 1e-8;
constexpr double pivot_lift = 1e-13;  // Of the diagonal. It leaves each solve three digits.

}  // namespace

bool SparsePrices::suits(const PriceProgram& program) {
  Index products = 0;
  for (int j = 0; j < program.stated_amounts(); ++j) {
    const Index count = program.is_capacity(j) ? 0 : program.first_entry[j + 1] - program.first_entry[j];
    products += count * (count - 1) / 2;
  }
  return products <= most_pairs * std::ssize(program.entries);
}

// Calls `body(i, k, value)` for each term of an entry above the diagonal.
template <class Body>
void SparsePrices::for_products(const Responses& responses, const Body& body) const {
  const PriceProgram& p = program_;
  for (int j = 0; j < p.stated_amounts(); ++j) {
    const PriceProgram::Entry* begin = p.entries.data() + p.first_entry[j];
    const PriceProgram::Entry* end = p.entries.data() + p.first_entry[j + 1];
    const bool is_capacity = p.is_capacity(j);
    if (is_capacity || p.is_tied(j)) {
      const double share = is_capacity ? 1 : responses.to_capacity[j];
      for (const auto* e = begin; e != end; ++e) body(p.capacity_of[j], border_ + e->slot, share * e->value);
    }
    for (const auto* e = begin; e != end && !is_capacity; ++e) {
      const double scaled = responses.own[j] * e->value;
      for (const auto* f = begin; f != e; ++f) body(border_ + f->slot, border_ + e->slot, scaled * f->value);
    }
  }
}

SparsePrices::SparsePrices(const PriceProgram& program, const Context& context)
    : program_(program), border_(static_cast<int>(program.capacities.size())), factor_(context) {
  const int size = border_ + program.own_rows;
  const Responses any{Array::Zero(program.low.size()), Array::Zero(program.low.size()), {}};
  std::vector<Eigen::Triplet<double>> places;
  for_products(any, [&](int i, int k, double /*value*/) { places.emplace_back(i, k, 0); });
  SparseMatrix upper(size, size);
  upper.setFromTriplets(places.begin(), places.end());
  SparseMatrix& entries = matrix_.off_diagonal;
  pad(upper, entries, places_);
  places_.clear();
  const int* rows = entries.innerIndexPtr();
  const int* start = entries.outerIndexPtr();
  for (const auto& place : places) {
    const int* found =
        std::lower_bound(rows + start[place.col()], rows + start[place.col() + 1], place.row());
    places_.push_back(static_cast<int>(found - rows));
  }
  mirror_ = mirror_places(entries);
  matrix_.is_symmetric = true;
  matrix_.signs.setOnes(size);
  matrix_.signs.head(border_).setConstant(-1);
  factor_.analyze(entries, choose_order(entries));
}

void SparsePrices::factor(const Responses& responses) {
  const PriceProgram& p = program_;
  matrix_.off_diagonal.coeffs().setZero();
  double* values = matrix_.off_diagonal.valuePtr();
  const int* place = places_.data();
  for_products(responses, [&](int /*i*/, int /*k*/, double value) { values[*place++] += value; });
  matrix_.diagonal.resize(border_ + p.own_rows);
  auto diagonal = matrix_.diagonal.tail(p.own_rows);
  diagonal = p.softness;
  for (const auto& [slot, j, value] : p.entries) diagonal[slot] += responses.own[j] * value * value;
  for (Index k = 0; k < std::ssize(p.slack_rows); ++k)
    diagonal[p.slack_rows[k]] += responses.own[p.stated_amounts() + k];
  scale(responses);
  ++matrix_.edition;
  factor_.factor(matrix_, false);
}

// So that the diagonal is ±1. It also fills the lower triangle.
void SparsePrices::scale(const Responses& responses) {
  const int* start = matrix_.off_diagonal.outerIndexPtr();
  const int* rows = matrix_.off_diagonal.innerIndexPtr();
  double* values = matrix_.off_diagonal.valuePtr();
  Vector& diagonal = matrix_.diagonal;
  scales_.resize(diagonal.size());
  scales_.head(border_) = responses.of_capacities.sqrt();
  diagonal.head(border_).setConstant(-1);
  for (int k = border_; k < diagonal.size(); ++k) {
    const double scale = scales_[k] = 1 / std::sqrt(diagonal[k] + least_softness);
    diagonal[k] = 1 + pivot_lift;
    for (int e = start[k]; rows[e] < k; ++e) values[mirror_[e]] = values[e] *= scale * scales_[rows[e]];
    for (int e = start[k]; rows[e] < border_; ++e) diagonal[rows[e]] -= pivot_lift * values[e] * values[e];
  }
}

void SparsePrices::solve(Array& rows, Array& capacities) {
  right_side_.resize(scales_.size());
  right_side_ << -capacities, rows;
  right_side_.array() *= scales_.array();
  factor_.solve(right_side_, solution_, Side::plain);
  solution_.array() *= scales_.array();
  capacities = solution_.head(border_);
  rows = solution_.tail(rows.size());
}

}  // namespace semistar::detail
