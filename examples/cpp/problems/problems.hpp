#pragma once

#include <filesystem>
#include <semistar/solve.hpp>
#include <semistar/terms.hpp>

// Problems beyond markets.
namespace examples {

using semistar::Index;
using semistar::Matrix;
using semistar::SparseMatrix;
using semistar::Vector;

/// A membrane between two obstacles: f(v) = laplacian·v − load, for lower ≤ v ≤ upper.
struct Obstacle {
  SparseMatrix laplacian;
  Vector load;
  Vector lower;
  Vector upper;

  [[nodiscard]] semistar::Problem problem() const;
};

/// MCPLIB's, on the side×side inner grid of the unit square.
Obstacle obstacle(Index side);

/// A unit cube of linear elastic material, clamped at x = 0, pressed and sheared onto a rigid floor with
/// Tresca friction. Each node has three displacements, and those on the floor come first.
struct ElasticBlock {
  SparseMatrix stiffness;
  Vector load;
  Index floor_nodes = 0;
  double gap = 0;         ///< Between the block and the floor.
  double slip_bound = 0;  ///< The friction force at which a node slips.

  [[nodiscard]] semistar::Problem problem() const;
};

/// With cells³ trilinear elements.
ElasticBlock elastic_block(Index cells);

/// Three polluters who share two limits on emissions (Krawczyk and Uryasev): a generalised Nash game,
/// whose variational equilibrium this is.
semistar::Problem river_basin();

struct Data {
  Matrix features;  ///< A row for each sample.
  Vector response;

  /// The least ℓ1 weight at which the lasso's solution is 0.
  [[nodiscard]] double critical_weight() const;
};

/// A CSV file with a header and the response first, or LIBSVM's text format.
Data read_data(const std::filesystem::path& path);

/// The gradient of ‖features·w − response‖²/2n.
semistar::MapPtr least_squares(const Data& data);

/// The gradient of the mean of log(1 + exp(−yᵢ·featuresᵢ·w)), where y is the sign of the response.
semistar::MapPtr logistic_loss(const Data& data);

}  // namespace examples
