#include "ampl/answer.hpp"

#include <fmt/core.h>

#include "ampl/inspection.hpp"
#include "core/largest.hpp"
#include "platform/stopwatch.hpp"
#include "semistar/solve.hpp"
#include "semistar/terms.hpp"

namespace semistar::ampl {
namespace {

/// Passes a model on to the solver, and remembers where it was last undefined.
class Witness final : public Map {
 public:
  explicit Witness(const Model& model) : model_(model) {}

  bool evaluate(const Vector& x, Vector& value, Context& context) const override {
    const bool defined = model_.evaluate(x, value, context) && value.allFinite();
    if (!defined) last_undefined_ = x;
    return defined;
  }

  void jacobian(const Vector& x, const Vector& value, Jacobian& result, Context& context) const override {
    model_.jacobian(x, value, result, context);
  }

  [[nodiscard]] const Vector& last_undefined() const { return last_undefined_; }

 private:
  const Model& model_;
  mutable Vector last_undefined_;
};

/// Counts the iterates in which each unknown is far beyond its start.
class Runaways {
 public:
  explicit Runaways(const Vector& start)
      : far_(1e6 * (start.cwiseAbs().array() + 1)), count_(Vector::Zero(start.size())), extreme_(count_) {}

  void see(const Vector& x) {
    count_ += (x.cwiseAbs().array() > far_.array()).cast<double>().matrix();
    extreme_ = (x.cwiseAbs().array() > extreme_.cwiseAbs().array()).select(x, extreme_);
  }

  [[nodiscard]] std::string describe(const NlFile& file, const Model& model) const {
    std::vector<int> unknowns = detail::largest(count_.size(), 8, [this](int k) { return count_[k]; });
    std::erase_if(unknowns, [this](int k) { return count_[k] < 3; });
    if (unknowns.empty()) return {};
    return "\nThese variables ran away, so a bound or an equation may be missing: " +
           name_list(unknowns, [&](int k) {
             return fmt::format("{} (to {:.2g})", file.variable_name(model.pairs()[k].variable), extreme_[k]);
           });
  }

 private:
  Vector far_;
  Vector count_;
  Vector extreme_;
};

/// All solves of one model, within one time limit.
class Attempts {
 public:
  Attempts(const NlFile& file, const Model& model, Options options)
      : file_(file), model_(model), options_(std::move(options)) {}

  /// The solution, which meets the side constraints too, or the failure.
  Result solve_model() {
    Result result = solve_from(model_.start(), model_.lower(), model_.upper());
    for (int attempt = 0; result.solved() && !broken_rows(result.x).empty(); ++attempt) {
      const Result other = attempt < most_attempts ? solve_otherwise(attempt, result.x) : Result{};
      if (other.solved() && broken_rows(other.x).empty()) return other;
      if (attempt < most_attempts && other.status != Status::time_limit &&
          other.status != Status::interrupted)
        continue;
      const Inspection inspection(file_, model_, result.x);
      result.status = other.status;
      result.message = fmt::format(
          "{}no solution that was found meets all side constraints and all equations within their variables' "
          "bounds: {}",
          attempt < most_attempts
              ? fmt::format("{}; ",
                            other.status == Status::time_limit ? "reached the time limit" : "interrupted")
              : "",
          name_list(broken_rows(result.x), [&](int row) { return inspection.describe(row); }));
    }
    return result;
  }

  [[nodiscard]] const Vector& last_undefined() const { return witness_->last_undefined(); }

 private:
  static constexpr int most_attempts = 6;

  /// The Newton steps at the end of an interior path are refined as far as rounding allows.
  static bool has_all_digits(const Result& result) {
    const auto is_newton = [](const Iteration& now) { return now.step == Step::newton; };
    const auto before = std::find_if_not(result.history.rbegin(), result.history.rend(), is_newton);
    return before != result.history.rbegin() && before->step == Step::interior;
  }

