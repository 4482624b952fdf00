// Solves the paper's random markets with the default method, in several units, and judges each answer by
// the firms' optimality conditions. Usage: random_markets [MARKETS_PER_SIZE]
#include <fmt/core.h>

#include "market/generate.hpp"
#include "market_oracle.hpp"

using namespace semistar;

int main(int argc, char** argv) {
  const int count = argc > 1 ? std::stoi(argv[1]) : 50;
  bool all_solved = true;
  fmt::print(
      "| firms, commodities | sign of x | solved | mean iterations | most | worst error | restated: solved | "
      "mean iterations | worst error |\n");
  fmt::print("| --- | --- | --- | --- | --- | --- | --- | --- | --- |\n");
  for (const bool negative_output : {true, false}) {
    for (const auto& [firms, commodities] : {std::pair{5, 200}, {25, 40}, {200, 5}}) {
      struct Tally {
        int runs = 0;
        int solved = 0;
        int most = 0;
        double iterations = 0;
        double error = 0;
      };
      Tally plain;
      Tally restated;
      for (int seed = 1; seed <= count; ++seed) {
        for (const auto& [money, quantity] :
             {std::pair{1.0, 1.0}, {1e6, 1.0}, {1e-4, 1.0}, {1.0, 1e5}, {1.0, 1e-6}}) {
          const Market market = oracle::restated(
              detail::random_market(firms, commodities, seed, negative_output), money, quantity);
          const Equilibrium equilibrium = solve(market);
          const double error = oracle::optimality_error(market, equilibrium);
          Tally& tally = money == 1 && quantity == 1 ? plain : restated;
          ++tally.runs;
          tally.solved += error <= 1e-9 ? 1 : 0;
          tally.most = std::max(tally.most, equilibrium.result.iterations);
          tally.iterations += equilibrium.result.iterations;
          tally.error = std::max(tally.error, error);
        }
      }
      fmt::print("| {}, {} | {} | {} of {} | {:.1f} | {} | {:.0e} | {} of {} | {:.1f} | {:.0e} |\n", firms,
                 commodities, negative_output ? "free" : "x ≥ 0", plain.solved, plain.runs,
                 plain.iterations / plain.runs, plain.most, plain.error, restated.solved, restated.runs,
                 restated.iterations / restated.runs, restated.error);
      all_solved = all_solved && plain.solved == plain.runs && restated.solved == restated.runs;
    }
  }
  return all_solved ? 0 : 1;
}
