#include "ampl/model.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <utility>

#include "ampl/matching.hpp"
#include "ampl/mirror_pairing.hpp"
#include "core/random.hpp"

namespace semistar::ampl {
namespace {

using RowMajor = Eigen::SparseMatrix<double, Eigen::RowMajor>;

template <class Test>
std::vector<int> indices_where(std::size_t count, const Test& test) {
  std::vector<int> found;
  for (int k = 0; std::cmp_less(k, count); ++k) {
    if (test(k)) found.push_back(k);
  }
  return found;
}

/// Counts the entries of a row or a column, and keeps the first two.
class FirstEntries {
 public:
  void add(const NlFile::Entry& entry) {
    if (count_ < first_.size()) first_.at(count_) = &entry;
    ++count_;
  }
  [[nodiscard]] std::size_t size() const { return count_; }
  const NlFile::Entry* operator[](std::size_t k) const { return first_.at(k); }

 private:
  std::array<const NlFile::Entry*, 2> first_{};
  std::size_t count_ = 0;
};

/// The matrix that picks these of `count` rows.
RowMajor selection(const std::vector<int>& picked, Index count) {
  RowMajor matrix(std::ssize(picked), count);
  matrix.reserve(Eigen::VectorXi::Ones(matrix.rows()));
  for (Index k = 0; k < matrix.rows(); ++k) matrix.insert(k, picked[k]) = 1;
  return matrix;
}

/// The bodies' Jacobian; where it is undefined, its linear part and pattern.
SparseMatrix jacobian_of_bodies(const NlFile& file, const Vector& x) {
  Vector values;
  const bool defined = file.derivatives(x, values) && values.allFinite();
  std::vector<Eigen::Triplet<double>> triplets;
  for (const NlFile::Entry& entry : file.entries()) {
    triplets.emplace_back(entry.row, entry.variable,
                          defined ? values[std::ssize(triplets)] : entry.coefficient);
  }
  SparseMatrix matrix(std::ssize(file.rows()), x.size());
  matrix.setFromTriplets(triplets.begin(), triplets.end());
  return matrix;
}

RowMajor with_unit_rows(const RowMajor& matrix) {
  const Vector lengths = (matrix.cwiseAbs2() * Vector::Ones(matrix.cols())).cwiseSqrt().cwiseMax(1e-300);
  return lengths.cwiseInverse().asDiagonal() * matrix;
}

}  // namespace

std::string name_list(const std::vector<int>& items, const std::function<std::string(int)>& name_of) {
  constexpr std::size_t most = 8;
  std::string text;
  for (std::size_t k = 0; k < std::min(items.size(), most); ++k)
    text += (k == 0 ? "" : ", ") + name_of(items[k]);
  if (items.size() > most) text += fmt::format(" and {} more", items.size() - most);
  return items.empty() ? "none" : text;
}

Model::Model(const NlFile& file, Leniency leniency) : file_(file), all_start_(std::ssize(file.variables())) {
  refuse_what_is_no_complementarity();
  std::vector<int> equations;
  std::vector<int> unpaired;
  pair_conditions(equations, unpaired);
  take_side_inequalities(leniency, unpaired);
  require_square(leniency, equations, unpaired);
  choose_start();
  if (!equations.empty()) {
    const SparseMatrix slopes = jacobian_of_bodies(file_, all_start_);
    if (!mirror_equations(slopes, equations, unpaired))
      match_equations(slopes, equations, std::move(unpaired));
  }
  std::sort(pairs_.begin(), pairs_.end(),
            [](const Pair& a, const Pair& b) { return a.variable < b.variable; });
  for (Vector* vector : {&lower_, &upper_, &start_}) vector->resize(std::ssize(pairs_));
  for (Index k = 0; k < start_.size(); ++k) {
    lower_[k] = file.variables()[pairs_[k].variable].lower;
    upper_[k] = file.variables()[pairs_[k].variable].upper;
    start_[k] = all_start_[pairs_[k].variable];
  }
  lay_out_jacobian();
}

void Model::refuse_what_is_no_complementarity() const {
  const auto& rows = file_.rows();
  const auto& variables = file_.variables();
  std::string reasons;
  const auto refuse = [&](const std::vector<int>& items, std::string_view what,
                          const std::function<std::string(int)>& name_of, std::string_view advice) {
    if (!items.empty())
      reasons += fmt::format("{}{} {}: {}; {}", reasons.empty() ? "" : "\n", items.size(), what,
                             name_list(items, name_of), advice);
  };
  const auto variable_name = [this](int j) { return file_.variable_name(j); };
  const std::vector<std::string> objectives = file_.real_objectives();
  refuse(
      indices_where(objectives.size(), [](int) { return true; }), "objective(s) that are not constant",
      [&](int k) { return objectives[k]; },
      "semistar solves complementarity problems, so state the optimality conditions instead");
  refuse(indices_where(variables.size(), [&](int j) { return variables[j].is_integer; }),
         "integer or binary variable(s)", variable_name, "all variables must be continuous");
  refuse(file_.variables_in_ordered_sets(), "variable(s) in special ordered sets (SOS)", variable_name,
         "state each either-or as a complementarity condition");
  std::vector<int> conditions(variables.size());
  for (const NlFile::Row& row : rows) {
    if (row.partner >= 0) ++conditions[row.partner];
  }
  refuse(indices_where(variables.size(), [&](int j) { return conditions[j] > 1; }),
         "variable(s) in more than one complementarity condition", variable_name, "each may be paired once");
  if (!reasons.empty())
    throw Refusal(Refusal::Cause::unsupported, "the model is refused, as it has\n" + reasons);
}

// Pyomo writes x ⊥ F(x) as x ⊥ v with an equation for a new free v. Where v is nowhere else, it is solved
// for.
void Model::pair_conditions(std::vector<int>& equations, std::vector<int>& unpaired) {
  const auto& rows = file_.rows();
  const auto& variables = file_.variables();
  std::vector<FirstEntries> in_row(rows.size());
  std::vector<FirstEntries> of_variable(variables.size());
  for (const NlFile::Entry& entry : file_.entries()) {
    in_row[entry.row].add(entry);
    of_variable[entry.variable].add(entry);
  }
  std::vector<bool> variable_used(variables.size());
  std::vector<bool> row_used(rows.size());
  for (const NlFile::Row& row : rows) {
    if (row.partner >= 0) variable_used[row.partner] = true;
  }
  const auto is_open_equation = [&](int i) {
    return !row_used[i] && rows[i].partner < 0 && rows[i].lower == rows[i].upper;
  };
  for (int i = 0; i < std::ssize(rows); ++i) {
    if (rows[i].partner < 0) continue;
    Pair& pair = pairs_.emplace_back(Pair{.variable = rows[i].partner, .row = i, .named_row = i});
    if (!rows[i].is_linear || in_row[i].size() != 1) continue;
    const int v = in_row[i][0]->variable;
    if (variable_used[v] || !variables[v].is_linear || variables[v].lower > -infinity ||
        variables[v].upper < infinity || of_variable[v].size() != 2)
      continue;
    const NlFile::Entry& definition = *of_variable[v][of_variable[v][0]->row == i ? 1 : 0];
    if (!is_open_equation(definition.row) || definition.coefficient == 0 || in_row[i][0]->coefficient == 0)
      continue;
    const Pair& value = lifted_.emplace_back(
        Pair{v, definition.row, -1 / definition.coefficient, rows[definition.row].lower});
    pair.row = value.row;
    pair.factor = value.factor * in_row[i][0]->coefficient;
    pair.shift = value.shift - file_.constant_of(i) / pair.factor;
    variable_used[v] = row_used[value.row] = true;
  }
  equations = indices_where(rows.size(), is_open_equation);
  unpaired = indices_where(
      variables.size(), [&](int j) { return !variable_used[j] && variables[j].lower != variables[j].upper; });
}

void Model::take_side_inequalities(Leniency leniency, const std::vector<int>& unpaired) {
  const auto& rows = file_.rows();
  side_rows_ = indices_where(rows.size(), [&](int i) {
    return rows[i].partner < 0 && rows[i].lower != rows[i].upper &&
           (rows[i].lower > -infinity || rows[i].upper < infinity);
  });
  if (leniency.takes_side_inequalities) return;
  std::vector<int> bounded = unpaired;  // PATH counts their bounds as side inequalities too.
  std::erase_if(bounded, [this](int j) {
    return file_.variables()[j].lower == -infinity && file_.variables()[j].upper == infinity;
  });
  if (side_rows_.empty() && bounded.empty()) return;
  throw Refusal(
      Refusal::Cause::side_inequalities,
      fmt::format("the model is refused, as sideineq asks: it has {} unpaired inequality constraint(s): {}; "
                  "and {} unpaired variable(s) with bounds: {}",
                  side_rows_.size(), name_list(side_rows_, [this](int i) { return file_.row_name(i); }),
                  bounded.size(), name_list(bounded, [this](int j) { return file_.variable_name(j); })));
}

// JuMP writes variables that are in no row, and rows that hold no variable. A fixed variable may have an
// equation or not: a numeraire's follows from the others.
void Model::require_square(Leniency leniency, std::vector<int>& equations, std::vector<int>& unpaired) {
  if (equations.size() == unpaired.size()) return;
  const auto& variables = file_.variables();
  std::vector<bool> is_in_a_row(variables.size());
  std::vector<bool> holds_a_variable(file_.rows().size());
  for (const NlFile::Entry& entry : file_.entries())
    is_in_a_row[entry.variable] = holds_a_variable[entry.row] = true;
  if (unpaired.size() > equations.size()) std::erase_if(unpaired, [&](int j) { return !is_in_a_row[j]; });
  std::ptrdiff_t spare_equations =
      std::count_if(equations.begin(), equations.end(), [&](int i) { return !holds_a_variable[i]; });
  std::vector<bool> is_paired(variables.size());
  for (const Pair& pair : pairs_) is_paired[pair.variable] = true;
  for (std::size_t j = 0; j < variables.size(); ++j)
    spare_equations += !is_paired[j] && variables[j].lower == variables[j].upper ? 1 : 0;
  const std::ptrdiff_t surplus = std::ssize(equations) - std::ssize(unpaired);
  if ((surplus >= 0 && surplus <= spare_equations) || leniency.takes_nonsquare) return;
  throw Refusal(
      Refusal::Cause::not_square,
      fmt::format(
          "the model is not square: besides {} complementarity condition(s) it has {} equation(s) ({}) for "
          "{} "
          "unpaired variable(s) ({}).\n{}",
          pairs_.size(), equations.size(), name_list(equations, [this](int i) { return file_.row_name(i); }),
          unpaired.size(), name_list(unpaired, [this](int j) { return file_.variable_name(j); }),
          surplus > 0
              ? "If you fixed a variable, such as a numeraire, Pyomo has left it out but kept its condition: "
                "deactivate that condition too, or unfix the variable and give it equal bounds. If the spare "
                "equations follow from the others, pass sqwarn=1 to have them only checked"
              : "Add the missing equations or fix the spare variables; with sqwarn=1 those stay at their "
                "start"));
}

void Model::choose_start() {
  const auto& variables = file_.variables();
  Vector given(all_start_.size());
  for (Index j = 0; j < given.size(); ++j)
    given[j] = std::min(std::max(variables[j].start.value_or(0), variables[j].lower), variables[j].upper);
  detail::Random random(1);
  Vector values;
  for (int attempt = 0; attempt < 12; ++attempt) {
    all_start_ = given;
    for (Index j = 0; j < given.size() && attempt > 0; ++j) {
      const auto& [lower, upper, start, is_linear, is_integer] = variables[j];
      if (is_linear || (given[j] != 0 && given[j] != lower && given[j] != upper)) continue;
      const double step = attempt == 1 ? 1 : std::pow(10, random.uniform(-2, 2));
      all_start_[j] += (given[j] == upper ? -1 : 1) * std::min(step, (upper - lower) / 2);
    }
    for (const Pair& value : lifted_) all_start_[value.variable] = 0;
    if (file_.bodies(all_start_, values) && values.allFinite() && file_.derivatives(all_start_, values) &&
        values.allFinite())
      return;
  }
  all_start_ = given;
  for (const Pair& value : lifted_) all_start_[value.variable] = 0;
}

bool Model::mirror_equations(const SparseMatrix& slopes, const std::vector<int>& equations,
                             const std::vector<int>& unpaired) {
  std::vector<Mate> mates(slopes.cols());
  for (const Pair& pair : pairs_) {
    const NlFile::Variable& variable = file_.variables()[pair.variable];
    if (variable.lower != variable.upper) mates[pair.variable] = {pair.row, pair.factor};
  }
  if (!pair_by_mirror(slopes, equations, unpaired, mates)) return false;
  for (const int j : unpaired)
    pairs_.push_back({j, mates[j].row, mates[j].sign, file_.rows()[mates[j].row].lower, true, mates[j].row});
  return true;
}

// An equation goes to a variable that it holds, signed for a positive diagonal. One that holds none is
// a constraint: it goes to the multiplier whose column looks like it, signed to be skew to that.
void Model::match_equations(const SparseMatrix& slopes, const std::vector<int>& equations,
                            std::vector<int> unpaired) {
  const RowMajor jacobian = with_unit_rows(slopes);
  const RowMajor rows = selection(equations, jacobian.rows()) * jacobian;
  std::vector<bool> row_done(equations.size());
  const auto assign = [&](const RowMajor& affinity, bool anywhere) {
    RowMajor weights = affinity.cwiseAbs();
    weights.prune([&](Index row, Index, double) { return !row_done[row]; });
    std::vector<int> column_of = match_rows(weights);
    for (int k = 0, spare = 0; k < std::ssize(equations); ++k) {
      if (anywhere && !row_done[k] && spare < std::ssize(unpaired)) column_of[k] = spare++;
      if (column_of[k] < 0) continue;
      const double sign = affinity.coeff(k, column_of[k]) < 0 ? -1 : 1;
      pairs_.push_back(
          {unpaired[column_of[k]], equations[k], sign, file_.rows()[equations[k]].lower, true, equations[k]});
      unpaired[column_of[k]] = -1;
      row_done[k] = true;
    }
    std::erase(unpaired, -1);
  };
  const auto open_columns = [&] { return RowMajor(selection(unpaired, jacobian.cols()).transpose()); };
  assign(rows * open_columns(), false);
  const auto check_the_rest = [&] {
    for (std::size_t k = 0; k < equations.size(); ++k) {
      if (!row_done[k]) side_rows_.push_back(equations[k]);
    }
  };
  if (unpaired.empty()) return check_the_rest();
  std::vector<Eigen::Triplet<double>> triplets;
  triplets.reserve(pairs_.size());
  for (const Pair& pair : pairs_) triplets.emplace_back(pair.variable, pair.row, pair.factor < 0 ? 1 : -1);
  RowMajor minus_row_of_variable(jacobian.cols(), jacobian.rows());
  minus_row_of_variable.setFromTriplets(triplets.begin(), triplets.end());
  const RowMajor columns = minus_row_of_variable * RowMajor(jacobian * open_columns());
  const Vector lengths =
      (RowMajor(columns.cwiseAbs2().transpose()) * Vector::Ones(columns.rows())).cwiseSqrt().cwiseMax(1e-300);
  assign(RowMajor(rows * columns) * lengths.cwiseInverse().asDiagonal(), false);
  assign(RowMajor(rows.rows(), std::ssize(unpaired)), true);
  check_the_rest();
}

std::vector<int> Model::unknown_of_variables() const {
  std::vector<int> unknowns(file_.variables().size(), -1);
  for (int k = 0; k < std::ssize(pairs_); ++k) unknowns[pairs_[k].variable] = k;
  return unknowns;
}

void Model::lay_out_jacobian() {
  std::vector<int> pair_of_row(file_.rows().size(), -1);
  const std::vector<int> pair_of_variable = unknown_of_variables();
  for (int k = 0; k < std::ssize(pairs_); ++k) pair_of_row[pairs_[k].row] = k;
  std::vector<Eigen::Triplet<double>> triplets;
  for (int e = 0; e < std::ssize(file_.entries()); ++e) {
    const int row = pair_of_row[file_.entries()[e].row];
    const int column = pair_of_variable[file_.entries()[e].variable];
    if (row >= 0 && column >= 0) triplets.emplace_back(row, column, e);
  }
  pattern_.resize(std::ssize(pairs_), std::ssize(pairs_));
  pattern_.setFromTriplets(triplets.begin(), triplets.end(), [](double first, double) { return first; });
}

MapPtr Model::as_affine() const {
  if (!std::all_of(pairs_.begin(), pairs_.end(),
                   [this](const Pair& pair) { return file_.rows()[pair.row].is_linear; }))
    return nullptr;
  const Vector origin = Vector::Zero(start_.size());
  Vector offset = origin;
  Jacobian matrix;
  Context context;
  if (!evaluate(origin, offset, context) || !offset.allFinite()) return nullptr;
  jacobian(origin, offset, matrix, context);
  return std::get<SparseMatrix>(matrix).coeffs().allFinite()
             ? affine_map(std::move(matrix), std::move(offset))
             : nullptr;
}

Vector Model::expand(const Vector& x) const {
  Vector all = all_start_;
  for (Index k = 0; k < x.size(); ++k) all[pairs_[k].variable] = x[k];
  return all;
}

Vector Model::all_values(const Vector& x) const {
  Vector all = expand(x);
  Vector bodies;
  if (!file_.bodies(all, bodies)) return all;
  for (const Pair& value : lifted_) all[value.variable] = value.factor * (bodies[value.row] - value.shift);
  return all;
}

bool Model::evaluate(const Vector& x, Vector& value, Context& /*context*/) const {
  Vector bodies;
  if (!file_.bodies(expand(x), bodies)) return false;
  for (Index k = 0; k < x.size(); ++k)
    value[k] = pairs_[k].factor * (bodies[pairs_[k].row] - pairs_[k].shift);
  return true;
}

void Model::jacobian(const Vector& x, const Vector& /*value*/, Jacobian& result, Context& /*context*/) const {
  Vector values;
  if (!file_.derivatives(expand(x), values)) values.setConstant(std::numeric_limits<double>::quiet_NaN());
  SparseMatrix& matrix = result.emplace<SparseMatrix>(pattern_);
  for (Index e = 0; e < matrix.nonZeros(); ++e) {
    double& entry = matrix.valuePtr()[e];
    entry = pairs_[matrix.innerIndexPtr()[e]].factor * values[static_cast<Index>(entry)];
  }
}

}  // namespace semistar::ampl