  [[nodiscard]] std::vector<int> broken_rows(const Vector& x) const {
    return Inspection(file_, model_, x).broken_rows(options_.tolerance);
  }

  [[nodiscard]] double time_left() const { return std::max(0.0, options_.time_limit - watch_.seconds()); }

  Result solve_from(const Vector& start, const Vector& lower, const Vector& upper) {
    const Problem problem{affine_ ? affine_ : witness_, box(lower, upper)};
    Options options = options_;
    if (has_begun_) options.time_limit = time_left();
    has_begun_ = true;
    Result result = solver_.solve(problem, start, options);
    if (!result.solved() || options.method != Method::automatic || has_all_digits(result)) return result;
    // A few more steps usually bring the remaining digits. They count only if they keep the certificate.
    const Result finer = solver_.solve(problem, result.x,
                                       {.tolerance = 1e-6 * options.tolerance,
                                        .max_iterations = 2,
                                        .time_limit = time_left(),
                                        .threads = options.threads});
    const Options confirm{.tolerance = options.tolerance, .max_iterations = 0, .threads = 1};
    if (finer.residual < result.residual && (finer.solved() || solve(problem, finer.x, confirm).solved()))
      result.x = finer.x;
    return result;
  }

  /// A solution with an equation's variable on a bound need not meet the equation. Other attempts drop those
  /// bounds, or start well inside them. They also start on the right side of the side inequalities.
  Result solve_otherwise(int attempt, const Vector& solution) {
    Vector lower = model_.lower();
    Vector upper = model_.upper();
    Vector start = model_.start();
    for (Index k = 0; k < lower.size(); ++k) {
      if (!model_.pairs()[k].is_equation) continue;
      const double inward =
          std::min(std::pow(10, attempt / 2) * (1 + std::abs(start[k])), (upper[k] - lower[k]) / 2);
      if (attempt > 0) start[k] = std::max(lower[k] + inward, std::min(start[k], upper[k] - inward));
      if (attempt % 2 == 1) continue;
      lower[k] = -infinity;
      upper[k] = infinity;
    }
    if (const std::optional<Vector> inside = across_side_rows(solution, std::pow(2.5, attempt)))
      start = *inside;
    Result result = solve_from(start, lower, upper);
    if (!result.solved() ||
        (result.x.array() >= model_.lower().array() && result.x.array() <= model_.upper().array()).all())
      return result;
    return solve_from(result.x.cwiseMax(model_.lower()).cwiseMin(model_.upper()), model_.lower(),
                      model_.upper());
  }

  /// x, moved along the gradient of each broken side constraint by `factor` times the way to its bound.
  [[nodiscard]] std::optional<Vector> across_side_rows(const Vector& x, double factor) const {
    const Inspection inspection(file_, model_, x);
    Vector slopes;
    if (!file_.derivatives(model_.expand(x), slopes)) return {};
    const std::vector<int> unknown_of = model_.unknown_of_variables();
    const auto& entries = file_.entries();
    Vector lengths = Vector::Zero(std::ssize(file_.rows()));
    for (Index e = 0; e < slopes.size(); ++e)
      lengths[entries[e].row] += unknown_of[entries[e].variable] >= 0 ? slopes[e] * slopes[e] : 0;
    Vector pull = Vector::Zero(lengths.size());
    for (const int row : model_.side_rows())
      pull[row] = lengths[row] > 0 ? factor * inspection.excess(row) / lengths[row] : 0;
    Vector moved = x;
    for (Index e = 0; e < slopes.size(); ++e) {
      if (const int k = unknown_of[entries[e].variable]; k >= 0) moved[k] -= pull[entries[e].row] * slopes[e];
    }
    if (moved == x || !moved.allFinite()) return {};
    return moved;
  }

