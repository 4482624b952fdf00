#pragma once

#include "terms/polyhedral/blocks.hpp"
#include "terms/polyhedral/chain.hpp"
#include "terms/separable.hpp"

namespace semistar::detail {

/// One thread's share of a prox on a polyhedron. It turns blocks into problems for `DualActiveSet`.
class BlockSolver {
 public:
  enum class Interest : std::int8_t { ignored, settled, fresh };

  struct alignas(64) Scratch {
    std::unique_ptr<DualActiveSet> solver = make_dual_active_set();
    Chain chain;
    std::vector<Graph> graphs;
    std::vector<int> block_rows;
    std::vector<int> free;
    std::vector<int> chosen;  // Rows that are copied into the dense problem below.
    std::vector<double> values;
    std::vector<RowSegment> rows;
    std::vector<double> lower;
    std::vector<double> upper;
    std::vector<double> multipliers;
    std::vector<std::int8_t> sides;
    std::vector<Interest> interest;
    std::vector<int> earlier_pieces;
  };

  /// What lasts from one prox to the next.
  struct Memory {
    std::vector<int> pieces;
    std::vector<std::int8_t> sides;
    std::vector<std::int8_t> is_restless;  // By block: a chain whose latest call moved many pieces.
    std::vector<Scratch> scratch;
    bool has_working_sets = false;
  };

  BlockSolver(const PiecewiseLinear& cost, const Blocks& layout, const ProxInput& input, ProxOutput& output,
              Memory& memory, int thread)
      : cost_(cost),
        layout_(layout),
        input_(input),
        output_(output),
        memory_(memory),
        scratch_(memory.scratch[thread]) {}

  void solve_part(Index part, const SubspaceSlot& slot) const;

 private:
  void solve_block(const Block& block) const;
  void solve_sparse_block(const Block& block) const;
  [[nodiscard]] bool is_worth_a_guess(const Block& block, Index changes) const;
  void guess_on_chain(const Block& block) const;
  void solve_from_sides(const Block& block) const;
  void solve_runs(Index done, Index last) const;
  [[nodiscard]] Index find_violated_rows() const;
  [[nodiscard]] bool holds(int r, const VectorRef& point) const;
  void solve_chosen_rows(int begin, int end) const;
  [[nodiscard]] DenseProx with_chosen_rows(int begin, int end) const;
  [[nodiscard]] DenseProx coordinates(int begin, int end) const;
  void describe(const Block& block, const SubspaceSlot& slot) const;

  const PiecewiseLinear& cost_;
  const Blocks& layout_;
  const ProxInput& input_;
  ProxOutput& output_;
  Memory& memory_;
  Scratch& scratch_;
};

}  // namespace semistar::detail
