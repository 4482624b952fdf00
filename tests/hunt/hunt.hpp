#pragma once

#include <optional>
#include <string>

#include "core/random.hpp"
#include "expression.hpp"
#include "semistar/semistar.hpp"

// Problems with a planted solution or a proof of none, restated in other units. Each is judged in the units
// in which it was drawn, where all its numbers are near 1, by formulas that share nothing with the solver.
namespace semistar::hunt {

/// On the distance from a planted solution, or on the error of the conditions where there are many solutions.
inline constexpr double accuracy = 1e-4;

/// The chances of one trial.
class Draw : public detail::Random {
 public:
  enum class Units { natural, common, mixed };

  explicit Draw(std::uint64_t seed, bool is_verbose);

  bool chance(double share) { return uniform(0, 1) < share; }

  /// Factors from 1e-10 to 1e10: all 1, all the same, or each its own.
  Vector units(Index size);

  /// Entries from −1 to 1, of which about this share is not zero.
  Matrix matrix(Index rows, Index columns, double density);

  /// Zero, ones in the stated units, or a point of the natural size.
  Vector start(const Vector& unit);

  Units kind_of_units;
  Options options;
};

struct Trial {
  std::string family;
  bool has_solution = true;
  Status status = Status::stalled;
  std::string message{};
  std::string fault{};  ///< Why the verdict is false; empty if it is not.
};

/// `error` is that of the result's point, and counts only if it is called solved.
Trial judge(std::string family, bool has_solution, const Result& result, double error, bool is_empty = false);

/// lower ≤ x ≤ upper ⊥ linear·x + offset + curved(x), in the stated units.
struct BoxProblem {
  std::string family;
  bool has_solution = true;
  Matrix linear{};
  Vector offset{};
  std::vector<std::optional<Expression>> curved{};
  Vector lower{};
  Vector upper{};
  Vector start{};
  Vector unit{};
  Vector row_unit{};
  std::optional<Vector> only_solution{};  ///< In natural units.

  [[nodiscard]] Vector value(const Vector& x) const;
  [[nodiscard]] double error(const Vector& x) const;
};

BoxProblem draw_box_problem(Draw& draw);

Trial try_box(Draw& draw);
Trial try_polyhedron(Draw& draw);
Trial try_cone(Draw& draw);
Trial try_market(Draw& draw);
Trial try_large_moves(Draw& draw);
Trial try_grid(Draw& draw);
Trial try_nl_file(Draw& draw);

}  // namespace semistar::hunt
