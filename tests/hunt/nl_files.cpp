#include <fmt/core.h>

#include <fstream>

#include "ampl/answer.hpp"
#include "hunt.hpp"
#include "platform/system/process.hpp"

namespace semistar::hunt {
namespace {

/// The lines of an .nl file after its header, as text or in binary.
class NlBody {
 public:
  explicit NlBody(bool is_binary) : is_binary_(is_binary) {}

  /// A letter or digit, or 0 for none, and then numbers.
  template <class... Numbers>
  void line(char key, Numbers... numbers) {
    if (key != 0) bytes += key;
    is_first_ = key == 0 || key > '9';
    (add(numbers), ...);
    if (!is_binary_) bytes += '\n';
  }

  void formula(const Expression& e) {  // NOLINT(misc-no-recursion)
    if (e.kind == Expression::number) return line('n', e.value);
    if (e.kind == Expression::variable) return line('v', e.index());
    line('o', Index{e.kind});
    for (const Expression& operand : e.operands) formula(operand);
  }

  void range(double lower, double upper) {
    if (lower == upper) return line('4', lower);
    if (lower > -infinity) return upper < infinity ? line('0', lower, upper) : line('2', lower);
    upper < infinity ? line('1', upper) : line('3');
  }

  std::string bytes;

 private:
  template <class Number>
  void add(Number number) {
    const std::conditional_t<std::is_integral_v<Number>, std::int32_t, double> value = number;
    if (is_binary_) {
      bytes.append(reinterpret_cast<const char*>(&value), sizeof value);
    } else {
      bytes += fmt::format("{}{}", std::exchange(is_first_, false) ? "" : " ", value);
    }
  }

  bool is_binary_;
  bool is_first_ = true;
};

struct NlRow {
  const Expression* curved = nullptr;
  double constant = 0;
  std::vector<std::pair<Index, double>> entries{};
  Index partner = -1;  // Or it is an equation.
  double right_side = 0;
};

// JuMP pairs each row with its variable, and keeps the constant in the row. Pyomo pairs a new variable
// instead, and defines that by an equation with the constant on its right side.
std::vector<NlRow> rows_of(const BoxProblem& p, bool is_lifted) {
  const Index size = p.start.size();
  std::vector<NlRow> rows;
  for (Index i = 0; i < size; ++i) {
    NlRow row{p.curved[i] ? &*p.curved[i] : nullptr};
    for (Index j = 0; j < size; ++j) {
      if (p.curved[i] || p.linear(i, j) != 0) row.entries.emplace_back(j, p.linear(i, j));
    }
    if (is_lifted) {
      row.entries.emplace_back(size + i, -1);
      row.right_side = -p.offset[i];
      rows.push_back({{}, 0, {{size + i, 1}}, i});
    } else {
      row.constant = p.offset[i];
      row.partner = i;
    }
    rows.push_back(row);
  }
  std::stable_partition(rows.begin(), rows.end(), [](const NlRow& row) { return row.curved != nullptr; });
  return rows;
}

std::string nl_file_of(const BoxProblem& p, bool is_lifted, bool is_binary) {
  const Index size = p.start.size();
  const Index variables = is_lifted ? 2 * size : size;
  const std::vector<NlRow> rows = rows_of(p, is_lifted);
  NlBody body(is_binary);
  std::vector<Index> column_lengths(variables);
  Index curved = 0;
  Index entries = 0;
  for (Index i = 0; i < variables; ++i) {
    body.line('C', i);
    body.formula(rows[i].curved != nullptr ? constant(rows[i].constant) + *rows[i].curved
                                           : constant(rows[i].constant));
    curved += rows[i].curved != nullptr ? 1 : 0;
    entries += std::ssize(rows[i].entries);
    for (const auto& [j, coefficient] : rows[i].entries) ++column_lengths[j];
  }
  if (!is_lifted) {
    body.line('O', 0, 0);
    body.formula(constant(0));
  }
  body.line('x', size);
  for (Index j = 0; j < size; ++j) body.line(0, j, p.start[j]);
  body.line('r');
  for (const NlRow& row : rows) {
    if (row.partner < 0) {
      body.range(row.right_side, row.right_side);
    } else {
      body.line('5', (p.lower[row.partner] > -infinity ? 1 : 0) + (p.upper[row.partner] < infinity ? 2 : 0),
                row.partner + 1);
    }
  }
  body.line('b');
  for (Index j = 0; j < variables; ++j)
    body.range(j < size ? p.lower[j] : -infinity, j < size ? p.upper[j] : infinity);
  body.line('k', variables - 1);
  for (Index j = 0, sum = 0; j + 1 < variables; ++j) body.line(0, sum += column_lengths[j]);
  for (Index i = 0; i < variables; ++i) {
    body.line('J', i, std::ssize(rows[i].entries));
    for (const auto& [j, coefficient] : rows[i].entries) body.line(0, j, coefficient);
  }
  const Index curved_conditions = is_lifted ? 0 : curved;
  return fmt::format(
      "{}3 1 1 0\n {} {} {} 0 {}\n {} {} {} {} 0 0\n 0 0\n {} 0 0\n 0 0 {} 1\n 0 0 0 0 0\n {} 0\n 0 0\n 0 0 "
      "0 0 0\n{}",
      is_binary ? 'b' : 'g', variables, variables, is_lifted ? 0 : 1, variables - size, curved,
      is_lifted ? 0 : 1, size - curved_conditions, curved_conditions, curved > 0 ? size : 0,
      is_binary ? 1 : 0, entries, body.bytes);
}

}  // namespace

Trial try_nl_file(Draw& draw) {
  const BoxProblem problem = draw_box_problem(draw);
  const bool is_lifted = draw.chance(0.5);
  const auto path =
      std::filesystem::temp_directory_path() / fmt::format("semistar-hunt-{}.nl", detail::process_id());
  std::ofstream(path, std::ios::binary) << nl_file_of(problem, is_lifted, draw.chance(0.3));
  Options options = draw.options;
  options.tolerance = ampl::model_options().tolerance;
  const ampl::Answer answer = ampl::solve_model(ampl::NlFile(path), options, {}, {});
  std::filesystem::remove(path);
  Result result;
  result.status = answer.code == ampl::Code::solved       ? Status::solved
                  : answer.code == ampl::Code::infeasible ? Status::infeasible
                                                          : Status::stalled;
  result.message = answer.message;
  Trial trial = judge(".nl, " + problem.family, problem.has_solution, result,
                      problem.error(answer.values.head(problem.start.size())));
  if (answer.refusal) trial.fault = "refused";
  return trial;
}

}  // namespace semistar::hunt
