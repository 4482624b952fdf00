#include "terms/polyhedral/blocks.hpp"

#include <algorithm>

namespace semistar::detail {

Blocks::Blocks(const LinearConstraints& compressed)
    : constraints(compressed),
      start(compressed.rows.outerIndexPtr()),
      column(compressed.rows.innerIndexPtr()),
      value(compressed.rows.valuePtr()) {
  order_rows();
  find_blocks();
  share_out_blocks();
}

void Blocks::order_rows() {
  bool in_order = true;
  for (int r = 0; r < row_count(); ++r) {
    if (start[r] == start[r + 1]) empty_rows.push_back(r);
    in_order = in_order && empty_rows.empty() && (r == 0 || first_column(r - 1) <= first_column(r));
  }
  if (in_order) return;
  for (int r = 0; r < row_count(); ++r) {
    if (start[r] < start[r + 1]) order_.push_back(r);
  }
  std::stable_sort(order_.begin(), order_.end(),
                   [this](int a, int b) { return first_column(a) < first_column(b); });
}

void Blocks::find_blocks() {
  Entanglement latest;
  for (int k = 0; k < row_count() - std::ssize(empty_rows); ++k) {
    const int r = row_at(k);
    if (blocks.empty() || first_column(r) >= blocks.back().end) {
      blocks.push_back({k, k, first_column(r), 0});
      latest = {};
    }
    entanglement.rows = std::max(entanglement.rows, ++latest.rows);
    if (constraints.lower[r] == constraints.upper[r])
      entanglement.equalities = std::max(entanglement.equalities, ++latest.equalities);
    const int entries = start[r + 1] - start[r];
    blocks.back().is_chain &=
        entries == 1 || (entries == 2 && end_column(r) - first_column(r) == 2 &&
                         value[start[r]] == -value[start[r] + 1] && value[start[r]] != 0);
    blocks.back().end_row = k + 1;
    blocks.back().end = std::max(blocks.back().end, end_column(r));
  }
  for (Block& block : blocks) {
    const int first = row_at(block.first_row);
    for (int k = 0; k < block.end_row - block.first_row && block.is_dense; ++k) {
      block.is_dense = row_at(block.first_row + k) == first + k &&
                       start[first + k + 1] - start[first + k] == block.end - block.begin;
    }
  }
}

// Cuts the blocks into parts of some tens of microseconds at least, to be run on threads.
void Blocks::share_out_blocks() {
  const auto work = [this](const Block& block) {
    const int row = row_at(block.first_row);  // It stands for the others.
    return block.end - block.begin + Index{start[row + 1] - start[row]} * (block.end_row - block.first_row);
  };
  Index total = 0;
  for (const Block& block : blocks) total += work(block);
  const Index share = std::max<Index>(8192, total / 128);
  parts.push_back({0, 0});
  Index pending = 0;
  for (Index b = 0; b + 1 < std::ssize(blocks); ++b) {
    pending += work(blocks[b]);
    if (pending < share) continue;
    parts.push_back({b + 1, blocks[b].end});
    pending = 0;
  }
  parts.push_back({std::ssize(blocks), constraints.rows.cols()});
}

}  // namespace semistar::detail
