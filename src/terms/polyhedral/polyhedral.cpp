#include <fmt/format.h>

#include <algorithm>
#include <functional>
#include <numeric>

#include "core/require.hpp"
#include "platform/memory.hpp"
#include "terms/polyhedral/chain.hpp"
#include "terms/polyhedral/constrained.hpp"
#include "terms/polyhedral/emptiness.hpp"
#include "terms/separable.hpp"

namespace semistar {
namespace detail {
namespace {

/// Rows [first_row, end_row) of some list, which together cover coordinates [begin, end).
struct Block {
  int first_row = 0;
  int end_row = 0;
  int begin = 0;
  int end = 0;
  bool is_dense = true;  ///< Its rows are stored one after the other, and each has all of its coordinates.
  bool is_chain = true;  ///< Its rows are such as `Chain` takes.
};

// When `Chain` is quicker than pivots; both are measured on ramp limits.
constexpr Index passes_in_a_guess = 2;
constexpr Index shortest_slow_run = 6;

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

struct Memory {
  std::vector<int> pieces;
  std::vector<std::int8_t> sides;
  std::vector<std::int8_t> is_restless;  // By block: a chain whose latest call moved many pieces.
  std::vector<Scratch> scratch;
};

class PolyhedralTerm final : public SeparableTerm, public Constrained {
 public:
  PolyhedralTerm(PiecewiseLinear cost, std::shared_ptr<const LinearConstraints> constraints)
      : SeparableTerm(std::move(cost)),
        constraints_(std::move(constraints)),
        start_(constraints_->rows.outerIndexPtr()),
        column_(constraints_->rows.innerIndexPtr()),
        value_(constraints_->rows.valuePtr()) {
    order_rows();
    find_blocks();
    share_out_blocks();
  }

  [[nodiscard]] Index multiplier_count() const override { return constraints_->rows.rows(); }

  [[nodiscard]] SeparableForm form() const override { return {}; }

  void visit_constraints(const Visit& visit, Index first_coordinate, Index first_multiplier) const override {
    visit({*constraints_, first_coordinate, first_multiplier, entanglement_});
  }

  bool bounds(VectorRef& lower, VectorRef& upper) const override {
    SeparableTerm::bounds(lower, upper);
    return false;
  }

  void prox(const ProxInput& input, ProxOutput& output, Context& context) const override {
    for (const int r : empty_rows_) {
      if (constraints_->lower[r] > 0 || constraints_->upper[r] < 0) throw_empty({r});
      output.multipliers[r] = 0;
    }
    auto& memory = context.workspace<Memory>();
    reserve_large(memory.pieces, size());
    memory.pieces.resize(size());
    memory.sides.resize(multiplier_count());
    memory.is_restless.resize(blocks_.size());
    memory.scratch.resize(context.threads());
    for_parts(output.slot, std::ssize(parts_) - 1, context, [&](Index part, SubspaceSlot slot, int thread) {
      Call call{input, output, memory, memory.scratch[thread]};
      Index done = parts_[part].coordinate;
      for (Index b = parts_[part].block; b < parts_[part + 1].block; ++b) {
        const Block& block = blocks_[b];
        if (done < block.begin) separable_prox(done, block.begin, input, output, memory.pieces);
        solve_block(block, call);
        describe(block, memory, call.scratch, slot);
        done = block.end;
      }
      separable_prox(done, parts_[part + 1].coordinate, input, output, memory.pieces);
    });
  }

 private:
  struct Call {
    const ProxInput& input;
    ProxOutput& output;
    Memory& memory;
    Scratch& scratch;
  };

  struct PartStart {
    Index block;
    Index coordinate;
  };

  [[nodiscard]] int first_column(int r) const { return column_[start_[r]]; }
  [[nodiscard]] int end_column(int r) const { return column_[start_[r + 1] - 1] + 1; }

  [[nodiscard]] int row_at(Index position) const {
    return order_.empty() ? static_cast<int>(position) : order_[position];
  }

