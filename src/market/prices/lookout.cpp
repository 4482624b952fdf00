#include "market/prices/lookout.hpp"

#include "market/prices/tuning.hpp"
#include "platform/kernels.hpp"

namespace semistar::detail {
namespace {

/// How far the value is inside the range, as a share of half its width, or else of `size`.
double room_in(Interval range, double value, double size) {
  const double half = (range.high - range.low) / 2;
  return std::min(range.high - value, value - range.low) / (half > 0 && half < infinity ? half : size);
}

}  // namespace

double Lookout::own_value(int row) const {
  return program_.slots[program_.port_slots() + row] + program_.constant[row];
}

Interval Lookout::range_of(int t, int line) const {
  const auto [low, high] = reduction_.bounds(reduction_.flow(t, line));
  return {reduction_.weight(t) * low, reduction_.weight(t) * high};
}

// What is out of balance is spread over the ports first, or it would all flow to the root.
const Vector& Lookout::find_flows(int t) {
  double* sums = program_.slots.data() + Index{t} * program_.port_count;
  const auto area_at = [&](int port) { return reduction_.grid.area_of[reduction_.port_nodes[port]]; };
  excess_ = program_.constant.segment(program_.grid_rows[t][0].row, std::ssize(reduction_.grid.roots));
  traded_.setConstant(excess_.size(), std::numeric_limits<double>::min());
  for (int k = 0; k < program_.port_count; ++k) {
    excess_[area_at(k)] += sums[k];
    traded_[area_at(k)] += std::abs(sums[k]);
  }
  excess_ = excess_.cwiseQuotient(traded_.cwiseMax(excess_.cwiseAbs()));
  for (int k = 0; k < program_.port_count; ++k) sums[k] -= excess_[area_at(k)] * std::abs(sums[k]);
  return reduction_.find_flows(reduction_.junction_constants.col(t), sums);
}

void Lookout::wake_line(int t, int line, double flow) {
  const int shape = reduction_.shape_of(line);
  const int row = static_cast<int>(program_.constant.size()) + new_rows_++;
  const double* sums = program_.slots.data() + Index{t} * program_.port_count;
  program_.grid_rows[t].push_back({row, shape, line});
  woken_.push_back(
      {row, range_of(t, line), flow, flow - dot(program_.shapes[shape].data(), sums, program_.port_count)});
}

Array Lookout::wake_near(const Array& x, double margin) {
  forecast_ = 0;
  program_.add_up(x);
  for (const auto& [row, range] : reduction_.ranged) {
    if (program_.awake[row] == 0 &&
        room_in(range, own_value(row), 1 + std::abs(program_.constant[row])) < margin)
      woken_.push_back({row, range, own_value(row), program_.constant[row]});
  }
  for (int t = 0; t < program_.period_count(); ++t) {
    const Vector& flows = find_flows(t);
    const std::vector<PriceProgram::GridRow>& awake = program_.grid_rows[t];
    const double weight = reduction_.weight(t);
    const int first = reduction_.flow(t, 0);
    near_.clear();
    for (const int l : reduction_.grid.lines) {
      if (std::abs(flows[l]) < (1 - margin) * weight * reduction_.safe_flows[l]) continue;
      const double room = room_in(reduction_.bounds(first + l), flows[l] / weight, 1);
      if (room < margin &&
          std::none_of(awake.begin(), awake.end(), [&](const auto& row) { return row.line == l; }))
        near_.emplace_back(room, l);
    }
    forecast_ += std::pow(awake.size() + near_.size(), 2) * program_.port_count;
    std::sort(near_.begin(), near_.end());
    near_.resize(std::min<std::size_t>(near_.size(), price_tuning::first_lines + awake.size() / 2));
    for (const auto& [room, l] : near_) wake_line(t, l, flows[l]);
  }
  return add_slacks();
}

Array Lookout::wake_priced(const Array& x, const std::vector<int>& lines, const Array& y) {
  program_.add_up(x);
  if (!lines.empty()) {
    const Vector& flows = find_flows(0);
    for (const int l : lines) wake_line(0, l, flows[l]);
  }
  for (const auto& [row, range] : reduction_.ranged) {
    if (y[row] != 0) woken_.push_back({row, range, own_value(row), program_.constant[row]});
  }
  return add_slacks();
}

Array Lookout::wake_all(const Array& x) {
  program_.add_up(x);
  for (const auto& [row, range] : reduction_.ranged) {
    if (program_.awake[row] == 0) woken_.push_back({row, range, own_value(row), program_.constant[row]});
  }
  return add_slacks();
}

Array Lookout::add_slacks() {
  const Index count = std::ssize(woken_);
  Array values(count);
  if (count == 0) return values;
  const Index first = program_.low.size();
  for (Array* column : {&program_.low, &program_.high, &program_.cost, &program_.curvature})
    extend(*column, first + count);
  for (Array* column : {&program_.constant, &program_.softness, &program_.awake})
    extend(*column, column->size() + new_rows_);
  for (Index k = 0; k < count; ++k) {
    const auto& [row, range, value, constant] = woken_[k];
    program_.low[first + k] = range.low;
    program_.high[first + k] = range.high;
    program_.constant[row] = constant;
    program_.awake[row] = 1;
    program_.slack_rows.push_back(row);
    values[k] = value;
  }
  woken_.clear();
  new_rows_ = 0;
  return values;
}

}  // namespace semistar::detail
