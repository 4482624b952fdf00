#pragma once

#include "methods/inequality_process.hpp"
#include "methods/lifted/lifted_term.hpp"

namespace semistar::detail {

/// Solves a problem on a polyhedron in its lifted form, and shows the loop only x.
class LiftedProcess final : public Process {
 public:
  /// `multipliers` is a guess of the solution's, or empty.
  LiftedProcess(Engine& engine, const Problem& problem, const Vector& start, const Vector& multipliers,
                const Options& options)
      : engine_(engine), problem_(problem), start_(start), multipliers_(multipliers), options_(options) {}

  std::optional<Status> begin() override;
  Judgement judge(const Result& so_far) override;
  Move step(const Result& so_far) override;

  [[nodiscard]] const Vector& point() const override { return x_; }
  [[nodiscard]] double merit() const override { return lifted_->merit(); }
  [[nodiscard]] std::string cause_of(Status failure) const override { return lifted_->cause_of(failure); }
  [[nodiscard]] Index runaway(Status failure) const override { return lifted_->runaway(failure); }

 private:
  Engine& engine_;
  const Problem& problem_;
  const Vector& start_;
  const Vector& multipliers_;
  const Options& options_;
  Vector lifted_start_;
  std::optional<InequalityProcess> lifted_;
  Result lifted_so_far_;  // Its best point has the multipliers too.
  Vector x_;
};

}  // namespace semistar::detail
