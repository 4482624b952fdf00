#include "market/prices/price_program.hpp"

#include "platform/kernels.hpp"

namespace semistar::detail {

void PriceProgram::add_up(const Array& x) {
  slots.setZero(port_slots() + own_rows);
  double* sums = slots.data();
  const double* amounts = x.data();
  for (const Entry& entry : entries) sums[entry.slot] += entry.value * amounts[entry.amount];
}

void PriceProgram::multiply(const Array& x, Array& rows) {
  add_up(x);
  rows.resize(constant.size());
  rows.head(own_rows) = slots.tail(own_rows);
  const double* ports = slots.data();
  for (const std::vector<GridRow>& of_period : grid_rows) {
    for (const GridRow& grid : of_period) rows[grid.row] = dot(shapes[grid.shape].data(), ports, port_count);
    ports += port_count;
  }
  for (Index k = 0; k < std::ssize(slack_rows); ++k) rows[slack_rows[k]] -= x[stated_amounts() + k];
}

void PriceProgram::find_forces(const Array& y, Array& forces) {
  slots.resize(port_slots() + own_rows);
  slots.head(port_slots()).setZero();
  slots.tail(own_rows) = y.head(own_rows);
  double* ports = slots.data();
  for (const std::vector<GridRow>& of_period : grid_rows) {
    for (const GridRow& grid : of_period)
      add_scaled(y[grid.row], shapes[grid.shape].data(), ports, port_count);
    ports += port_count;
  }
  spread(forces);
  for (Index k = 0; k < std::ssize(slack_rows); ++k) forces[stated_amounts() + k] = -y[slack_rows[k]];
}

Array PriceProgram::sizes_of_terms(const Array& x, const Array& y) const {
  Array terms = cost.abs() + (curvature * x).abs();
  for (const auto& [row, j, value] : entries) terms[j] += std::abs(value * y[row]);
  return terms;
}

void PriceProgram::spread(Array& forces) const {
  resize_large(forces, low.size());
  forces.setZero();
  const double* prices = slots.data();
  double* sums = forces.data();
  for (const Entry& entry : entries) sums[entry.amount] += entry.value * prices[entry.slot];
}

}  // namespace semistar::detail
