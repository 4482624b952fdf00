#pragma once

#include "network/conditions.hpp"
#include "network/model.hpp"

namespace semistar::detail {

/// The numbers of what an equilibrium can be differentiated by.
struct Parameters {
  explicit Parameters(const Network::Model& model)
      : nodes(model.node_count()),
        first_demand(nodes * model.firm_count()),
        first_line(first_demand + nodes),
        first_cap(first_line + std::ssize(model.lines)),
        count(first_cap + std::ssize(model.caps)) {}

  [[nodiscard]] Index cost(int firm, int node) const { return node * (first_demand / nodes) + firm; }

  Index nodes;
  Index first_demand;
  Index first_line;
  Index first_cap;
  Index count;
};

/// Where a period's unknowns are. −1 stands for none.
struct Slots {
  struct Sale {
    int firm;
    int node;
    int unknown;
  };

  /// The price of a row that was divided by `size`.
  struct Scaled {
    int unknown;
    double size;
  };

  std::vector<int>
      balances;             ///< By node, as are the next three. In bilateral trade, the prices of transport.
  std::vector<int> prices;  ///< The consumers'.
  std::vector<int> consumption;
  std::vector<int> curves;  ///< In `Curves::demands`.
  std::vector<int> totals;  ///< By supply. It has none if it is just the sum of its plants.
  std::vector<Sale> sales;
  std::vector<Scaled> limits;
  std::vector<Scaled> caps;
  int first_plant = 0;
  int first_flow = 0;
  int first_store = 0;  ///< Each has its charge, discharge and level, and the price of its level's row.

  enum StorePart { charge, discharge, level, stock };
  [[nodiscard]] int of_store(Index store, StorePart part) const {
    return first_store + 4 * static_cast<int>(store) + part;
  }

  /// Calls `body(unknown)` for those whose sum is a supply's quantity.
  template <class Body>
  void for_parts(const Market& market, Index supply, const Body& body) const {
    if (totals[supply] >= 0) return body(totals[supply]);
    for (const Market::Plant& plant : plants_of(market, supply))
      body(first_plant + static_cast<int>(&plant - market.plants.data()));
  }
};

/// A row that may be impossible to meet.
struct Duty {
  enum Kind { physics, balance, limit, cap };

  Kind kind;
  int unknown;
  int period = -1;  ///< In `Game::periods`; −1 for all.
  int index = -1;   ///< The node, limit or cap.
};

/// The conditions of the periods that are solved together: one, or with foresight all.
struct Game {
  enum class Purpose { solving, differentiating };

  /// Throws InputError for a strategic firm that faces no elastic demand, and for a game past the limit on
  /// size.
  Game(const Network::Model& network, Period first, Conduct conduct, Purpose purpose = Purpose::solving);

  /// For each period, from a solution of the problem.
  [[nodiscard]] std::vector<NetworkPoint> points(const Vector& solution) const;

  const Network::Model& model;
  std::vector<Period> periods;
  std::vector<Slots> slots;
  double unit_of_time;  ///< A period's rows are weighted by its hours over these.
  Conditions conditions;
  std::vector<Duty> duties;
  std::vector<std::pair<int, double>> guesses;  ///< For unknowns that must not start at 0.

  /// If it is for differentiating, ∂row/∂parameter for the affine part.
  std::vector<Eigen::Triplet<double, Index>> dependence;
};

}  // namespace semistar::detail
