#pragma once

#include <filesystem>
#include <optional>
#include <string>
#include <vector>

#include "semistar/types.hpp"

struct ASL;

namespace semistar::ampl {

/// A model as its .nl file has it, read and differentiated by the AMPL Solver Library. That library
/// has global state, so use this class from one thread.
class NlFile {
 public:
  struct Variable {
    double lower;
    double upper;
    std::optional<double> start;
    bool is_linear;  ///< In all rows.
    bool is_integer;
  };

  /// lower ≤ body ≤ upper, unless the row is paired with a variable.
  struct Row {
    double lower;
    double upper;
    int partner;  ///< Or −1.
    bool is_linear;
  };

  /// An entry of the bodies' Jacobian. `coefficient` is its linear part.
  struct Entry {
    int row;
    int variable;
    double coefficient;
  };

  /// The name may lack ".nl". Throws InputError for a file that is missing, foreign or damaged.
  explicit NlFile(const std::filesystem::path& stub);
  NlFile(const NlFile&) = delete;
  NlFile& operator=(const NlFile&) = delete;
  ~NlFile();

  [[nodiscard]] const std::vector<Variable>& variables() const { return variables_; }
  [[nodiscard]] const std::vector<Row>& rows() const { return rows_; }
  [[nodiscard]] const std::vector<Entry>& entries() const { return entries_; }

  /// The names of the objectives that depend on a variable.
  [[nodiscard]] std::vector<std::string> real_objectives() const;

  /// Those in a special ordered set (SOS).
  [[nodiscard]] std::vector<int> variables_in_ordered_sets() const;

  /// From the .col and .row files if they exist, else by number.
  [[nodiscard]] std::string variable_name(int variable) const;
  [[nodiscard]] std::string row_name(int row) const;

  /// The constant in a linear row's body.
  [[nodiscard]] double constant_of(int row) const;

  /// False if a function cannot be evaluated at x.
  bool bodies(const Vector& x, Vector& values) const;

  /// In the order of `entries()`.
  bool derivatives(const Vector& x, Vector& values) const;

  /// The rows whose value or derivative does not exist at x.
  [[nodiscard]] std::vector<int> undefined_rows(const Vector& x) const;

  /// Writes the .sol file beside the model. Throws OutputError.
  void write_solution(const std::string& message, const Vector& x, int code) const;

 private:
  void read();
  void try_in_child_process();

  std::filesystem::path path_;
  ASL* asl_ = nullptr;
  std::vector<Variable> variables_;
  std::vector<Row> rows_;
  std::vector<Entry> entries_;
};

}  // namespace semistar::ampl
