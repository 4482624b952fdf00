#pragma once

#include <fmt/core.h>

#include <map>

#include "hunt.hpp"

// Markets that are drawn as tables, so that headings, taxes and mergers take part.
namespace semistar::hunt {

using Tables = std::map<std::string, std::string>;

/// Ways to write the same market.
enum class Dress { plain, tax_of_zero, split_and_merged, other_heading };

inline constexpr std::array dress_names{"nothing", "a tax of 0", "a firm split and merged again",
                                        "another heading"};

struct Solved {
  Network network;
  NetworkEquilibrium found;

  Solved(const Tables& tables, const Draw& draw) : network(MarketTables::parse(tables).network()) {
    Options options = draw.options;
    options.tolerance = market_options().tolerance;
    found = solve(network, options);
    if (!options.callback) return;
    for (const auto& [name, text] : tables) fmt::print("{}.csv\n{}\n", name, text);
    fmt::print("{}\n", found.message);
  }

  [[nodiscard]] const NetworkPoint& point() const { return found.periods[0]; }

  /// Why `check` and the solve disagree, if they do.
  [[nodiscard]] std::string_view disagreement() const {
    return !found.solved() || check(network, found.periods).holds ? "" : "check rejects the solution";
  }
};

}  // namespace semistar::hunt