  void order_rows() {
    bool in_order = true;
    for (int r = 0; r < multiplier_count(); ++r) {
      if (start_[r] == start_[r + 1]) empty_rows_.push_back(r);
      in_order = in_order && empty_rows_.empty() && (r == 0 || first_column(r - 1) <= first_column(r));
    }
    if (in_order) return;
    for (int r = 0; r < multiplier_count(); ++r) {
      if (start_[r] < start_[r + 1]) order_.push_back(r);
    }
    std::stable_sort(order_.begin(), order_.end(),
                     [this](int a, int b) { return first_column(a) < first_column(b); });
  }

  void find_blocks() {
    Entanglement latest;
    for (int k = 0; k < multiplier_count() - std::ssize(empty_rows_); ++k) {
      const int r = row_at(k);
      if (blocks_.empty() || first_column(r) >= blocks_.back().end) {
        blocks_.push_back({k, k, first_column(r), 0});
        latest = {};
      }
      entanglement_.rows = std::max(entanglement_.rows, ++latest.rows);
      if (constraints_->lower[r] == constraints_->upper[r])
        entanglement_.equalities = std::max(entanglement_.equalities, ++latest.equalities);
      const int entries = start_[r + 1] - start_[r];
      blocks_.back().is_chain &=
          entries == 1 || (entries == 2 && end_column(r) - first_column(r) == 2 &&
                           value_[start_[r]] == -value_[start_[r] + 1] && value_[start_[r]] != 0);
      blocks_.back().end_row = k + 1;
      blocks_.back().end = std::max(blocks_.back().end, end_column(r));
    }
    for (Block& block : blocks_) {
      const int first = row_at(block.first_row);
      for (int k = 0; k < block.end_row - block.first_row && block.is_dense; ++k) {
        block.is_dense = row_at(block.first_row + k) == first + k &&
                         start_[first + k + 1] - start_[first + k] == block.end - block.begin;
      }
    }
  }

  /// Cuts the blocks into parts of some tens of microseconds at least, to be run on threads.
  void share_out_blocks() {
    const auto work = [this](const Block& block) {
      const int row = row_at(block.first_row);  // It stands for the others.
      return block.end - block.begin +
             Index{start_[row + 1] - start_[row]} * (block.end_row - block.first_row);
    };
    Index total = 0;
    for (const Block& block : blocks_) total += work(block);
    const Index share = std::max<Index>(8192, total / 128);
    parts_.push_back({0, 0});
    Index pending = 0;
    for (Index b = 0; b + 1 < std::ssize(blocks_); ++b) {
      pending += work(blocks_[b]);
      if (pending < share) continue;
      parts_.push_back({b + 1, blocks_[b].end});
      pending = 0;
    }
    parts_.push_back({std::ssize(blocks_), size()});
  }

  void solve_block(const Block& block, Call& call) const {
    const int first = row_at(block.first_row);
    const int count = block.end_row - block.first_row;
    const int width = block.end - block.begin;
    if (!block.is_dense) return solve_sparse_block(block, call);
    DenseProx problem = coordinates(block.begin, block.end, call);
    problem.row_count = count;
    std::vector<RowSegment>& rows = call.scratch.rows;
    rows.resize(count);
    for (int k = 0; k < count; ++k) rows[k] = {value_ + start_[first + k], 0, width};
    problem.rows = rows.data();
    problem.has_full_rows = start_[first + count] + spare_entries <= start_[multiplier_count()];
    problem.lower = &constraints_->lower[first];
    problem.upper = &constraints_->upper[first];
    problem.sides = &call.memory.sides[first];
    problem.multipliers = &call.output.multipliers[first];
    solve_dense(problem, *call.scratch.solver, [first](Index k) { return first + k; });
  }

