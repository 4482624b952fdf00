#pragma once

#include <algorithm>
#include <vector>

namespace semistar::detail {

/// The indices of the `most` largest of `count` scores, largest first.
template <class Score>
std::vector<int> largest(std::size_t count, std::size_t most, const Score& score) {
  std::vector<int> best;
  for (int k = 0; k < static_cast<int>(count); ++k) {
    if (best.size() == most && !(score(k) > score(best.back()))) continue;
    best.insert(std::find_if(best.begin(), best.end(), [&](int other) { return score(k) > score(other); }),
                k);
    if (best.size() > most) best.pop_back();
  }
  return best;
}

}  // namespace semistar::detail
