#pragma once

#include "study/output/results.hpp"

namespace semistar::detail {

/// Writes the tables of a market that is no network.
class ResultTables {
 public:
  struct Layout {
    bool has_periods = false;
    bool has_comparison = false;
  };

  ResultTables(RowSink& sink, Layout layout, int threads);

  void add(std::string_view period, const Market& market, const Equilibrium& equilibrium,
           const Equilibrium* competitive);

 private:
  void add_header(const std::string& file);

  RowSink& sink_;
  Layout layout_;
  Context context_;
  bool has_dispatch_ = false;
};

}  // namespace semistar::detail
