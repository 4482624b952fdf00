#pragma once

#include <map>
#include <span>
#include <string>

#include "tables/warnings.hpp"

// Periods whose names are times.
namespace semistar::detail {

/// Finds a period by the time that it names, however that is written.
class PeriodsByTime {
 public:
  PeriodsByTime() = default;
  explicit PeriodsByTime(std::span<const std::string> periods);

  /// −1 unless there is exactly one.
  [[nodiscard]] int find(std::string_view name) const;

 private:
  std::map<long long, int> periods_;  // By the second.
};

struct ListedPeriods {
  std::span<const std::string> names;
  std::span<const int> lines;
  std::span<const double> hours;  ///< Empty if none are given.
  std::string_view file;
  bool are_linked;  ///< Whether one bears on the next.
};

/// Warns of times that run backwards, or that are not as far apart as the periods last.
void doubt_times(const ListedPeriods& periods, Warnings& warnings);

}  // namespace semistar::detail
