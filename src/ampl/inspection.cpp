#include "ampl/inspection.hpp"

#include <fmt/core.h>

#include "core/largest.hpp"

namespace semistar::ampl {
namespace {

// Shares of a row's terms.
constexpr double settled_share = 1e-6;  // As far as a settled point may be off.
constexpr double rounding_share = 1e-14;
constexpr double noise_share = 1e-6;  // With `settled_share`: a variable that adds less to its rows is noise.

}  // namespace

Inspection::Inspection(const NlFile& file, const Model& model, const Vector& x)
    : file_(file), model_(model), x_(x), value_(x.size()), error_(x.size()) {
  Context context;
  defined_ =
      model.evaluate(x, value_, context) && value_.allFinite() && file.bodies(model.expand(x), bodies_);
  for (Index k = 0; k < x.size() && defined_; ++k) {
    const double outside = std::max(model.lower()[k] - x[k], x[k] - model.upper()[k]);
    const double natural = std::clamp(value_[k], x[k] - model.upper()[k], x[k] - model.lower()[k]);
    error_[k] = std::max(outside, std::abs(model.pairs()[k].is_equation ? value_[k] : natural));
  }
}

double Inspection::error() const { return defined_ ? error_.lpNorm<Eigen::Infinity>() : infinity; }

double Inspection::excess(int row) const {
  return bodies_[row] - std::max(file_.rows()[row].lower, std::min(bodies_[row], file_.rows()[row].upper));
}

// |J|·|x| + |body|. Where there are no derivatives, the linear parts have to do.
Vector Inspection::sizes_of_rows() const {
  const auto& entries = file_.entries();
  Vector sizes = model_.all_values(x_).cwiseAbs();
  Vector slopes;
  const bool has_slopes = file_.derivatives(model_.expand(x_), slopes) && slopes.allFinite();
  for (Index e = 0; e < slopes.size(); ++e)
    slopes[e] = std::abs(has_slopes ? slopes[e] : entries[e].coefficient);
  const auto sum_terms = [&] {
    Vector terms = bodies_.cwiseAbs();
    for (Index e = 0; e < slopes.size(); ++e) terms[entries[e].row] += slopes[e] * sizes[entries[e].variable];
    return terms;
  };
  const Vector terms = sum_terms();
  std::vector<bool> is_solved_for(file_.rows().size());
  for (Index k = 0; k < x_.size(); ++k)
    is_solved_for[model_.pairs()[k].row] = x_[k] > model_.lower()[k] && x_[k] < model_.upper()[k];
  Vector reach = Vector::Constant(sizes.size(), infinity);
  for (Index e = 0; e < slopes.size(); ++e) {
    const auto& [row, variable, coefficient] = entries[e];
    if (is_solved_for[row] && slopes[e] > 0)
      reach[variable] = std::min(reach[variable], terms[row] / slopes[e]);
  }
  sizes = (reach.array() < infinity).select(sizes.cwiseMax(noise_share * reach), sizes);
  return sum_terms();
}

std::vector<int> Inspection::broken_rows(double tolerance) const {
  std::vector<int> rows = model_.side_rows();
  for (Index k = 0; k < x_.size(); ++k) {
    const bool is_on_bound = x_[k] == model_.lower()[k] || x_[k] == model_.upper()[k];
    if (model_.pairs()[k].is_equation && is_on_bound) rows.push_back(model_.pairs()[k].row);
  }
  if (rows.empty() || !defined_) return rows;
  const Vector sizes = sizes_of_rows();
  std::erase_if(rows, [&](int row) {
    return std::abs(excess(row)) <=
           std::clamp(tolerance, rounding_share * sizes[row], settled_share * sizes[row]);
  });
  return rows;
}

std::string Inspection::describe(int row) const {
  const NlFile::Row& range = file_.rows()[row];
  if (!defined_) return file_.row_name(row) + " is undefined";
  if (range.lower == range.upper)
    return fmt::format("{} is off by {:.6g}", file_.row_name(row), std::abs(excess(row)));
  return fmt::format("{} is {:.6g} {} bound", file_.row_name(row), std::abs(excess(row)),
                     excess(row) > 0 ? "above its upper" : "below its lower");
}

std::string Inspection::worst_name() const {
  return defined_ && x_.size() > 0 ? file_.row_name(model_.pairs()[worst(1)[0]].named_row) : "undefined";
}

std::string Inspection::worst_rows(double tolerance) const {
  std::string text;
  for (const int k : defined_ ? worst(5) : std::vector<int>()) {
    if (error_[k] <= tolerance) break;
    const Model::Pair& pair = model_.pairs()[k];
    text +=
        fmt::format("\n  {} {} {:.6g}, with {} = {:.6g} in [{:g}, {:g}]", file_.row_name(pair.named_row),
                    pair.is_equation ? "is off by" : "is", pair.is_equation ? std::abs(value_[k]) : value_[k],
                    file_.variable_name(pair.variable), x_[k], model_.lower()[k], model_.upper()[k]);
  }
  return text.empty() ? text : "\nThe rows furthest from holding:" + text;
}

std::vector<int> Inspection::worst(std::size_t most) const {
  return detail::largest(x_.size(), most, [this](int k) { return error_[k]; });
}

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

}  // namespace semistar::ampl
