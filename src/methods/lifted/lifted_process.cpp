#include "methods/lifted/lifted_process.hpp"

#include "methods/lifted/lifted_map.hpp"
#include "platform/watch.hpp"

namespace semistar::detail {

std::optional<Status> LiftedProcess::begin() {
  const std::shared_ptr<const LiftedTerm> term = LiftedTerm::of(problem_.term);
  heed_limits();
  engine_.start({lifted_map(problem_.map, term), term}, options_);
  lifted_start_ = term->lifted_point(start_, multipliers_);
  return lifted_.emplace(engine_, lifted_start_, options_).begin();
}

Judgement LiftedProcess::judge(const Result& /*so_far*/) {
  const Judgement verdict = lifted_->judge(lifted_so_far_);
  x_ = lifted_->point().head(start_.size());
  if (verdict.residual < lifted_so_far_.residual || lifted_so_far_.history.empty()) {
    lifted_so_far_.x = lifted_->point();
    lifted_so_far_.residual = verdict.residual;
  }
  return verdict;
}

Move LiftedProcess::step(const Result& so_far) {
  lifted_so_far_.iterations = static_cast<int>(lifted_so_far_.history.size());
  lifted_so_far_.history.push_back(so_far.history.back());
  return lifted_->step(lifted_so_far_);
}

}  // namespace semistar::detail
