// Solves each of the problems in problems/. Give it a regression data file to fit that too.
#include <iostream>

#include "problems/problems.hpp"

using namespace semistar;

int main(int argc, char** argv) {
  bool all_solved = true;
  const auto show = [&](const char* name, const Problem& problem) {
    const Result result = solve(problem, Vector::Zero(problem.term->size()));
    std::cout << name << ", " << result.x.size() << " unknowns, " << (result.x.array() != 0).count()
              << " not zero: " << result.message << '\n';
    all_solved = all_solved && result.solved();
  };
  show("obstacle", examples::obstacle(60).problem());
  show("block with friction", examples::elastic_block(5).problem());
  show("river basin game", examples::river_basin());
  if (argc > 1) {
    const examples::Data data = examples::read_data(argv[1]);
    show("lasso", {examples::least_squares(data), l1(data.features.cols(), 0.1 * data.critical_weight())});
  }
  return all_solved ? 0 : 1;
}
