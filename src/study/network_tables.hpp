#pragma once

#include "network/books.hpp"
#include "study/result_folder.hpp"
#include "tables/cells/cells.hpp"
#include "tables/cells/csv_writer.hpp"

namespace semistar::detail {

/// Takes the rows of result tables, which go by their files' names.
class RowSink {
 public:
  virtual ~RowSink() = default;

  /// `heading` has the columns' names, with commas between them.
  virtual void begin(const std::string& file, const std::string& heading) = 0;
  virtual void add(std::string_view file, std::span<const Cell> row) = 0;
};

class CsvSink final : public RowSink {
 public:
  explicit CsvSink(ResultFolder& folder) : files_(folder.files()) {}

  void begin(const std::string& file, const std::string& heading) override {
    files_.append(file, heading + '\n');
  }
  void add(std::string_view file, std::span<const Cell> row) override;

 private:
  StagedFiles& files_;
  CsvText text_;
};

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