  const NlFile& file_;
  const Model& model_;
  Options options_;
  std::shared_ptr<Witness> witness_ = std::make_shared<Witness>(model_);
  MapPtr affine_ = model_.as_affine();
  Solver solver_;
  detail::Stopwatch watch_;
  bool has_begun_ = false;
};

/// The solver calls the unknowns x[0], x[1] and so on.
std::string with_names(const Result& result, const NlFile& file, const Model& model) {
  if (result.runaway < 0 || result.runaway >= std::ssize(model.pairs())) return result.message;
  return fmt::format("{}; x[{}] is {}", result.message, result.runaway,
                     file.variable_name(model.pairs()[result.runaway].variable));
}

Answer solve_square(const NlFile& file, const Model& model, Options options,
                    const std::function<void(const std::string&)>& log) {
  Runaways runaways(model.start());
  options.callback = [&, given = options.callback](const Iteration& now, const Vector& x) {
    runaways.see(x);
    if (log)
      log(fmt::format("{:5}  {:<9}  {:8.2g}  {:9.2e}  {}", now.number, to_string(now.step), now.step_length,
                      now.residual, Inspection(file, model, x).worst_name()));
    return !given || given(now, x);
  };
  if (log)
    log(
        fmt::format("{} unknowns, after {} lifted variables were substituted out\n iter  step         length "
                    "  residual  worst row",
                    model.start().size(), model.lifted_count()));
  Attempts attempts(file, model, options);
  const Result result = attempts.solve_model();
  const Inspection inspection(file, model, result.x);
  if (result.solved()) {
    const bool is_rounding = inspection.error() > options.tolerance;
    return {Code::solved,
            {},
            fmt::format("solved in {} iteration{}, with residual {:.2g}{}", result.iterations,
                        result.iterations == 1 ? "" : "s", inspection.error(),
                        is_rounding ? fmt::format("; rounding set that limit, above the tolerance of {:.2g}",
                                                  options.tolerance)
                                    : ""),
            model.all_values(result.x)};
  }
  std::string message =
      "not solved: " + with_names(result, file, model) + inspection.worst_rows(options.tolerance);
  if (result.status == Status::bad_start) {
    message += undefined_functions(file, model.expand(model.start()),
                                   "at the start; give the variables start values or bounds");
  } else if (attempts.last_undefined().size() > 0) {
    message += undefined_functions(file, model.expand(attempts.last_undefined()), "at a trial point");
  }
  const bool limit = result.status == Status::iteration_limit || result.status == Status::time_limit ||
                     result.status == Status::interrupted;
  return {limit ? Code::limit : Code::failure,
          {},
          message + runaways.describe(file, model),
          model.all_values(result.x)};
}

std::string side_warning(const NlFile& file, const Model& model) {
  if (model.side_rows().empty()) return {};
  return fmt::format(
      "{} side inequalities or spare equations are paired with no variable, so they are checked but exert no "
      "force: {}",
      model.side_rows().size(), name_list(model.side_rows(), [&](int row) { return file.row_name(row); }));
}

}  // namespace

Options model_options() { return {.tolerance = 1e-6}; }

Answer solve_model(const NlFile& file, Options options, Leniency leniency,
                   const std::function<void(const std::string&)>& log) {
  Vector given(std::ssize(file.variables()));
  std::vector<int> crossed;
  for (int j = 0; j < given.size(); ++j) {
    given[j] = file.variables()[j].start.value_or(0);
    if (!(file.variables()[j].lower <= file.variables()[j].upper)) crossed.push_back(j);
  }
  if (!crossed.empty()) {
    return {Code::infeasible,
            {},
            "infeasible: the lower bound is above the upper for " +
                name_list(crossed, [&](int j) { return file.variable_name(j); }),
            given};
  }
  try {
    const Model model(file, leniency);
    Answer answer = solve_square(file, model, std::move(options), log);
    answer.warning = side_warning(file, model);
    return answer;
  } catch (const Refusal& refusal) {
    return {Code::failure, refusal.cause, refusal.what(), given};
  }
}

}  // namespace semistar::ampl
