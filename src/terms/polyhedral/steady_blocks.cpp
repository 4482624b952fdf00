#include "terms/polyhedral/steady_blocks.hpp"

#include "terms/graph.hpp"

namespace semistar::detail {
namespace {

// All relative to the magnitudes that went into the quantity tested.
constexpr double plainly_independent =
    1e-6;                                   // Least squared sine between a working row and the earlier ones.
constexpr double plainly_not_zero = 1e-14;  // A smaller coordinate may be what rounding left of a zero.
constexpr double rounding_of_sum = 2e-15;

constexpr int steady_refinements = 2;  // The second takes out the rounding of the forces.

}  // namespace

void SteadyBlocks::confirm(std::span<const Block> blocks, bool* is_solved) {
  for (const Block& block : blocks) {
    const int size = block.end - block.begin;
    *is_solved = false;
    if (block.is_dense && size <= most_size) {
      if (size != size_) solve_all();
      size_ = size;
      add(block, *is_solved);
    }
    ++is_solved;
  }
  solve_all();
}

void SteadyBlocks::add(const Block& block, bool& is_solved) {
  Member member{&block, &is_solved, {}};
  const int first = layout_.row_at(block.first_row);
  int rows = 0;
  for (int r = first; r < first + block.end_row - block.first_row && rows <= size_; ++r) {
    member.working[rows] = r;
    rows += sides_[r] != 0 ? 1 : 0;
  }
  if (rows > size_) return;
  Batch& batch = waiting_[rows];
  batch.members[batch.count++] = member;
  if (batch.count == lane_count) solve(rows);
}

void SteadyBlocks::solve_all() {
  for (int rows = 0; rows <= size_; ++rows) {
    if (waiting_[rows].count > 0) solve(rows);
  }
}

void SteadyBlocks::solve(int rows) {
  Batch& batch = waiting_[rows];
  margin_.setOnes();
  for (int lane = 0; lane < lane_count; ++lane)
    load(batch.members[std::min(lane, batch.count - 1)], lane, rows);
  solve_without_rows();
  factor(rows);
  for (int pass = 0; pass < steady_refinements; ++pass) refine(rows);
  judge(rows);
  for (int lane = 0; lane < batch.count; ++lane)
    *batch.members[lane].is_solved = margin_[lane] > 0 && deliver(batch.members[lane], lane, rows);
  batch.count = 0;
}

void SteadyBlocks::load(const Member& member, int lane, int rows) {
  static constexpr std::array beyond{-infinity, infinity};
  for (int j = 0, k = member.block->begin; j < size_; ++j, ++k) {
    const Graph graph = cost_.graph(k);
    const int piece = std::min(pieces_[k], last_piece(graph));
    if (piece != pieces_[k]) margin_[lane] = 0;
    x_[j][lane] = input_.x[k];
    gradient_[j][lane] = input_.gradient[k];
    metric_[j][lane] = input_.metric[k];
    entry_[j][lane] = graph[piece];
    low_[j][lane] = *(piece > 0 ? &graph[piece - 1] : &beyond.front());
    high_[j][lane] = *(piece < last_piece(graph) ? &graph[piece + 1] : &beyond.back());
    held_[j][lane] = piece & 1;
  }
  for (int i = 0; i < rows; ++i) {
    const int r = member.working[i];
    const double lower = layout_.constraints.lower[r];
    const double upper = layout_.constraints.upper[r];
    target_[i][lane] = sides_[r] > 0 ? upper : lower;
    side_[i][lane] = lower < upper ? sides_[r] : 0;
    const double* normal = layout_.value + layout_.start[r];
    for (int j = 0; j < size_; ++j) normal_[i][j][lane] = normal[j];
  }
}

// Multiplying by 0 and 1 chooses exactly, and turns what is not finite into NaN.
void SteadyBlocks::solve_without_rows() {
  for (int j = 0; j < size_; ++j) {
    const Lanes is_free = 1 - held_[j];
    softness_[j] = is_free / metric_[j];
    point_[j] = held_[j] * entry_[j] + is_free * x_[j] - (gradient_[j] + entry_[j]) * softness_[j];
    slope_[j] = is_free * entry_[j] + held_[j] * (metric_[j] * (x_[j] - entry_[j]) - gradient_[j]);
    force_[j].setZero();
  }
}

void SteadyBlocks::factor(int rows) {
  ByIndex weighted;
  ByIndex scaled;  // Row i of LD.
  for (int i = 0; i < rows; ++i) {
    for (int j = 0; j < size_; ++j) weighted[j] = softness_[j] * normal_[i][j];
    for (int k = 0; k <= i; ++k) {
      Lanes product = Lanes::Zero();
      for (int j = 0; j < size_; ++j) product += weighted[j] * normal_[k][j];
      Lanes rest = product;
      for (int earlier = 0; earlier < k; ++earlier) rest -= scaled[earlier] * factor_[k][earlier];
      scaled[k] = rest;
      if (k < i) {
        factor_[i][k] = rest * factor_[k][k];
      } else {
        factor_[i][i] = rest.inverse();
        require(rest - plainly_independent * product);
      }
    }
    multiplier_[i].setZero();
  }
}

void SteadyBlocks::find_errors(int rows) {
  for (int i = 0; i < rows; ++i) {
    Lanes sum = Lanes::Zero();
    for (int j = 0; j < size_; ++j) sum += normal_[i][j] * point_[j];
    error_[i] = sum - target_[i];
  }
}

// Moves the multipliers so that the working rows hold.
void SteadyBlocks::refine(int rows) {
  find_errors(rows);
  ByIndex& change = error_;
  for (int i = 0; i < rows; ++i) {
    for (int k = 0; k < i; ++k) change[i] -= factor_[i][k] * change[k];
  }
  for (int i = rows - 1; i >= 0; --i) {
    change[i] *= factor_[i][i];
    for (int k = i + 1; k < rows; ++k) change[i] -= factor_[k][i] * change[k];
    multiplier_[i] += change[i];
  }
  for (int j = 0; j < size_; ++j) {
    Lanes push = Lanes::Zero();
    for (int i = 0; i < rows; ++i) push += change[i] * normal_[i][j];
    force_[j] += push;
    point_[j] -= softness_[j] * push;
    slope_[j] -= held_[j] * push;
  }
}

void SteadyBlocks::judge(int rows) {
  find_errors(rows);
  for (int i = 0; i < rows; ++i) {
    Lanes terms = Lanes::Zero();
    for (int j = 0; j < size_; ++j) terms += (normal_[i][j] * point_[j]).abs();
    require(rounding_of_sum * terms - error_[i].abs());
    require(side_[i] * multiplier_[i] + (1 - side_[i].abs()));  // An equation's may have either sign.
  }
  Lanes zero_if_finite = Lanes::Zero();
  for (int j = 0; j < size_; ++j) {
    const Lanes is_free = 1 - held_[j];
    const Lanes bounded = is_free * point_[j] + held_[j] * slope_[j];
    require((bounded - low_[j]).min(high_[j] - bounded));
    const Lanes origins = is_free * x_[j].abs() + (gradient_[j].abs() + force_[j].abs()) * softness_[j];
    require(held_[j] + point_[j].abs() - plainly_not_zero * origins);
    zero_if_finite += 0 * (bounded + force_[j]);
  }
  margin_ += zero_if_finite;  // The minima may have dropped a NaN.
}

inline void SteadyBlocks::require(const Lanes& positive) { margin_ = margin_.min(positive); }

// Returns whether the other rows hold.
bool SteadyBlocks::deliver(const Member& member, int lane, int rows) const {
  const Block& block = *member.block;
  double* point = &output_.point[block.begin];
  for (int j = 0; j < size_; ++j) {
    point[j] = point_[j][lane];
    output_.subgradient[block.begin + j] = slope_[j][lane] + force_[j][lane];
  }
  const int first = layout_.row_at(block.first_row);
  const double* normal = layout_.value + layout_.start[first];
  int broken = 0;
  for (int r = first; r < first + block.end_row - block.first_row; ++r, normal += size_) {
    double sum = 0;
    for (int j = 0; j < size_; ++j) sum += normal[j] * point[j];
    const double room = std::min(sum - layout_.constraints.lower[r], layout_.constraints.upper[r] - sum);
    broken |= static_cast<int>(sides_[r] == 0) & static_cast<int>(!(room >= 0));
    output_.multipliers[r] = 0;
  }
  for (int i = 0; i < rows; ++i) output_.multipliers[member.working[i]] = multiplier_[i][lane];
  return broken == 0;
}

}  // namespace semistar::detail