  /// Only rows that were working or are violated take part.
  void solve_sparse_block(const Block& block, Call& call) const {
    Scratch& scratch = call.scratch;
    std::vector<int>& rows = scratch.block_rows;
    const Index count = block.end_row - block.first_row;
    rows.resize(count);
    for (Index k = 0; k < count; ++k) rows[k] = row_at(block.first_row + k);
    const std::span pieces(&call.memory.pieces[block.begin], block.end - block.begin);
    if (block.is_chain) scratch.earlier_pieces.assign(pieces.begin(), pieces.end());
    std::int8_t& is_restless = call.memory.is_restless[&block - blocks_.data()];
    bool has_guessed = block.is_chain && is_restless != 0;
    if (has_guessed) guess_on_chain(block, call);
    solve_from_sides(block, call);
    while (const Index violated = find_violated_rows(call)) {
      heed_limits();
      if (!has_guessed && is_worth_a_guess(block, violated, scratch)) {
        has_guessed = true;
        guess_on_chain(block, call);
        solve_from_sides(block, call);
      } else {
        solve_runs(block.end, block.end, call);
      }
    }
    if (!block.is_chain) return;
    const Index moved = std::transform_reduce(pieces.begin(), pieces.end(), scratch.earlier_pieces.begin(),
                                              Index{0}, std::plus(), std::not_equal_to());
    is_restless = static_cast<std::int8_t>(is_worth_a_guess(block, moved, scratch));
  }

  /// Each change of the working set takes a few pivots, and each of those passes over its run.
  static bool is_worth_a_guess(const Block& block, Index changes, const Scratch& scratch) {
    const Index cost_of_guess = passes_in_a_guess * (block.end - block.begin);
    if (!block.is_chain || changes * std::ssize(scratch.interest) < cost_of_guess) return false;
    Index longest = 0;
    Index run = 0;
    for (const Interest interest : scratch.interest) {
      run = interest == Interest::ignored ? 0 : run + 1;
      longest = std::max(longest, run);
    }
    return changes * (longest - shortest_slow_run) >= cost_of_guess;
  }

  void guess_on_chain(const Block& block, Call& call) const {
    call.scratch.chosen = call.scratch.block_rows;
    call.scratch.chain.guess(with_chosen_rows(block.begin, block.end, call));
    for (Index k = 0; k < std::ssize(call.scratch.chosen); ++k)
      call.memory.sides[call.scratch.chosen[k]] = call.scratch.sides[k];
  }

  /// With the rows that have a side.
  void solve_from_sides(const Block& block, Call& call) const {
    const std::vector<int>& rows = call.scratch.block_rows;
    call.scratch.interest.resize(rows.size());
    for (std::size_t k = 0; k < rows.size(); ++k) {
      call.scratch.interest[k] = call.memory.sides[rows[k]] != 0 ? Interest::fresh : Interest::ignored;
      call.output.multipliers[rows[k]] = 0;
    }
    solve_runs(block.begin, block.end, call);
  }

  /// The rows of interest fall into independent runs, such as the hours in which a ramp limit binds. Each run
  /// with a fresh row is solved as a small dense problem, and so are the coordinates of [done, last) between.
  void solve_runs(Index done, Index last, Call& call) const {
    Scratch& scratch = call.scratch;
    const std::vector<int>& rows = scratch.block_rows;
    for (std::size_t k = 0; k < rows.size();) {
      if (scratch.interest[k] == Interest::ignored) {
        ++k;
        continue;
      }
      const int begin = first_column(rows[k]);
      int end = begin + 1;
      bool is_fresh = false;
      scratch.chosen.clear();
      for (; k < rows.size() && first_column(rows[k]) < end; ++k) {
        if (scratch.interest[k] == Interest::ignored) continue;
        is_fresh = is_fresh || scratch.interest[k] == Interest::fresh;
        scratch.interest[k] = Interest::settled;
        scratch.chosen.push_back(rows[k]);
        end = std::max(end, end_column(rows[k]));
      }
      separable_prox(done, begin, call.input, call.output, call.memory.pieces);
      done = std::max<Index>(done, end);
      if (is_fresh) solve_chosen_rows(begin, end, call);
    }
    separable_prox(done, last, call.input, call.output, call.memory.pieces);
  }

  Index find_violated_rows(Call& call) const {
    Scratch& scratch = call.scratch;
    Index count = 0;
    for (std::size_t k = 0; k < scratch.block_rows.size(); ++k) {
      if (scratch.interest[k] != Interest::ignored || holds(scratch.block_rows[k], call.output.point))
        continue;
      scratch.interest[k] = Interest::fresh;
      ++count;
    }
    return count;
  }

