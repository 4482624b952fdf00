#include <array>

#include "contact/judge.hpp"
#include "contact/path.hpp"
#include "contact/sweeps.hpp"
#include "core/require.hpp"

namespace semistar {
namespace detail {
namespace {

constexpr int least_sweeps = 8;         // In an iteration, whose judgement costs about two.
constexpr int sweeps_in_a_path = 1000;  // They cost about as much as its 20 or 30 Newton steps.
constexpr Index idle_path_steps = 100;  // A path is stuck if so many do not halve the error.
constexpr int most_idle_rounds = 12;    // Then each pair of the settings below has been tried.

// How each round begins its path: with this multiple of the error as the smoothing, and with this pull. A
// weak pull is quickest, and a strong one copes with high friction.
constexpr std::array first_smoothings{10.0, 1000.0, 1.0, 1000.0};
constexpr std::array first_pulls{1e-4, 1e-1, 1e-2};

/// Sweeps while they promise to finish soon, and else follows a path. Where that fails, both are tried again
/// in rounds.
template <int D>
class ContactProcess final : public Process {
 public:
  ContactProcess(ContactSystem& system, const Vector& start, double tolerance)
      : system_(system), tolerance_(tolerance), x_(start.cwiseQuotient(system.reaction_unit())) {}

  std::optional<Status> begin() override {
    for (Index k = 0; k < system_.contacts(); ++k)
      x_.segment<D>(D * k) = approximate_contact<D>(x_.segment<D>(D * k), system_.friction()[k], 0);
    if (system_.free_velocities().isZero(0)) x_.setZero();
    return {};
  }

  Judgement judge(const Result& /*so_far*/) override {
    r_ = x_.cwiseProduct(system_.reaction_unit());
    const Judgement verdict = judge_contacts(system_, r_, tolerance_, u_);
    has_run_away_ = has_run_away_ || verdict.finding == Finding::run_away;
    errors_.push_back(error_ = verdict.residual);
    return verdict;
  }

  Move step(const Result& so_far) override {
    if (is_on_path_ && path_is_stuck() && !begin_round(so_far))
      return failed(has_run_away_ ? Status::diverged : Status::stalled);
    if (!is_on_path_ && !sweeps_pay()) begin_path();
    if (is_on_path_) {
      const double length = path_->step();
      x_ = path_->feasible_point();
      return {Step::smoothing, length};
    }
    if (!sweeps_) sweeps_.emplace(system_);
    Vector y = u_.cwiseQuotient(system_.velocity_unit());
    const int count = std::max(least_sweeps, swept_.back() / 4);
    for (int k = 0; k < count; ++k) {
      heed_limits();
      sweeps_->sweep(x_, y);
    }
    swept_.push_back(swept_.back() + count);
    return {Step::splitting};
  }

  [[nodiscard]] const Vector& point() const override { return r_; }
  [[nodiscard]] double merit() const override { return error_; }

  [[nodiscard]] std::string cause_of(Status /*failure*/) const override {
    return has_run_away_ ? "the reactions grew without bound, as where bodies are forced into each other"
                         : "";
  }

 private:
  /// Judged by their rate over the last few iterations.
  [[nodiscard]] bool sweeps_pay() const {
    constexpr Index window = 4;
    if (system_.is_global() || error_ == infinity) return false;
    if (std::ssize(swept_) <= window) return true;
    if (round_ > 0 && swept_.back() < sweeps_in_a_path) return true;
    const double gain = std::log(errors_.end()[-1 - window] / error_);
    const double needed = (swept_.back() - swept_.end()[-1 - window]) * std::log(error_ / tolerance_) / gain;
    return gain > 0 && needed < sweeps_in_a_path && swept_.back() < 4 * sweeps_in_a_path;
  }

  [[nodiscard]] bool path_is_stuck() const {
    if (std::ssize(errors_) <= idle_path_steps) return false;
    const auto recent = errors_.end() - idle_path_steps;
    return !(*std::min_element(recent, errors_.end()) < 0.5 * *std::min_element(errors_.begin(), recent));
  }

  void begin_path() {
    if (!path_) path_.emplace(system_);
    if (error_ == infinity) x_.setZero();
    path_->begin(x_, std::min(1.0, first_smoothings[round_ % first_smoothings.size()] * error_),
                 first_pulls[round_ % first_pulls.size()]);
    is_on_path_ = true;
    errors_.clear();
  }

  bool begin_round(const Result& so_far) {
    ++round_;
    if (so_far.residual < 0.5 * error_to_beat_) {
      error_to_beat_ = so_far.residual;
      last_good_round_ = round_;
    }
    x_ = so_far.x.cwiseQuotient(system_.reaction_unit());
    errors_.clear();
    judge(so_far);
    swept_ = {0};
    is_on_path_ = false;
    return round_ - last_good_round_ < most_idle_rounds;
  }

  ContactSystem& system_;
  double tolerance_;
  Vector x_;  // In the methods' units.
  Vector r_;
  Vector u_;
  double error_ = infinity;
  std::vector<double> errors_;  // Of this phase.
  std::vector<int> swept_{0};   // Up to each of those.
  std::optional<ContactSweeps<D>> sweeps_;
  std::optional<ContactPath<D>> path_;
  bool is_on_path_ = false;
  bool has_run_away_ = false;
  int round_ = 0;
  int last_good_round_ = 0;
  double error_to_beat_ = infinity;
};

template <int D>
Result run_contacts(ContactSystem& system, const Vector& start, const Options& options) {
  ContactProcess<D> process(system, start, options.tolerance);
  return run_loop(process, start, options, 5'000);
}

ContactResult solve_system(ContactSystem system, const Options& options, const Vector& given_start) {
  const Vector start = given_start.size() > 0 ? given_start : Vector::Zero(system.size());
  require_size("start", start.size(), system.size());
  validate(start, options);
  require(options.method == Method::automatic && !options.paper,
          "contact problems have only the method auto, without the paper's setting");
  ContactResult result;
  static_cast<Result&>(result) =
      (system.dimension() == 2 ? run_contacts<2> : run_contacts<3>)(system, start, options);
  result.velocities = system.velocities_of(result.x);
  result.states = contact_states(system, result.x, result.velocities, options.tolerance);
  if (system.is_global()) result.body_velocities = system.body_velocities_of(result.x);
  return result;
}

}  // namespace
}  // namespace detail

std::string_view to_string(ContactState state) {
  return std::array{"open", "sticking", "slipping"}.at(static_cast<int>(state));
}

Options contact_options() { return {.tolerance = 1e-8}; }

ContactResult solve_contact(const SparseMatrix& delassus, const Vector& free_velocities,
                            const Vector& friction, const Options& options, const Vector& start) {
  return detail::solve_system({delassus, free_velocities, friction}, options, start);
}

ContactResult solve_contact(const ContactBodies& bodies, const Vector& friction, const Options& options,
                            const Vector& start) {
  return detail::solve_system({bodies, friction}, options, start);
}

}  // namespace semistar
