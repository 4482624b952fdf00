#pragma once

#include "market/components/component.hpp"
#include "study/output/results.hpp"

namespace semistar::detail {

/// Writes the tables that the market's components state.
class ResultTables {
 public:
  ResultTables(const Model& model, bool has_comparison, RowSink& sink, int threads);

  void add(const Outcome& outcome, const Outcome* competitive);

 private:
  /// Whether the price takers' price and total come after this column.
  [[nodiscard]] bool is_compared_after(const ResultTable::Column& column) const {
    return has_comparison_ && column.heading == "hhi";
  }

  void write(const ResultTable& table, const Outcome& outcome, const Outcome* competitive,
             const Matrix& sums);

  bool has_comparison_;
  RowSink& sink_;
  Context context_;
  std::vector<ResultTable> tables_;
  std::vector<Matrix> sums_;  // By table, for those over all periods.
};

}  // namespace semistar::detail
