#pragma once

#include <deque>
#include <set>

#include "market/judge/judge.hpp"
#include "market/judge/plan.hpp"

namespace semistar::detail {

/// What the tolerance of a case is relative to.
struct Sizes {
  explicit Sizes(const Case& judged);

  double price = 0;
  Vector amounts;                 ///< By island, as is the next.
  Vector specks;                  ///< A smaller amount is judged as if it were this.
  double operators_turnover = 0;  ///< For an hour.
  double mean_turnover = 0;       ///< Of a firm.
};

/// Listens to a statement, and puts the numbers of a case into it: it tests each range, and draws up each
/// owner's own problem. It shares nothing with the conditions that the solvers meet.
class Docket final : public Statement {
 public:
  /// Where a decision comes from.
  struct Origin {
    int owner;
    int t;
    Slot slot{};
  };

  Docket(const Case& judged, const Sizes& sizes) : case_(judged), sizes_(sizes) {}

  /// After the last period has been stated.
  void close();

  /// Calls `body(piece, origins)` for each set of decisions that rules tie together, unless all of them rest.
  void for_pieces(const std::function<void(Plan, const std::vector<Origin>&)>& body) const;

  std::vector<Verdict::Breach> breaches;
  std::map<int, double> turnovers;  ///< By firm.
  std::set<int> capped_buyers;  ///< Firms that buy under a price cap, which makes their profit convex there.
  bool has_beliefs = false;     ///< Whether a firm expects what need not come true.

 private:
  struct Sum {
    Row row;
    int t;
    double price = 0;  // As amounts are paid it.
    double value = 0;
    double size = 0;
    double largest_coefficient = 0;  // For an hour.
    Terms terms{};
  };

  struct Position {
    int firm;
    int t;
    int node;
    double slope;
    double value;  // Less what is sold ahead.
    bool is_on_curve;
    double below_cap = infinity;  // By how much its price is; 0 if any of its nodes is at the cap.
    double least_conduct = infinity;
    Terms terms{};    // What counts in it, with its sign.
    Terms sellers{};  // With sign·conduct.
  };

  void begin(const Period& period, int t) override;
  int decide(const Amount& amount) override;
  int add(const Row& row) override;
  int consume(int node, bool may_be_negative) override;
  int add_position(int firm, std::span<const int> nodes, double contracted, bool is_single) override;
  void enter(int amount, int row, double coefficient) override;
  void sell(int amount, int position, double conduct, double sign, bool counts) override;
  void charge(int amount, double cost, Index parameter, double slope) override;
  void repeat(Slot slot, int amount, Label label) override;
  void require_price(Slot slot, Interval range, double size, Label label) override;
  void share_price(Slot slot, int row, double size, Label label) override;

  [[nodiscard]] double value_in(Slot slot) const;
  [[nodiscard]] int island_of(int node) const { return case_.model.topology->island_of[node]; }
  int add_decision(int owner, int node, double x, Slot slot, double unit);
  void test(int owner, int node, Label label, double value, Interval range, double size);
  void test_consumers(int node, bool may_be_negative);
  void test_rationing(int node);
  [[nodiscard]] double unserved_at(int node) const;
  void close(Sum& sum);
  void close(Position& position);
  void close_at_cap(Position& position);
  [[nodiscard]] PriceEffect effect_of(const Position& position, double conduct) const;

  const Case& case_;
  const Sizes& sizes_;
  Plan plan_;
  std::vector<Origin> origins_;  // By decision, as is the next.
  std::vector<double> specks_;
  std::vector<Sum> sums_;
  std::vector<Position> positions_;
  std::deque<Market::Supply> cost_curves_;  // For the amounts with a cost slope.
  Vector totals_;                           // Of the period at hand, without the bids.
  int t_ = 0;
};

}  // namespace semistar::detail
