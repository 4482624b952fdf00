#pragma once

#include <array>
#include <map>
#include <optional>
#include <string>
#include <vector>

#include "semistar/types.hpp"

// The parts of a network that are the same in all periods. `row` is a line of the table, for messages.
namespace semistar::detail {

struct Node {
  std::string zone{};  ///< Empty for the default.
  int line = 0;
  std::optional<std::array<double, 2>> position{};
};

struct Line {
  std::string name;
  int row;
  int from;
  int to;
  double capacity;
  double reverse_capacity = infinity;
  double reactance = 0;  ///< 0 if the operator sets the flow.
  double cost = 0;
  double loss = 0;  ///< The share of what is sent that does not arrive.

  [[nodiscard]] bool is_closed() const { return capacity == 0 && reverse_capacity == 0; }
};

struct Store {
  std::string name;
  int row;
  int firm;
  int node;
  double power;
  double energy;
  double efficiency;
  double marginal_cost;
  std::optional<double> initial{};
};

struct Cap {
  std::string name;
  int row;
  double max;  ///< Infinite for a tax.
  double tax;
  bool is_over_all;
};

struct Fixtures {
  std::string_view place = "commodity";  ///< Or "node": the tables' heading.
  std::vector<Node> nodes;
  std::vector<Line> lines;
  std::vector<Store> stores;
  std::vector<Cap> caps;
  std::map<std::string, std::string> settings;
  bool is_bilateral = false;
  bool has_foresight = false;  ///< All periods are one game.
};

}  // namespace semistar::detail
