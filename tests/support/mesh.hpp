#pragma once

#include <fmt/core.h>

#include <map>
#include <string>

#include "core/random.hpp"

namespace semistar::test {

/// The tables of a square grid whose lines bind, with two strategic firms and a fringe.
inline std::map<std::string, std::string> mesh_tables(int side, int periods, int seed) {
  detail::Random random(seed);
  const auto draw = [&](double low, double high) { return random.vector(1, low, high)[0]; };
  std::map<std::string, std::string> tables{{"demand", "node,intercept,slope,profile\n"},
                                            {"lines", "line,from,to,capacity,reactance\n"},
                                            {"plants", "firm,plant,node,capacity,marginal_cost,profile\n"},
                                            {"supply", "firm,conduct\nf0,1\nf1,0.5\nf2,0\n"},
                                            {"profiles", "period,load,wind\n"}};
  for (int n = 0; n < side * side; ++n) {
    tables["demand"] += fmt::format("n{},{},{},load\n", n, draw(80, 150), draw(1, 3));
    tables["plants"] += fmt::format("f{0},p{1},n{1},{2},{3},{4}\n", n % 3, n, draw(10, 120), draw(0, 60),
                                    n % 4 == 0 ? "wind" : "");
    for (const int other : {n % side > 0 ? n - 1 : -1, n - side}) {
      if (other >= 0)
        tables["lines"] += fmt::format("l{0}_{1},n{0},n{1},{2},{3}\n", n, other, draw(10, 60), draw(0.1, 1));
    }
  }
  for (int t = 0; t < periods; ++t)
    tables["profiles"] += fmt::format("t{},{},{}\n", t, draw(0.6, 1.4), draw(0, 1));
  return tables;
}

}  // namespace semistar::test
