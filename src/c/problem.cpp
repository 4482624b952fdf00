#include "c/problem.hpp"

#include <algorithm>
#include <cmath>

#include "c/float_modes.hpp"
#include "core/require.hpp"
#include "methods/loop.hpp"
#include "platform/watch.hpp"
#include "tables/text/number.hpp"
#include "tables/text/text.hpp"

namespace semistar::c {
namespace {

using detail::require;

constexpr double not_a_number = std::numeric_limits<double>::quiet_NaN();

/// Values that the callback leaves unwritten stay NaN, and so cannot pass for a solution.
Vector call(Callback callback, const Vector& x, Index count) {
  Vector values = Vector::Constant(count, not_a_number);
  const int outcome = callback.function(callback.user_data, x.data(), values.data());
  UsualFloatModes::set();  // A language's runtime may have put its own back.
  if (outcome < 0) throw detail::Halt{Status::interrupted};
  if (outcome > 0) values.setConstant(not_a_number);
  return values;
}

std::pair<Vector, Vector> ends(const double* lower, const double* upper, int count, int first_index) {
  const auto given = [count](const double* values, double otherwise) {
    return values != nullptr ? Vector(Vector::Map(values, count))
                             : Vector(Vector::Constant(count, otherwise));
  };
  std::pair both{given(lower, -infinity), given(upper, infinity)};
  for (int i = 0; i < count; ++i) {
    const double low = both.first[i];
    const double high = both.second[i];
    require(low <= high && low < infinity && high > -infinity,
            "entry {} has the lower end {} and the upper end {}, and no number lies between them",
            i + first_index, low, high);
  }
  return both;
}

}  // namespace

Problem::Problem(int size, int first_index) : size_(size), first_index_(first_index) {
  set_bounds(nullptr, nullptr);
}

std::vector<Eigen::Triplet<double>> Problem::entries(Places places, int row_count,
                                                     const double* values) const {
  require(places.count >= 0, "count is {}, but must be at least 0", places.count);
  require(places.count == 0 || (places.rows != nullptr && places.columns != nullptr),
          "rows or columns is NULL");
  const auto from_zero = [this](const char* kind, int entry, int index, int count) {
    require(index >= first_index_ && index - first_index_ < count,
            "entry {} is in {} {}, but they run from {} to {}", entry + first_index_, kind, index,
            first_index_, count - 1 + first_index_);
    return index - first_index_;
  };
  std::vector<Eigen::Triplet<double>> all;
  for (int k = 0; k < places.count; ++k) {
    const int row = from_zero("row", k, places.rows[k], row_count);
    all.emplace_back(row, from_zero("column", k, places.columns[k], size_),
                     values != nullptr ? values[k] : 0);
    require(std::isfinite(all.back().value()), "entry {} is {}, but must be finite", k + first_index_,
            all.back().value());
  }
  return all;
}

void Problem::set_function(Callback f) {
  require(f.function != nullptr, "f is NULL");
  f_ = f;
}

void Problem::set_jacobian(Places places, Callback jacobian) {
  const auto all = entries(places, size_, nullptr);
  SparseMatrix pattern(size_, size_);
  pattern.setFromTriplets(all.begin(), all.end());
  std::vector<Index> slots;
  slots.reserve(all.size());
  for (const auto& entry : all)
    slots.push_back(&pattern.coeffRef(entry.row(), entry.col()) - pattern.valuePtr());
  pattern_.swap(pattern);
  slots_ = std::move(slots);
  jacobian_ = jacobian;
}

void Problem::set_bounds(const double* lower, const double* upper) {
  std::tie(lower_, upper_) = ends(lower, upper, size_, first_index_);
}

void Problem::set_constraints(int row_count, Places places, const double* values, const double* lower,
                              const double* upper) {
  require(row_count >= 0, "row_count is {}, but must be at least 0", row_count);
  require(places.count <= 0 || values != nullptr, "values is NULL");
  const auto all = entries(places, row_count, values);
  auto constraints = std::make_shared<LinearConstraints>();
  std::tie(constraints->lower, constraints->upper) = ends(lower, upper, row_count, first_index_);
  constraints->rows.resize(row_count, size_);
  constraints->rows.setFromTriplets(all.begin(), all.end());
  constraints_ = row_count > 0 ? std::move(constraints) : nullptr;
}

void Problem::set_option(std::string_view name, std::string_view value) {
  const auto number = [&] {
    double result = 0;
    require(detail::parse_plain_number(value, result) && result >= 0,
            "option {} is {}, but must be a number of at least 0", name, detail::in_quotes(value));
    return result;
  };
  const auto count = [&] {
    require(number() == std::floor(number()), "option {} is {}, but must be a whole number", name, value);
    return static_cast<int>(std::min<double>(number(), std::numeric_limits<int>::max()));
  };
  Options options = options_;
  if (name == "tolerance") {
    options.tolerance = number();
  } else if (name == "max_iterations") {
    options.max_iterations = count();
  } else if (name == "time_limit") {
    options.time_limit = number();
  } else if (name == "threads") {
    options.threads = count();
  } else if (name == "method" || name == "fallback") {
    (name == "method" ? options.method : options.fallback) = method_from_string(value);
  } else {
    const std::vector<std::string> known{"tolerance", "max_iterations", "time_limit",
                                         "threads",   "method",         "fallback"};
    throw std::invalid_argument(
        fmt::format("unknown option {}{}", detail::in_quotes(name), detail::suggestion(name, known)));
  }
  detail::validate({}, options);
  options_ = std::move(options);
}

MapPtr Problem::map() const {
  require(f_.function != nullptr, "f is not set; call semistar_set_function first");
  const Function f = [f = f_](const Vector& x) { return call(f, x, x.size()); };
  if (pattern_.rows() == 0) return make_map(f);
  if (jacobian_.function == nullptr) return make_map(f, pattern_);
  return make_map(f, [this](const Vector& x) -> Jacobian {
    const Vector values = call(jacobian_, x, std::ssize(slots_));
    SparseMatrix matrix = pattern_;
    for (Index k = 0; k < values.size(); ++k) matrix.valuePtr()[slots_[k]] += values[k];
    return matrix;
  });
}

TermPtr Problem::term() const {
  return constraints_ ? polyhedron(*constraints_, lower_, upper_) : box(lower_, upper_);
}

Result Problem::solve(double* x, double* multipliers) {
  require(x != nullptr, "x is NULL");
  require(!is_solving_, "a callback cannot solve its own problem; create another");
  struct Busy {
    bool& flag;
    ~Busy() { flag = false; }
  } const busy{is_solving_ = true};
  const Index row_count = constraints_ ? constraints_->rows.rows() : 0;
  Result result = solver_.solve({map(), term()}, Vector::Map(x, size_), Options(options_));
  Vector::Map(x, size_) = result.x;
  if (multipliers != nullptr && result.solved())
    std::copy_n(result.multipliers.data(), row_count, multipliers);
  if (multipliers != nullptr && !result.solved()) std::fill_n(multipliers, row_count, not_a_number);
  return result;
}

}  // namespace semistar::c
