#pragma once

#include "market/model/statement.hpp"
#include "market/prices/power_flow.hpp"
#include "market/prices/price_program.hpp"
#include "market/sparse/game.hpp"

namespace semistar::detail {

/// A game as a `PriceProgram`, with what it takes to find the way back. It serves one model's games in turn.
/// Flows are counted times their period's weight, as they enter the rows.
class Reduction {
 public:
  /// From the model and the curves alone, before any work.
  static bool may_suit(const Game& game);

  /// Likewise, whether the flows can be left to a `PowerFlow`.
  static bool has_plain_grid(const Model& model);

  explicit Reduction(PowerFlow its_grid)
      : grid(std::move(its_grid)), shape_of_line_(grid.rows_of.size(), -1) {}

  /// False if the game is no such program: an amount has a kink, a flow enters a rule, or a firm's conduct
  /// differs within a zone. All rows with a range are asleep afterwards.
  bool state(const Game& stated);

  /// The unknown whose row is that of a junction of the grid.
  [[nodiscard]] int junction(int t, int number) const {
    const int nodes = game->model.node_count();
    return number < nodes ? game->price_of(t, number) : game->landmarks[t].first_loop + number - nodes;
  }
  [[nodiscard]] int flow(int t, int line) const { return game->landmarks[t].first_flow + line; }
  [[nodiscard]] double weight(int t) const { return game->periods[t]->hours / game->periods[0]->hours; }

  /// The bounds of one of the game's amounts.
  [[nodiscard]] Interval bounds(int unknown) const { return game->conditions.bounds(unknown); }

  /// What the game's row must be, for an own row without a range.
  [[nodiscard]] double level_of(int row) const {
    const auto graph = game->conditions.graph(prices[row]);
    return graph.size() == 1 ? -graph[0] : 0;
  }

  /// The entry of `program.shapes` with the line's flow for a unit at each port.
  int shape_of(int line);

  /// The flows of a period, if `constants` is in the junctions' rows and `port_sums` enters at the ports.
  const Vector& find_flows(const Eigen::Ref<const Vector>& constants, const double* port_sums);

  /// An own row with a range.
  struct Ranged {
    int row;
    Interval range;
  };

  /// A row of the game that has become an amount's bound.
  struct Tie {
    int price;  ///< The game's unknown.
    int amount;
    double coefficient;  ///< Of the amount. It is positive for a lower bound.
  };

  PowerFlow grid;
  const Game* game = nullptr;
  PriceProgram program;
  std::vector<int> port_nodes;
  std::vector<int> amounts;        ///< The game's unknown for each stated amount. Isoelastic demand has −1.
  std::vector<int> prices;         ///< Likewise for each own row.
  std::vector<int> fixed_amounts;  ///< The game's unknowns that cannot move.
  std::vector<double> price_factors;  ///< The row's price over that unknown: a markup's conduct, or else 1.
  std::vector<int> slot_of;           ///< By unknown of the game, for prices that have one.
  std::vector<int> curved_amounts;    ///< In the order of `Curves::demands`.
  std::vector<Ranged> ranged;
  std::vector<Tie> ties;
  Vector safe_flows;          ///< By line: what it may carry either way, in all periods.
  Matrix junction_constants;  ///< By period, with the amounts that cannot move.

 private:
  void choose_ports();
  void find_ties();
  void tie(int price, double coefficient, Interval& range);
  bool state_rows();
  bool state_row(int unknown, int t, bool is_curved);
  bool state_amounts();
  bool state_amount(int unknown, int t);
  void add_amount(int unknown, Interval range, double cost, double curvature, int t);
  void add_balances();

  const SparseMatrix* matrix_ = nullptr;
  const Vector* offset_ = nullptr;

  std::vector<int> capacity_unknowns_;  // In rising order.
  std::vector<int> port_of_;            // By node, or −1.
  std::vector<int> shape_of_line_;
  std::vector<int> partners_;  // By own row: the amounts that answer its price, less those that enter it.
  Vector junctions_;
  Vector by_line_;
};

}  // namespace semistar::detail
