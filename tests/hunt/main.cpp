// Usage: hunt COUNT [FIRST_SEED [all]]. Prints a table of verdicts, and fails if one is false. With a count
// of 1, it shows that trial's iterations. With `all`, it lists each trial's message, by which two builds can
// be compared.
#include <fmt/core.h>

#include <array>
#include <iostream>
#include <map>

#include "hunt.hpp"

namespace semistar::hunt {

Draw::Draw(std::uint64_t seed, bool is_verbose)
    : Random(seed),
      kind_of_units(chance(0.1)    ? Units::natural
                    : chance(0.55) ? Units::common
                                   : Units::mixed) {
  options.threads = 1;
  if (chance(0.1)) {
    options.method = static_cast<Method>(integer(1, static_cast<Index>(Method::interior)));
    options.max_iterations = 1000;
  }
  if (!is_verbose) return;
  options.callback = [](const Iteration& now, const Vector& x) {
    std::cout << fmt::format("{} {} {:.2g} {:.2e}: ", now.number, to_string(now.step), now.step_length,
                             now.residual)
              << x.transpose() << '\n';
    return true;
  };
}

Vector Draw::units(Index size) {
  Vector exponents = vector(size, -10, 10);
  if (kind_of_units != Units::mixed && size > 0)
    exponents.setConstant(kind_of_units == Units::natural ? 0 : exponents[0]);
  return Eigen::pow(10.0, exponents.array());
}

Matrix Draw::matrix(Index rows, Index columns, double density) {
  Matrix entries(rows, columns);
  for (double& entry : entries.reshaped())
    entry = chance(density) ? uniform(0.2, 1) * (chance(0.5) ? 1 : -1) : 0;
  return entries;
}

Vector Draw::start(const Vector& unit) {
  if (chance(0.4)) return Vector::Zero(unit.size());
  return chance(0.25) ? Vector(Vector::Ones(unit.size()))
                      : Vector(vector(unit.size(), -3, 3).cwiseProduct(unit));
}

Trial judge(std::string family, bool has_solution, const Result& result, double error, bool is_empty) {
  Trial trial{std::move(family), has_solution, result.status, result.message};
  if (result.solved() && !has_solution) trial.fault = "solved, but it has no solution";
  if (result.solved() && has_solution && !(error <= accuracy))
    trial.fault = fmt::format("solved, but off by {:.2g}", error);
  if (result.status == Status::infeasible && !is_empty)
    trial.fault = "infeasible, but it has a feasible point";
  return trial;
}

namespace {

struct Tally {
  int trials = 0;
  int faults = 0;
  std::array<int, 3> solvable{};  // By kind of units, and only with the method auto.
  std::array<int, 3> unsolved{};

  void add(const Trial& trial, const Draw& draw) {
    ++trials;
    faults += trial.fault.empty() ? 0 : 1;
    if (!trial.has_solution || draw.options.method != Method::automatic) return;
    ++solvable.at(static_cast<int>(draw.kind_of_units));
    unsolved.at(static_cast<int>(draw.kind_of_units)) += trial.status == Status::solved ? 0 : 1;
  }

  void print(const std::string& name) const {
    fmt::print("| {} | {} | {} |", name, trials, faults);
    for (std::size_t k = 0; k < solvable.size(); ++k)
      fmt::print(" {} |", solvable[k] > 0 ? fmt::format("{:.2f} %", 100.0 * unsolved[k] / solvable[k]) : "–");
    fmt::print("\n");
  }
};

int run(int count, int first, bool lists_all) {
  constexpr std::array kinds{try_box,         try_polyhedron, try_cone,        try_market, try_nl_file,
                             try_large_moves, try_grid,       try_large_moves, try_grid,   try_box};
  std::map<std::string, Tally> by_family;
  Tally all;
  for (int seed = first; seed < first + count; ++seed) {
    Draw draw(seed, count == 1);  // NOLINT(misc-const-correctness): the trial draws from it.
    const Trial trial = kinds.at(seed % kinds.size())(draw);
    by_family[trial.family].add(trial, draw);
    all.add(trial, draw);
    const bool is_miss = trial.has_solution && trial.status != Status::solved &&
                         draw.options.method == Method::automatic && draw.kind_of_units != Draw::Units::mixed;
    if (trial.fault.empty() && !is_miss && count > 1 && !lists_all) continue;
    fmt::print(stderr, "seed {}, {}, {}, {} units: {} ({})\n", seed, trial.family,
               to_string(draw.options.method),
               std::array{"natural", "common", "mixed"}.at(static_cast<int>(draw.kind_of_units)),
               trial.fault.empty() ? to_string(trial.status) : "FALSE: " + trial.fault,
               trial.message.substr(0, trial.message.find('\n')));
  }
  fmt::print("| family | trials | false verdicts | unsolved: natural units | common units | mixed units |\n");
  fmt::print("| --- | --- | --- | --- | --- | --- |\n");
  for (const auto& [family, tally] : by_family) tally.print(family);
  all.print("all");
  // A solver that gave up on everything would make no false claim either.
  const bool solves_most = 20 * (all.unsolved[0] + all.unsolved[1]) <= all.solvable[0] + all.solvable[1];
  return all.faults == 0 && solves_most ? 0 : 1;
}

}  // namespace
}  // namespace semistar::hunt

int main(int argc, char** argv) {
  return semistar::hunt::run(argc > 1 ? std::stoi(argv[1]) : 500, argc > 2 ? std::stoi(argv[2]) : 0,
                             argc > 3);
}
