#pragma once

#include <array>
#include <span>

#include "terms/polyhedral/blocks.hpp"
#include "terms/separable.hpp"

namespace semistar::detail {

/// After the first Newton steps, most blocks keep their working set from one prox to the next. Small dense
/// blocks are solved on that set side by side, in vector lanes and without a branch on any number. A solution
/// counts only if it is plainly optimal, and all that is doubtful is left to `DualActiveSet`.
class SteadyBlocks {
 public:
  /// `pieces` and `sides` are the working sets, by coordinate and by row. Any guess will do.
  SteadyBlocks(const PiecewiseLinear& cost, const Blocks& layout, const ProxInput& input, ProxOutput& output,
               const int* pieces, const std::int8_t* sides)
      : cost_(cost), layout_(layout), input_(input), output_(output), pieces_(pieces), sides_(sides) {}

  /// Tells for each block whether it was solved. The output of the others is arbitrary.
  void confirm(std::span<const Block> blocks, bool* is_solved);

 private:
  static constexpr int most_size = 10;  // Larger blocks fill the lanes by themselves.
  static constexpr int lane_count = 4;
  using Lanes = Eigen::Array<double, lane_count, 1>;
  using ByIndex = std::array<Lanes, most_size>;

  struct Member {
    const Block* block;
    bool* is_solved;
    std::array<int, most_size + 1> working;  // Rows.
  };

  /// Blocks with equally many coordinates and working rows.
  struct Batch {
    int count = 0;
    std::array<Member, lane_count> members;
  };

  void add(const Block& block, bool& is_solved);
  void solve_all();
  void solve(int rows);
  void load(const Member& member, int lane, int rows);
  void solve_without_rows();
  void factor(int rows);
  void find_errors(int rows);
  void refine(int rows);
  void judge(int rows);
  void require(const Lanes& positive);
  [[nodiscard]] bool deliver(const Member& member, int lane, int rows) const;

  const PiecewiseLinear& cost_;
  const Blocks& layout_;
  const ProxInput& input_;
  ProxOutput& output_;
  const int* pieces_;
  const std::int8_t* sides_;
  int size_ = 0;                              // Of the blocks that are waiting.
  std::array<Batch, most_size + 1> waiting_;  // By their working rows.

  // By coordinate, as in `WorkingSet`.
  ByIndex x_, gradient_, metric_, entry_, low_, high_, held_, softness_, point_, slope_, force_;
  // By working row.
  std::array<ByIndex, most_size> normal_;
  std::array<ByIndex, most_size> factor_;  // L of AΓ⁻¹Aᵀ = LDLᵀ, with D⁻¹ on its diagonal.
  ByIndex target_, side_, error_, multiplier_;
  Lanes margin_;  // The least of all that must be positive.
};

}  // namespace semistar::detail
