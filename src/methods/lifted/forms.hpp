#pragma once

#include <vector>

#include "methods/engine/engine.hpp"
#include "methods/loop.hpp"

namespace semistar::detail {

/// How a polyhedron's rows are met: by each prox, or by their multipliers as further unknowns.
enum class Form { direct, lifted };

/// The forms in which the problem is to be tried, in order.
std::vector<Form> choose_forms(const Problem& problem, const Vector& start, Method method,
                               const Context& context);

/// Runs each of those forms until it gives up.
class FormsProcess final : public Process {
 public:
  /// `multipliers` is a guess of the solution's, or empty.
  FormsProcess(Engine& engine, const Problem& problem, const Vector& start, const Vector& multipliers,
               const Options& options)
      : engine_(engine), problem_(problem), start_(start), multipliers_(multipliers), options_(options) {}

  std::optional<Status> begin() override;
  Judgement judge(const Result& so_far) override { return current_->judge(so_far); }
  Move step(const Result& so_far) override;

  [[nodiscard]] const Vector& point() const override { return current_->point(); }
  [[nodiscard]] double merit() const override { return current_->merit(); }
  [[nodiscard]] std::string cause_of(Status failure) const override { return current_->cause_of(failure); }
  [[nodiscard]] Index runaway(Status failure) const override { return current_->runaway(failure); }

  [[nodiscard]] bool is_lifted() const { return begun_ > 0 && forms_[begun_ - 1] == Form::lifted; }

 private:
  [[nodiscard]] bool has_next() const;
  std::optional<Status> begin_next();

  Engine& engine_;
  const Problem& problem_;
  const Vector& start_;
  const Vector& multipliers_;
  const Options& options_;
  std::vector<Form> forms_;
  std::size_t begun_ = 0;
  std::unique_ptr<Process> current_;
};

}  // namespace semistar::detail