  [[nodiscard]] bool holds(int r, const VectorRef& point) const {
    double sum = 0;
    for (int e = start_[r]; e < start_[r + 1]; ++e) sum += value_[e] * point[column_[e]];
    return sum >= constraints_->lower[r] && sum <= constraints_->upper[r];
  }

  void solve_chosen_rows(int begin, int end, Call& call) const {
    Scratch& s = call.scratch;
    solve_dense(with_chosen_rows(begin, end, call), *s.solver, [&](Index k) { return s.chosen[k]; });
    for (Index k = 0; k < std::ssize(s.chosen); ++k) {
      call.memory.sides[s.chosen[k]] = s.sides[k];
      call.output.multipliers[s.chosen[k]] = s.multipliers[k];
    }
  }

  /// Its rows, sides and multipliers are copies in the scratch.
  DenseProx with_chosen_rows(int begin, int end, Call& call) const {
    Scratch& s = call.scratch;
    const Index count = std::ssize(s.chosen);
    Index stored = 0;
    for (const int r : s.chosen) stored += end_column(r) - first_column(r);
    s.values.assign(stored, 0.0);
    double* values = s.values.data();
    s.rows.resize(count);
    s.lower.resize(count);
    s.upper.resize(count);
    s.multipliers.resize(count);
    s.sides.resize(count);
    for (Index k = 0; k < count; ++k) {
      const int r = s.chosen[k];
      for (int e = start_[r]; e < start_[r + 1]; ++e) values[column_[e] - first_column(r)] = value_[e];
      s.rows[k] = {values, first_column(r) - begin, end_column(r) - begin};
      values += end_column(r) - first_column(r);
      s.lower[k] = constraints_->lower[r];
      s.upper[k] = constraints_->upper[r];
      s.sides[k] = call.memory.sides[r];
    }
    DenseProx problem = coordinates(begin, end, call);
    problem.row_count = count;
    problem.rows = s.rows.data();
    problem.lower = s.lower.data();
    problem.upper = s.upper.data();
    problem.sides = s.sides.data();
    problem.multipliers = s.multipliers.data();
    return problem;
  }

  /// A dense problem on coordinates [begin, end), as yet without rows.
  DenseProx coordinates(int begin, int end, Call& call) const {
    std::vector<Graph>& graphs = call.scratch.graphs;
    graphs.resize(end - begin);
    for (int j = begin; j < end; ++j) graphs[j - begin] = cost().graph(j);
    return {.size = end - begin,
            .graphs = graphs.data(),
            .x = call.input.x.data() + begin,
            .gradient = call.input.gradient.data() + begin,
            .metric = call.input.metric.data() + begin,
            .pieces = &call.memory.pieces[begin],
            .point = &call.output.point[begin],
            .subgradient = &call.output.subgradient[begin]};
  }

  /// `row_number` turns a row of the dense problem into one of the term.
  template <class RowNumber>
  static void solve_dense(const DenseProx& problem, DualActiveSet& solver, const RowNumber& row_number) {
    if (solver.solve(problem) != DualActiveSet::Outcome::solved) solve_afresh(problem, solver, row_number);
  }

  static void solve_afresh(const DenseProx& problem, DualActiveSet& solver,
                           const std::function<Index(Index)>& row_number) {
    std::fill_n(problem.sides, problem.row_count, 0);
    if (solver.solve(problem) == DualActiveSet::Outcome::solved) return;
    std::optional<std::vector<Index>> conflict = prove_empty(problem, solver);
    if (!conflict) throw ProxBreakdown("rounding errors defeated the projection onto the constraints");
    for (Index& row : *conflict) row = row_number(row);
    throw_empty(std::move(*conflict));
  }

