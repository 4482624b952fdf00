#pragma once

#include "methods/certificate/certificate.hpp"
#include "methods/stepper.hpp"

namespace semistar::detail {

inline bool is_splitting(Method method) {
  return method == Method::forward_backward || method == Method::douglas_rachford ||
         method == Method::projection;
}

inline bool is_first_order(Method method) { return is_splitting(method) || method == Method::golden_ratio; }

/// A variational inequality with a method. It decides when to ask the certificate, and when the method must
/// try another way because it is stuck or is running away.
class InequalityProcess final : public Process {
 public:
  InequalityProcess(Engine& engine, const Vector& start, const Options& options);

  std::optional<Status> begin() override;
  Judgement judge(const Result& so_far) override;
  Move step(const Result& so_far) override;

  [[nodiscard]] const Vector& point() const override { return engine_.d(); }
  [[nodiscard]] double merit() const override { return start_.size() == 0 ? 0 : engine_.paper_residual(); }
  [[nodiscard]] std::string cause_of(Status failure) const override;
  [[nodiscard]] Index runaway(Status failure) const override;

 private:
  struct Runaway {
    Index coordinate;
    double value;
    bool had_small_residual;
  };

  [[nodiscard]] bool meets_papers_rule(double residual, const Result& so_far) const;
  [[nodiscard]] Pace pace(double residual, const Result& so_far) const;
  bool take_last_look(const Result& so_far);
  void note_growth();
  void note_runaway(Index coordinate);

  Engine& engine_;
  const Vector& start_;
  const Options& options_;
  StepperPtr stepper_;
  Certificate certificate_;
  Loan value_at_d_;                     // For a first-order method.
  std::optional<Judgement> last_look_;  // If it found a solution.
  Judgement verdict_;                   // Of the latest iterate.
  int idle_steps_ = 0;                  // Since the best point.
  int outward_steps_ = 0;  // With a residual within the tolerance, since the method last changed its way.
  Index outward_coordinate_ = 0;
  int next_examination_ = 0;
  int looks_at_rounding_ = 0;
  int runaways_ = 0;
  std::optional<Runaway> runaway_;
  double first_size_ = 0;
  Move latest_move_;
  bool has_prox_failed_ = false;
};

}  // namespace semistar::detail
