#pragma once

#include "market/prices/reduction.hpp"

namespace semistar::detail {

/// Wakes the rows of a program that come near an end of their range: lines, ramps, limits and caps. The calls
/// that wake rows return their values, in the order of the new slacks.
class Lookout {
 public:
  explicit Lookout(Reduction& reduction) : reduction_(reduction), program_(reduction.program) {}

  /// Those nearer to an end than `margin` times half their range. Of a period's lines it takes only the
  /// worst, since relieving those relieves others.
  Array wake_near(const Array& x, double margin);

  /// These lines in the first period, and then the own rows with a range that have a price in `y`.
  Array wake_priced(const Array& x, const std::vector<int>& lines, const Array& y);

  /// All own rows.
  Array wake_all(const Array& x);

  /// The operations of a factorisation, if the latest look had woken all lines that were near.
  [[nodiscard]] double forecast() const { return forecast_; }

 private:
  struct Woken {
    int row;
    Interval range;
    double value;
    double constant;
  };

  [[nodiscard]] double own_value(int row) const;
  [[nodiscard]] Interval range_of(int t, int line) const;
  const Vector& find_flows(int t);
  void wake_line(int t, int line, double flow);
  Array add_slacks();

  Reduction& reduction_;
  PriceProgram& program_;
  std::vector<Woken> woken_;
  std::vector<std::pair<double, int>> near_;
  int new_rows_ = 0;
  double forecast_ = 0;
  Vector excess_;  // By area, as is the next.
  Vector traded_;
};

}  // namespace semistar::detail
