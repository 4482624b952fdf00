#pragma once

#include "linear/sparse/elimination_tree.hpp"

namespace semistar::detail {

/// The columns [first, end). The thin ones come first.
struct ScheduledPart {
  int first;
  int end_of_thin;
  int end;
};

/// Reorders the tree for speed, and splits it into parts. Each but the last is some whole subtrees that fit
/// the cache, and needs nothing of the others. The last, the *top*, is the rest.
///
/// A column is thin if it and all its descendants are short. Thin columns that do not depend on each other
/// stand together, by height. The processor then overlaps them, and foresees their loops.
std::vector<ScheduledPart> schedule(EliminationTree& tree);

}  // namespace semistar::detail
