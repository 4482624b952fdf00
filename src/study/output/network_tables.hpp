#pragma once

#include "network/books.hpp"
#include "study/output/results.hpp"

namespace semistar::detail {

/// Turns a network's periods into the rows of its tables.
class NetworkTables {
 public:
  NetworkTables(const Network::Model& model, bool has_comparison, RowSink& sink);

  /// `competitive` is null if it was not asked for or not solved.
  void add(const Outcome& outcome, const Outcome* competitive);

 private:
  void add_firms(const Outcome& outcome);
  void add_nodes(const Outcome& outcome, const Outcome* competitive);
  void add_caps(const Outcome& outcome);

  template <class... Values>
  void row(std::string_view file, const Values&... values);

  const Network::Model& model_;
  bool has_comparison_;
  RowSink& sink_;
  std::string_view period_;
  std::vector<Cell> cells_;
  Vector uses_;  // Of the caps, so far.
};

}  // namespace semistar::detail
