#pragma once

#include <Eigen/SparseCholesky>

#include "market/model/network.hpp"

namespace semistar::detail {

/// The flows that injections cause on lines with a reactance, and the prices that forces on those lines
/// cause.
///
/// A spanning tree carries the injections to its root, and a current around each loop then restores the
/// loop's row. With C the loops' signs and X the reactances, those currents come from one factor of CᵀXC.
/// *Junctions* are the nodes, and after them the loops.
class PowerFlow {
 public:
  explicit PowerFlow(const Model& model);

  /// No grid at all, so that the flows stay amounts.
  explicit PowerFlow(int nodes) : area_of(nodes, -1), node_count_(nodes), is_sound_(true) {}

  [[nodiscard]] bool is_empty() const { return roots.empty(); }
  [[nodiscard]] Index junction_count() const { return node_count_ + loop_scales_.size(); }

  /// False where loops without reactance leave the flows open.
  [[nodiscard]] bool is_sound() const { return is_sound_; }

  /// Finds the flows, by line, with which all junctions' rows are 0, if they are `constants` without any
  /// flow. A root takes up what is left over in its area. `constants` is overwritten.
  void find_flows(Vector& constants, Vector& flows);

  /// The transpose: the junctions' prices, if each line's flow has the price in `forces`, and the roots have
  /// 0. `forces` is overwritten.
  void find_prices(Vector& forces, Vector& prices);

  std::vector<int> lines;    ///< Those with a reactance.
  std::vector<int> rows_of;  ///< By line: how many junctions its flow enters.
  std::vector<int> degrees;  ///< By node: how many of these lines meet there.
  std::vector<int> area_of;  ///< By node: which nodes these lines connect, or −1 if it has none.
  std::vector<int> roots;    ///< By area.

 private:
  struct Branch {
    int node;
    int parent;
    int line;
    double sign;  // 1 if the line leads to the parent.
  };

  struct Leg {
    int line;
    int loop;  // In the factor's order.
    double sign;
    double drop;  // sign·reactance
  };

  bool grow_tree(const Model& model);
  bool factor_loops(const Model& model);
  void solve_for_currents();

  int node_count_;
  std::vector<Branch> tree_;  // Parents come first.
  std::vector<Leg> legs_;
  std::vector<int> place_of_loop_;
  Vector loop_scales_;  // Of their rows.
  SparseMatrix lower_;  // Of the factor, without its unit diagonal.
  Vector inverse_pivots_;
  Vector currents_;
  bool is_sound_;
};

}  // namespace semistar::detail
