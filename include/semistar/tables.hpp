#pragma once

#include <filesystem>
#include <map>
#include <memory>
#include <stdexcept>
#include <string>
#include <vector>

#include "semistar/network.hpp"

namespace semistar {

/// Bad input. The message has a line for each fault, with its file, line, column and cause.
struct InputError : std::runtime_error {
  using std::runtime_error::runtime_error;
};

/// A market's tables, as docs/markets.md describes them. All functions throw `InputError`.
class MarketTables {
 public:
  /// From a folder of CSV files, an .xlsx workbook or a MATPOWER case. `threads` is as in `Options`.
  static MarketTables read(const std::filesystem::path& folder, int threads = 0);

  /// From the files' contents, under the tables' names, such as "demand".
  static MarketTables parse(const std::map<std::string, std::string>& contents);

  /// In the order in which they are solved. Empty if the market has no periods.
  [[nodiscard]] const std::vector<std::string>& periods() const;

  /// What was read as written but may not be meant so, each with its file and line. Show them to the user.
  [[nodiscard]] const std::vector<std::string>& warnings() const;

  /// Whether the tables have something of docs/networks.md, which only `network()` can hold.
  [[nodiscard]] bool is_network() const;

  /// The market in a period, with `previous` as the tables have it. It refuses a network.
  [[nodiscard]] Market market(Index period = 0) const;

  /// Any market, over all its periods.
  [[nodiscard]] Network network() const;

  /// The same market, in which this firm chooses first; see docs/leader.md.
  [[nodiscard]] MarketTables with_leader(const std::string& firm) const;

  /// The rows of the settings table.
  [[nodiscard]] const std::map<std::string, std::string>& settings() const;

  struct Rows;

 private:
  explicit MarketTables(std::shared_ptr<const Rows> rows) : rows_(std::move(rows)) {}

  std::shared_ptr<const Rows> rows_;
};

}  // namespace semistar
