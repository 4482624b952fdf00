#include "terms/polyhedral/block_solver.hpp"

#include <algorithm>
#include <functional>
#include <numeric>

#include "terms/polyhedral/emptiness.hpp"
#include "terms/polyhedral/steady_blocks.hpp"

namespace semistar::detail {
namespace {

constexpr Index shortest_slow_run = 6;  // On shorter ones, pivots are as quick as `Chain`.
constexpr Index blocks_in_cache = 256;  // Small ones, between the two passes over them.

void solve_afresh(DenseProx problem, DualActiveSet& solver, const std::function<Index(Index)>& row_number) {
  std::fill_n(problem.sides, problem.row_count, 0);
  problem.takes_shortcuts = false;
  if (solver.solve(problem) == DualActiveSet::Outcome::solved) return;
  std::optional<std::vector<Index>> conflict = prove_empty(problem, solver);
  if (!conflict) throw ProxBreakdown("rounding errors defeated the projection onto the constraints");
  for (Index& row : *conflict) row = row_number(row);
  throw_empty(std::move(*conflict));
}

/// `row_number` turns a row of the dense problem into one of the term.
template <class RowNumber>
void solve_dense(const DenseProx& problem, DualActiveSet& solver, const RowNumber& row_number) {
  if (solver.solve(problem) != DualActiveSet::Outcome::solved) solve_afresh(problem, solver, row_number);
}

}  // namespace

void BlockSolver::solve_part(Index part, const SubspaceSlot& slot) const {
  Index done = layout_.parts[part].coordinate;
  SteadyBlocks steady(cost_, layout_, input_, output_, memory_.pieces.data(), memory_.sides.data());
  const Index end = layout_.parts[part + 1].block;
  for (Index first = layout_.parts[part].block; first < end; first += blocks_in_cache) {
    const std::span blocks(&layout_.blocks[first], std::min(blocks_in_cache, end - first));
    std::array<bool, blocks_in_cache> is_solved{};
    if (memory_.has_working_sets) steady.confirm(blocks, is_solved.data());
    for (const Block& block : blocks) {
      if (done < block.begin) separable_prox(cost_, done, block.begin, input_, output_, memory_.pieces);
      if (!is_solved[&block - blocks.data()]) solve_block(block);
      describe(block, slot);
      done = block.end;
    }
  }
  separable_prox(cost_, done, layout_.parts[part + 1].coordinate, input_, output_, memory_.pieces);
}

void BlockSolver::solve_block(const Block& block) const {
  const int first = layout_.row_at(block.first_row);
  const int count = block.end_row - block.first_row;
  const int width = block.end - block.begin;
  if (!block.is_dense) return solve_sparse_block(block);
  DenseProx problem = coordinates(block.begin, block.end);
  problem.row_count = count;
  std::vector<RowSegment>& rows = scratch_.rows;
  rows.resize(count);
  for (int k = 0; k < count; ++k) rows[k] = {layout_.value + layout_.start[first + k], 0, width};
  problem.rows = rows.data();
  problem.has_full_rows = layout_.start[first + count] + spare_entries <= layout_.start[layout_.row_count()];
  problem.lower = &layout_.constraints.lower[first];
  problem.upper = &layout_.constraints.upper[first];
  problem.sides = &memory_.sides[first];
  problem.multipliers = &output_.multipliers[first];
  solve_dense(problem, *scratch_.solver, [first](Index k) { return first + k; });
}

// Only rows that were working or are violated take part.
void BlockSolver::solve_sparse_block(const Block& block) const {
  std::vector<int>& rows = scratch_.block_rows;
  const Index count = block.end_row - block.first_row;
  rows.resize(count);
  for (Index k = 0; k < count; ++k) rows[k] = layout_.row_at(block.first_row + k);
  const std::span pieces(&memory_.pieces[block.begin], block.end - block.begin);
  if (block.is_chain) scratch_.earlier_pieces.assign(pieces.begin(), pieces.end());
  std::int8_t& is_restless = memory_.is_restless[&block - layout_.blocks.data()];
  bool has_guessed = block.is_chain && is_restless != 0;
  if (has_guessed) guess_on_chain(block);
  solve_from_sides(block);
  while (const Index violated = find_violated_rows()) {
    heed_limits();
    if (!has_guessed && is_worth_a_guess(block, violated)) {
      has_guessed = true;
      guess_on_chain(block);
      solve_from_sides(block);
    } else {
      solve_runs(block.end, block.end);
    }
  }
  if (!block.is_chain) return;
  const Index moved = std::transform_reduce(pieces.begin(), pieces.end(), scratch_.earlier_pieces.begin(),
                                            Index{0}, std::plus(), std::not_equal_to());
  // As Newton steps converge, the next call will move about half as many.
  is_restless = static_cast<std::int8_t>(is_worth_a_guess(block, moved / 2));
}

// Each change of the working set takes a few pivots, and each of those passes over its run.
bool BlockSolver::is_worth_a_guess(const Block& block, Index changes) const {
  const Index cost_of_guess = block.end - block.begin;
  if (!block.is_chain || changes * std::ssize(scratch_.interest) < cost_of_guess) return false;
  Index longest = 0;
  Index run = 0;
  for (const Interest interest : scratch_.interest) {
    run = interest == Interest::ignored ? 0 : run + 1;
    longest = std::max(longest, run);
  }
  return changes * (longest - shortest_slow_run) >= cost_of_guess;
}

void BlockSolver::guess_on_chain(const Block& block) const {
  scratch_.chosen = scratch_.block_rows;
  scratch_.chain.guess(with_chosen_rows(block.begin, block.end));
  for (Index k = 0; k < std::ssize(scratch_.chosen); ++k)
    memory_.sides[scratch_.chosen[k]] = scratch_.sides[k];
}

// With the rows that have a side.
void BlockSolver::solve_from_sides(const Block& block) const {
  const std::vector<int>& rows = scratch_.block_rows;
  scratch_.interest.resize(rows.size());
  for (std::size_t k = 0; k < rows.size(); ++k) {
    scratch_.interest[k] = memory_.sides[rows[k]] != 0 ? Interest::fresh : Interest::ignored;
    output_.multipliers[rows[k]] = 0;
  }
  solve_runs(block.begin, block.end);
}

// The rows of interest fall into independent runs, such as the hours in which a ramp limit binds. Each run
// with a fresh row is solved as a small dense problem, and so are the coordinates of [done, last) between.
void BlockSolver::solve_runs(Index done, Index last) const {
  const std::vector<int>& rows = scratch_.block_rows;
  for (std::size_t k = 0; k < rows.size();) {
    if (scratch_.interest[k] == Interest::ignored) {
      ++k;
      continue;
    }
    const int begin = layout_.first_column(rows[k]);
    int end = begin + 1;
    bool is_fresh = false;
    scratch_.chosen.clear();
    for (; k < rows.size() && layout_.first_column(rows[k]) < end; ++k) {
      if (scratch_.interest[k] == Interest::ignored) continue;
      is_fresh = is_fresh || scratch_.interest[k] == Interest::fresh;
      scratch_.interest[k] = Interest::settled;
      scratch_.chosen.push_back(rows[k]);
      end = std::max(end, layout_.end_column(rows[k]));
    }
    separable_prox(cost_, done, begin, input_, output_, memory_.pieces);
    done = std::max<Index>(done, end);
    if (is_fresh) solve_chosen_rows(begin, end);
  }
  separable_prox(cost_, done, last, input_, output_, memory_.pieces);
}

Index BlockSolver::find_violated_rows() const {
  Index count = 0;
  for (std::size_t k = 0; k < scratch_.block_rows.size(); ++k) {
    if (scratch_.interest[k] != Interest::ignored || holds(scratch_.block_rows[k], output_.point)) continue;
    scratch_.interest[k] = Interest::fresh;
    ++count;
  }
  return count;
}

bool BlockSolver::holds(int r, const VectorRef& point) const {
  double sum = 0;
  for (int e = layout_.start[r]; e < layout_.start[r + 1]; ++e)
    sum += layout_.value[e] * point[layout_.column[e]];
  return sum >= layout_.constraints.lower[r] && sum <= layout_.constraints.upper[r];
}

void BlockSolver::solve_chosen_rows(int begin, int end) const {
  solve_dense(with_chosen_rows(begin, end), *scratch_.solver, [&](Index k) { return scratch_.chosen[k]; });
  for (Index k = 0; k < std::ssize(scratch_.chosen); ++k) {
    memory_.sides[scratch_.chosen[k]] = scratch_.sides[k];
    output_.multipliers[scratch_.chosen[k]] = scratch_.multipliers[k];
  }
}

// Its rows, sides and multipliers are copies in the scratch.
DenseProx BlockSolver::with_chosen_rows(int begin, int end) const {
  const Index count = std::ssize(scratch_.chosen);
  Index stored = 0;
  for (const int r : scratch_.chosen) stored += layout_.end_column(r) - layout_.first_column(r);
  scratch_.values.assign(stored, 0.0);
  double* values = scratch_.values.data();
  scratch_.rows.resize(count);
  scratch_.lower.resize(count);
  scratch_.upper.resize(count);
  scratch_.multipliers.resize(count);
  scratch_.sides.resize(count);
  for (Index k = 0; k < count; ++k) {
    const int r = scratch_.chosen[k];
    for (int e = layout_.start[r]; e < layout_.start[r + 1]; ++e)
      values[layout_.column[e] - layout_.first_column(r)] = layout_.value[e];
    scratch_.rows[k] = {values, layout_.first_column(r) - begin, layout_.end_column(r) - begin};
    values += layout_.end_column(r) - layout_.first_column(r);
    scratch_.lower[k] = layout_.constraints.lower[r];
    scratch_.upper[k] = layout_.constraints.upper[r];
    scratch_.sides[k] = memory_.sides[r];
  }
  DenseProx problem = coordinates(begin, end);
  problem.row_count = count;
  problem.rows = scratch_.rows.data();
  problem.lower = scratch_.lower.data();
  problem.upper = scratch_.upper.data();
  problem.sides = scratch_.sides.data();
  problem.multipliers = scratch_.multipliers.data();
  return problem;
}

// A dense problem on coordinates [begin, end), as yet without rows.
DenseProx BlockSolver::coordinates(int begin, int end) const {
  std::vector<Graph>& graphs = scratch_.graphs;
  graphs.resize(end - begin);
  for (int j = begin; j < end; ++j) graphs[j - begin] = cost_.graph(j);
  return {.size = end - begin,
          .graphs = graphs.data(),
          .x = input_.x.data() + begin,
          .gradient = input_.gradient.data() + begin,
          .metric = input_.metric.data() + begin,
          .pieces = &memory_.pieces[begin],
          .point = &output_.point[begin],
          .subgradient = &output_.subgradient[begin]};
}

// Theorem 7.1: W is zero on the knots and orthogonal to the working rows.
void BlockSolver::describe(const Block& block, const SubspaceSlot& slot) const {
  std::vector<int>& free = scratch_.free;
  free.resize(block.end - block.begin);
  std::uint8_t* fixed = slot.subspace->fixed.data() + slot.offset;
  Index free_count = 0;
  for (int j = block.begin; j < block.end; ++j) {  // Which are on knots is too random for a branch.
    const int held = memory_.pieces[j] & 1;
    fixed[j] = static_cast<std::uint8_t>(held);
    free[free_count] = j - block.begin;
    free_count += 1 - held;
  }
  std::vector<int>& working = scratch_.chosen;
  working.resize(block.end_row - block.first_row);
  Index working_count = 0;
  for (int k = block.first_row; k < block.end_row; ++k) {
    working[working_count] = layout_.row_at(k);
    working_count += memory_.sides[layout_.row_at(k)] != 0 ? 1 : 0;
  }
  if (working_count == free_count) {
    std::fill(fixed + block.begin, fixed + block.end, 1);
    return;
  }
  RowSet& rows = rows_of(slot);
  for (const int r : std::span(working).first(working_count)) {
    if (block.is_dense) {
      rows.add_entries(slot.offset + block.begin, std::span(free).first(free_count),
                       layout_.value + layout_.start[r]);
    } else {
      for (int e = layout_.start[r]; e < layout_.start[r + 1]; ++e) {
        if (fixed[layout_.column[e]] == 0) rows.add_entry(slot.offset + layout_.column[e], layout_.value[e]);
      }
    }
    rows.end_row(0);
  }
}

}  // namespace semistar::detail
