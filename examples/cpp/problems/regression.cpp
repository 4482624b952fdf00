#include <algorithm>
#include <fstream>
#include <sstream>
#include <vector>

#include "problems/problems.hpp"

namespace examples {
namespace {

/// rowsᵀ·rows, in the smaller of its two forms.
semistar::Jacobian gram(const Matrix& rows) {
  if (rows.cols() <= rows.rows()) return Matrix(rows.transpose() * rows);
  return semistar::DiagonalPlusLowRank{Vector::Zero(rows.cols()), rows.transpose()};
}

}  // namespace

Data read_data(const std::filesystem::path& path) {
  std::ifstream file(path);
  if (!file) throw std::runtime_error(path.string() + " cannot be read");
  const bool is_csv = path.extension() == ".csv";
  std::vector<Eigen::Triplet<double, Index>> entries;  // The response is column 0.
  Index rows = 0;
  Index columns = 0;
  std::string line;
  if (is_csv) std::getline(file, line);
  for (; std::getline(file, line); ++rows) {
    std::replace_if(
        line.begin(), line.end(), [](char letter) { return letter == ',' || letter == ':'; }, ' ');
    std::istringstream cells(line);
    double value = 0;
    for (Index column = 0; (is_csv || column == 0 || cells >> column) && cells >> value; ++column) {
      entries.emplace_back(rows, column, value);
      columns = std::max(columns, column + 1);
    }
  }
  Matrix table = Matrix::Zero(rows, columns);
  for (const auto& entry : entries) table(entry.row(), entry.col()) = entry.value();
  return {table.rightCols(columns - 1), table.col(0)};
}

double Data::critical_weight() const {
  return (features.transpose() * response).lpNorm<Eigen::Infinity>() / static_cast<double>(response.size());
}

semistar::MapPtr least_squares(const Data& data) {
  const auto samples = static_cast<double>(data.response.size());
  return semistar::affine_map(gram(data.features / std::sqrt(samples)),
                              -data.features.transpose() * data.response / samples);
}

semistar::MapPtr logistic_loss(const Data& data) {
  const auto samples = static_cast<double>(data.response.size());
  const Vector label = (data.response.array() > 0).cast<double>() * 2 - 1;
  const Matrix signed_rows = label.asDiagonal() * data.features;
  const auto miss = [=](const Vector& w) -> Vector { return 1 / (1 + (signed_rows * w).array().exp()); };
  return semistar::make_map(
      [=](const Vector& w) -> Vector { return -signed_rows.transpose() * miss(w) / samples; },
      [=](const Vector& w) {
        const Vector chance = miss(w);
        const Vector root = (chance.array() * (1 - chance.array()) / samples).sqrt();
        return gram(root.asDiagonal() * signed_rows);
      });
}

}  // namespace examples
