#pragma once

#include "market/prices/price_system.hpp"

namespace semistar::detail {

/// The Cholesky factor of A·diag(θ)·Aᵀ + diag(softness), found along the periods.
///
/// A period's *front* is a dense matrix in its grid rows and in those own rows that it enters, or that both
/// an earlier and a later period enter. Rows that no later period enters are eliminated, and the rest is
/// passed on. So the work grows linearly with the periods.
class Fronts final : public PriceSystem {
 public:
  explicit Fronts(const PriceProgram& program) : program_(program) {}

  /// For the rows that are awake now.
  void lay_out();

  /// The most rows that a period passes on to the next.
  [[nodiscard]] int most_passed_on() const { return most_passed_on_; }

  /// `responses` is θ: by how much each amount follows its force.
  void factor(const Array& responses);
  void factor(const Responses& responses) override { factor(responses.own); }

  /// A row that depends on earlier ones has no pivot. Its price moves by `give` times what is left of it.
  void solve(Array& rows, double give);
  void solve(Array& rows, Array& /*capacities*/) override { solve(rows, 0); }

  [[nodiscard]] bool is_rough() const override { return false; }
  [[nodiscard]] double flops() const override { return flops_; }

 private:
  struct Front {
    int first_row;  // In `rows_`.
    int size;
    int pivots;
    Index panel;  // Its columns of the factor, with inverses on the diagonal.
  };
  /// What an amount adds between an own row and a port.
  struct Crossing {
    int row;
    int port;
    double value;
  };
  using Block = Eigen::Map<Matrix>;

  void assemble(int t, const Array& responses, Block matrix);
  void add_few_shapes(Block matrix);
  void add_many_shapes(Block matrix);
  void eliminate(const Front& front, Block matrix);

  const PriceProgram& program_;
  std::vector<Front> fronts_;
  std::vector<int> rows_;
  std::vector<int> position_;  // By row, in the front at hand.
  std::vector<int> dependent_;
  double flops_ = 0;
  Index panel_size_ = 0;
  int largest_ = 0;
  int most_passed_on_ = 0;
  Vector panels_;
  Array diagonal_;  // By row, before any elimination.

  // Working memory.
  Vector matrix_;
  Vector earlier_matrix_;
  std::vector<const double*> shapes_;
  std::vector<Crossing> crossings_;
  std::vector<int> ports_;
  std::vector<int> place_of_port_;
  Vector weighted_;
  Matrix turned_;
  Vector port_responses_;
  Vector column_;
};

}  // namespace semistar::detail
