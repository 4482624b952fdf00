// Repeats the experiments of the paper's section 7. Usage: paper ACADEMIC_MARKET OUT [MARKETS_PER_SIZE]
#include <fmt/core.h>
#include <fmt/os.h>

#include "market/generate.hpp"
#include "report/chart.hpp"
#include "semistar/tables.hpp"

using namespace semistar;
using detail::Chart;

namespace {

Options paper_options(Method method) {
  return {.method = method, .tolerance = 1e-10, .threads = 1, .paper = true};
}

Result solve_from(const Market& market, double start, const Options& options) {
  return solve(market, options, Vector::Constant(std::ssize(market.supply), start)).result;
}

bool table_3(const std::string& folder, const std::string& out) {
  const Market market = MarketTables::read(folder).market();
  const Result result = solve_from(market, 45, paper_options(Method::newton));
  auto csv = fmt::output_file(out + "/table3.csv");
  csv.print("firm,commodity,start,quantity,cost_of_change\n");
  for (Index i = 0; i < result.x.size(); ++i) {
    const Market::Supply& s = market.supply[i];
    csv.print("{},{},45,{:.8f},{:.8f}\n", market.names->firms[s.firm], market.names->commodities[s.commodity],
              result.x[i], s.change_cost * std::abs(result.x[i] - s.previous));
  }
  fmt::print("Table 3: {}; the paper's residual r is {:.1e}\n", result.message, result.history.back().merit);
  return result.solved();
}

bool table_4(int count, const std::string& out) {
  auto csv = fmt::output_file(out + "/table4.csv");
  csv.print(
      "firms,commodities,method,markets,solved,mean,standard_deviation,most,negative_outputs_percent\n");
  bool all_solved = true;
  for (const auto& [firms, commodities] : {std::pair{5, 200}, {25, 40}, {200, 5}}) {
    for (const Method method : {Method::hybrid, Method::heuristic}) {
      Eigen::ArrayXd iterations(count);
      int solved = 0;
      double negative = 0;
      for (int k = 0; k < count; ++k) {
        const Result result =
            solve_from(detail::random_market(firms, commodities, k + 1, true), 5, paper_options(method));
        iterations[k] = result.iterations;
        solved += result.solved() ? 1 : 0;
        negative += 100 * (result.x.array() < 0).cast<double>().mean() / count;
      }
      const double deviation =
          std::sqrt((iterations - iterations.mean()).square().sum() / std::max(1, count - 1));
      const std::string row =
          fmt::format("{},{},{},{},{},{:.1f},{:.1f},{:.0f},{:.0f}\n", firms, commodities, to_string(method),
                      count, solved, iterations.mean(), deviation, iterations.maxCoeff(), negative);
      csv.print("{}", row);
      fmt::print("Table 4: {}", row);
      all_solved = all_solved && solved == count;
    }
  }
  return all_solved;
}

void figure_1(const std::string& out) {
  const Market market = detail::random_market(5, 200, 1, true);
  auto csv = fmt::output_file(out + "/figure1.csv");
  csv.print("method,iteration,residual\n");
  Chart chart{"iteration", "residual r", true};
  for (const Method method : {Method::hybrid, Method::heuristic}) {
    Chart::Line& line = chart.lines.emplace_back(Chart::Line{std::string(to_string(method))});
    for (const Iteration& now : solve_from(market, 5, paper_options(method)).history) {
      csv.print("{},{},{:.4g}\n", line.name, now.number, now.merit);
      line.x.push_back(now.number);
      line.y.push_back(now.merit);
    }
  }
  fmt::output_file(out + "/figure1.svg").print("{}", chart.svg());
}

/// The first-order methods get five times the time that Newton needs.
void figure_2(const std::string& out) {
  auto csv = fmt::output_file(out + "/figure2.csv");
  csv.print("market,method,milliseconds,relative_error\n");
  for (int seed = 1; seed <= 3; ++seed) {
    const Market market = detail::random_market(200, 5, seed, true);
    const Result reference = solve_from(market, 5, paper_options(Method::hybrid));
    Chart chart{fmt::format("milliseconds on market {}", seed), "relative error", true};
    for (const Method method : {Method::hybrid, Method::forward_backward, Method::douglas_rachford,
                                Method::projection, Method::golden_ratio}) {
      Chart::Line& line = chart.lines.emplace_back(Chart::Line{std::string(to_string(method))});
      Options options = paper_options(method);
      options.time_limit = 5 * reference.seconds.total;
      options.callback = [&](const Iteration& now, const Vector& x) {
        if (now.number > 50 && now.number % 5 != 0) return true;
        line.x.push_back(1e3 * now.seconds);
        line.y.push_back(
            std::max(1e-14, ((x - reference.x).array().abs() / reference.x.array().abs().max(1)).maxCoeff()));
        return true;
      };
      solve_from(market, 5, options);
      for (std::size_t k = 0; k < line.x.size(); ++k)
        csv.print("{},{},{:.3f},{:.3g}\n", seed, line.name, line.x[k], line.y[k]);
      fmt::print("Figure 2: market {}, {}: error {:.1e} after {:.0f} ms\n", seed, line.name, line.y.back(),
                 line.x.back());
    }
    fmt::output_file(fmt::format("{}/figure2-{}.svg", out, seed)).print("{}", chart.svg());
  }
}

}  // namespace

int main(int argc, char** argv) {
  if (argc < 3) return 2;
  const std::string out = argv[2];
  std::filesystem::create_directories(out);
  const bool academic_solved = table_3(argv[1], out);
  const bool all_solved = table_4(argc > 3 ? std::stoi(argv[3]) : 50, out);
  figure_1(out);
  figure_2(out);
  return academic_solved && all_solved ? 0 : 1;
}
