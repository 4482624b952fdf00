#include "ampl/answer.hpp"

#include <fmt/core.h>

#include "ampl/model.hpp"
#include "core/largest.hpp"
#include "semistar/solve.hpp"
#include "semistar/terms.hpp"

namespace semistar::ampl {
namespace {

/// How far each condition is from holding, in the model's own terms.
class Inspection {
 public:
  Inspection(const NlFile& file, const Model& model, const Vector& x)
      : file_(file), model_(model), x_(x), value_(x.size()), error_(x.size()) {
    Context context;
    defined_ = model.evaluate(x, value_, context) && value_.allFinite();
    for (Index k = 0; k < x.size() && defined_; ++k) {
      const double outside = std::max(model.lower()[k] - x[k], x[k] - model.upper()[k]);
      const double natural = std::clamp(value_[k], x[k] - model.upper()[k], x[k] - model.lower()[k]);
      error_[k] = std::max(outside, std::abs(model.pairs()[k].is_equation ? value_[k] : natural));
    }
  }

  [[nodiscard]] double error() const { return defined_ ? error_.lpNorm<Eigen::Infinity>() : infinity; }

  [[nodiscard]] std::string worst_name() const {
    return defined_ ? file_.row_name(model_.pairs()[worst(1)[0]].named_row) : "undefined";
  }

  [[nodiscard]] std::string worst_rows(double tolerance) const {
    std::string text;
    for (const int k : defined_ ? worst(5) : std::vector<int>()) {
      if (error_[k] <= tolerance) break;
      const Model::Pair& pair = model_.pairs()[k];
      text += fmt::format("\n  {} {} {:.6g}, with {} = {:.6g} in [{:g}, {:g}]",
                          file_.row_name(pair.named_row), pair.is_equation ? "is off by" : "is",
                          pair.is_equation ? std::abs(value_[k]) : value_[k],
                          file_.variable_name(pair.variable), x_[k], model_.lower()[k], model_.upper()[k]);
    }
    return text.empty() ? text : "\nThe rows furthest from holding:" + text;
  }

 private:
  [[nodiscard]] std::vector<int> worst(std::size_t most) const {
    return detail::largest(x_.size(), most, [this](int k) { return error_[k]; });
  }

  const NlFile& file_;
  const Model& model_;
  const Vector& x_;
  Vector value_;
  Vector error_;
  bool defined_ = false;
};

std::string undefined_functions(const NlFile& file, const Vector& all, std::string_view where) {
  std::string text;
  const std::vector<int> rows = file.undefined_rows(all);
  for (std::size_t k = 0; k < std::min<std::size_t>(rows.size(), 5); ++k) {
    std::vector<int> arguments;
    for (const NlFile::Entry& entry : file.entries()) {
      if (entry.row == rows[k] && !file.variables()[entry.variable].is_linear)
        arguments.push_back(entry.variable);
    }
    text += fmt::format("\n  {} at {}", file.row_name(rows[k]), name_list(arguments, [&](int j) {
                          return fmt::format("{} = {:.6g}", file.variable_name(j), all[j]);
                        }));
  }
  return text.empty() ? text
                      : fmt::format("\nThese functions or their derivatives could not be evaluated {}:{}",
                                    where, text);
}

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

/// A few more steps usually bring the remaining digits.
Vector polish(const Problem& problem, const Result& result, const Options& options) {
  if (options.method != Method::automatic) return result.x;
  const Result finer =
      solve(problem, result.x, {.tolerance = 1e-6 * options.tolerance, .max_iterations = 2, .threads = 1});
  return finer.residual < result.residual ? finer.x : result.x;
}

/// A solution with an equation's variable on a bound need not meet the equation. Other attempts drop
/// those bounds, or start well inside them.
Vector attempt_equations(int attempt, const Model& model, const MapPtr& map, const Options& options) {
  Vector lower = model.lower();
  Vector upper = model.upper();
  Vector start = model.start();
  for (Index k = 0; k < lower.size(); ++k) {
    if (!model.pairs()[k].is_equation) continue;
    const double inward =
        std::min(std::pow(10, attempt / 2) * (1 + std::abs(start[k])), (upper[k] - lower[k]) / 2);
    if (attempt > 0) start[k] = std::max(lower[k] + inward, std::min(start[k], upper[k] - inward));
    if (attempt % 2 == 1) continue;
    lower[k] = -infinity;
    upper[k] = infinity;
  }
  return solve({map, box(lower, upper)}, start, options).x.cwiseMax(model.lower()).cwiseMin(model.upper());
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
  const auto witness = std::make_shared<Witness>(model);
  const Problem problem{witness, box(model.lower(), model.upper())};
  Result result = solve(problem, model.start(), options);
  Vector x = result.solved() ? polish(problem, result, options) : result.x;
  const auto holds = [&](const Vector& point) {
    return Inspection(file, model, point).error() <= options.tolerance;
  };
  for (int attempt = 0; attempt < 6 && result.solved() && !holds(x); ++attempt) {
    if (const Vector other = attempt_equations(attempt, model, witness, options); holds(other)) x = other;
  }
  if (result.solved() && !holds(x)) {
    result.status = Status::stalled;
    result.message = "an equation could not be met within the bounds of its variables";
  }
  const Inspection inspection(file, model, x);
  if (result.solved()) {
    return {
        Code::solved, false,
        fmt::format("solved in {} iterations, with residual {:.2g}", result.iterations, inspection.error()),
        model.all_values(x)};
  }
  std::string message = "not solved: " + result.message + inspection.worst_rows(options.tolerance);
  if (result.status == Status::bad_start) {
    message += undefined_functions(file, model.expand(model.start()),
                                   "at the start; give the variables start values or bounds");
  } else if (witness->last_undefined().size() > 0) {
    message += undefined_functions(file, model.expand(witness->last_undefined()), "at a trial point");
  }
  const bool limit = result.status == Status::iteration_limit || result.status == Status::time_limit ||
                     result.status == Status::interrupted;
  return {limit ? Code::limit : Code::failure, false, message + runaways.describe(file, model),
          model.all_values(x)};
}

}  // namespace

Options model_options() { return {.tolerance = 1e-6}; }

Answer solve_model(const NlFile& file, Options options, const std::function<void(const std::string&)>& log) {
  Vector given(std::ssize(file.variables()));
  std::vector<int> crossed;
  for (int j = 0; j < given.size(); ++j) {
    given[j] = file.variables()[j].start.value_or(0);
    if (!(file.variables()[j].lower <= file.variables()[j].upper)) crossed.push_back(j);
  }
  if (!crossed.empty()) {
    return {Code::infeasible, false,
            "infeasible: the lower bound is above the upper for " +
                name_list(crossed, [&](int j) { return file.variable_name(j); }),
            given};
  }
  try {
    return solve_square(file, Model(file), std::move(options), log);
  } catch (const Refusal& refusal) {
    return {Code::failure, true, refusal.what(), given};
  }
}

}  // namespace semistar::ampl
