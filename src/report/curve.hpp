#pragma once

#include "report/chart.hpp"
#include "semistar/types.hpp"

namespace semistar::detail {

/// How many periods one point of a curve stands for.
Index stretch_length_for(Index periods);

/// One value a period, kept as least, mean and most of each stretch of periods.
class Curve {
 public:
  void add(std::size_t stretch, double value);
  [[nodiscard]] Chart::Line line(std::string name, Index stretch_length) const;

 private:
  struct Values {
    double sum;
    double count;
    double low;
    double high;
  };
  std::vector<Values> stretches_;
};

}  // namespace semistar::detail
