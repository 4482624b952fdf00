#pragma once

#include <functional>

#include "ampl/nl_file.hpp"
#include "semistar/map.hpp"

namespace semistar::ampl {

/// A well-formed .nl file that is no complementarity problem. The message has counts and names.
struct Refusal : std::runtime_error {
  enum class Cause { unsupported, side_inequalities, not_square };

  Refusal(Cause why, const std::string& message) : std::runtime_error(message), cause(why) {}
  Cause cause;
};

/// What is taken although it is no part of a square complementarity problem.
struct Leniency {
  bool takes_side_inequalities = true;
  bool takes_nonsquare = false;  ///< Spare variables stay at their start, and spare equations are checked.
};

/// "a, b, c and 4 more".
std::string name_list(const std::vector<int>& items, const std::function<std::string(int)>& name_of);

/// The file as a square problem lower ≤ x ≤ upper ⊥ f(x): each unknown is one of its variables, paired
/// with one of its rows. The file must outlive this object.
class Model final : public Map {
 public:
  /// fₖ = factor·(body of `row` − shift).
  struct Pair {
    int variable = -1;
    int row = -1;
    double factor = 1;
    double shift = 0;
    bool is_equation = false;  ///< The row must hold also where the variable is at a bound.
    int named_row = -1;        ///< The row by which the modeller knows the condition.
  };

  /// Throws Refusal.
  explicit Model(const NlFile& file, Leniency leniency = {});

  bool evaluate(const Vector& x, Vector& value, Context& context) const override;
  void jacobian(const Vector& x, const Vector& value, Jacobian& result, Context& context) const override;

  /// The same map as a matrix and an offset, which a solver can make more of. Null unless all rows are
  /// linear.
  [[nodiscard]] MapPtr as_affine() const;

  [[nodiscard]] const std::vector<Pair>& pairs() const { return pairs_; }

  /// Inequalities and equations that have no variable of their own, and so can only be checked.
  [[nodiscard]] const std::vector<int>& side_rows() const { return side_rows_; }

  /// The unknown of each of the file's variables, or −1.
  [[nodiscard]] std::vector<int> unknown_of_variables() const;

  [[nodiscard]] const Vector& lower() const { return lower_; }
  [[nodiscard]] const Vector& upper() const { return upper_; }

  /// The file's start values, moved off bounds and zeros if the model is undefined there.
  [[nodiscard]] const Vector& start() const { return start_; }

  [[nodiscard]] Index lifted_count() const { return std::ssize(lifted_); }

  /// All of the file's variables, with the lifted ones at 0.
  [[nodiscard]] Vector expand(const Vector& x) const;

  /// The same with their values.
  [[nodiscard]] Vector all_values(const Vector& x) const;

 private:
  void refuse_what_is_no_complementarity() const;
  void pair_conditions(std::vector<int>& equations, std::vector<int>& unpaired);
  void take_side_inequalities(Leniency leniency, const std::vector<int>& unpaired);
  void require_square(Leniency leniency, std::vector<int>& equations, std::vector<int>& unpaired);
  bool mirror_equations(const SparseMatrix& slopes, const std::vector<int>& equations,
                        const std::vector<int>& unpaired);
  void match_equations(const SparseMatrix& slopes, const std::vector<int>& equations,
                       std::vector<int> unpaired);
  void choose_start();
  void lay_out_jacobian();

  const NlFile& file_;
  std::vector<Pair> pairs_;
  std::vector<Pair> lifted_;  // Each variable's value, in the form of a pair's f.
  std::vector<int> side_rows_;
  Vector all_start_;
  Vector lower_;
  Vector upper_;
  Vector start_;
  SparseMatrix pattern_;  // Its values are numbers of the file's entries.
};

}  // namespace semistar::ampl
