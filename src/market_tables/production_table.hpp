#pragma once

#include <filesystem>
#include <vector>

#include "semistar/tables.hpp"

namespace semistar::detail {

/// The quantities in a production.csv. All functions throw InputError.
class ProductionTable {
 public:
  ProductionTable(const std::filesystem::path& path, const Market::Names& names,
                  const std::vector<std::string>& periods);

  /// The first and the last period that have rows; 0 for a table without periods.
  [[nodiscard]] int first_period() const { return rows_.front().period; }
  [[nodiscard]] int last_period() const { return rows_.back().period; }

  /// In the order of `market.supply`. A missing row takes its entry of `fallback`, or is an error if that
  /// is empty.
  [[nodiscard]] Vector quantities(const Market& market, int period, const Vector& fallback = {}) const;

 private:
  struct Row {
    int period;
    int firm;
    int commodity;
    int line;
    double quantity;
  };

  std::string file_;
  std::vector<std::string> periods_;
  std::vector<Row> rows_;
};

}  // namespace semistar::detail