  /// Theorem 7.1: W is zero on the knots and orthogonal to the working rows.
  void describe(const Block& block, const Memory& memory, Scratch& scratch, const SubspaceSlot& slot) const {
    std::vector<int>& free = scratch.free;
    free.resize(block.end - block.begin);
    std::uint8_t* fixed = slot.subspace->fixed.data() + slot.offset;
    Index free_count = 0;
    for (int j = block.begin; j < block.end; ++j) {  // Which are on knots is too random for a branch.
      const int held = memory.pieces[j] & 1;
      fixed[j] = static_cast<std::uint8_t>(held);
      free[free_count] = j - block.begin;
      free_count += 1 - held;
    }
    std::vector<int>& working = scratch.chosen;
    working.resize(block.end_row - block.first_row);
    Index working_count = 0;
    for (int k = block.first_row; k < block.end_row; ++k) {
      working[working_count] = row_at(k);
      working_count += memory.sides[row_at(k)] != 0 ? 1 : 0;
    }
    if (working_count == free_count) {
      std::fill(fixed + block.begin, fixed + block.end, 1);
      return;
    }
    RowSet& rows = rows_of(slot);
    for (const int r : std::span(working).first(working_count)) {
      if (block.is_dense) {
        rows.add_entries(slot.offset + block.begin, std::span(free).first(free_count), value_ + start_[r]);
      } else {
        for (int e = start_[r]; e < start_[r + 1]; ++e) {
          if (fixed[column_[e]] == 0) rows.add_entry(slot.offset + column_[e], value_[e]);
        }
      }
      rows.end_row(0);
    }
  }

  std::shared_ptr<const LinearConstraints> constraints_;
  const int* start_;
  const int* column_;
  const double* value_;
  std::vector<int> order_;  // Rows by their first column; empty if they come that way.
  std::vector<int> empty_rows_;
  std::vector<Block> blocks_;
  std::vector<PartStart> parts_;
  Entanglement entanglement_;
};

}  // namespace

void throw_empty(std::vector<Index> conflict) {
  constexpr std::size_t most_named = 50;
  std::sort(conflict.begin(), conflict.end());
  const std::span named(conflict.data(), std::min(conflict.size(), most_named));
  const std::string message = fmt::format(
      "no point within the bounds satisfies constraint row{} {}{}", conflict.size() == 1 ? "" : "s",
      fmt::join(named, ", "),
      named.size() < conflict.size() ? fmt::format(" and {} more", conflict.size() - named.size()) : "");
  throw EmptyDomain(message, std::move(conflict));
}

}  // namespace detail

TermPtr piecewise_linear(PiecewiseLinear cost, std::shared_ptr<const LinearConstraints> constraints) {
  using detail::require;
  require(constraints != nullptr, "constraints is null, but must point to constraints");
  const auto& [rows, lower, upper] = *constraints;
  detail::require_size("lower", lower.size(), rows.rows());
  detail::require_size("upper", upper.size(), rows.rows());
  if (rows.rows() == 0) return piecewise_linear(std::move(cost));
  detail::require_size("a row of the constraints", rows.cols(), cost.size());
  for (Index r = 0; r < rows.rows(); ++r) {
    require(lower[r] <= upper[r] && lower[r] < infinity && upper[r] > -infinity,
            "row {} has lower = {} and upper = {}, but needs a number between them", r, lower[r], upper[r]);
  }
  if (!rows.isCompressed()) {
    auto compressed = std::make_shared<LinearConstraints>(*constraints);
    compressed->rows.makeCompressed();
    constraints = std::move(compressed);
  }
  require((constraints->rows.coeffs() * 0.0).sum() == 0, "rows has an entry that is not finite");
  return std::make_shared<detail::PolyhedralTerm>(std::move(cost), std::move(constraints));
}

TermPtr polyhedron(const Matrix& rows, const Vector& lower, const Vector& upper) {
  detail::require(rows.allFinite(), "rows has an entry that is not finite");
  return polyhedron({rows.sparseView(), lower, upper}, Vector::Constant(rows.cols(), -infinity),
                    Vector::Constant(rows.cols(), infinity));
}

TermPtr polyhedron(const LinearConstraints& constraints, const Vector& lower_x, const Vector& upper_x) {
  detail::require_size("lower_x", lower_x.size(), constraints.rows.cols());
  detail::require_size("upper_x", upper_x.size(), constraints.rows.cols());
  PiecewiseLinear cost;
  for (Index j = 0; j < lower_x.size(); ++j) cost.add(lower_x[j], upper_x[j]);
  return piecewise_linear(std::move(cost), std::make_shared<LinearConstraints>(constraints));
}

}  // namespace semistar
