#include "contact/system.hpp"

#include <utility>

#include "core/require.hpp"

namespace semistar::detail {
namespace {

void require_matrix(std::string_view name, const SparseMatrix& matrix, Index rows, Index columns) {
  require(matrix.rows() == rows && matrix.cols() == columns, "{} is {}×{}, but must be {}×{}", name,
          matrix.rows(), matrix.cols(), rows, columns);
  for (Index j = 0; j < columns; ++j) {
    for (SparseMatrix::InnerIterator entry(matrix, j); entry; ++entry)
      require(std::isfinite(entry.value()), "{}[{}, {}] is {}, but must be finite", name, entry.row(), j,
              entry.value());
  }
}

/// diag(left)·matrix·diag(right), with zeros added so that whole blocks of this size are stored, and all on
/// the diagonal.
SparseMatrix in_whole_blocks(const SparseMatrix& matrix, int size, const Vector& left, const Vector& right) {
  SparseMatrix result(matrix.rows(), matrix.cols());
  result.reserve(matrix.nonZeros() + size * matrix.rows());
  std::vector<Index> seen_in(matrix.rows() / size, -1);
  std::vector<int> blocks;
  Vector column = Vector::Zero(matrix.rows());
  for (Index first = 0; first < matrix.cols(); first += size) {
    blocks.assign(1, static_cast<int>(first / size));
    seen_in[blocks[0]] = first;
    for (Index j = first; j < first + size; ++j) {
      for (SparseMatrix::InnerIterator entry(matrix, j); entry; ++entry) {
        const int block = entry.index() / size;
        if (std::exchange(seen_in[block], first) != first) blocks.push_back(block);
      }
    }
    std::sort(blocks.begin(), blocks.end());
    for (Index j = first; j < first + size; ++j) {
      for (SparseMatrix::InnerIterator entry(matrix, j); entry; ++entry) column[entry.row()] = entry.value();
      result.startVec(j);
      for (const Index block : blocks) {
        for (Index i = block * size; i < (block + 1) * size; ++i)
          result.insertBack(i, j) = left[i] * std::exchange(column[i], 0) * right[j];
      }
    }
  }
  result.finalize();
  return result;
}

}  // namespace

bool SparseEquations::factor() {
  everything_.reset(matrix().rows(), context_);
  return system_->load(jacobian_, matrix().rows()) && system_->factor({}, everything_);
}

ContactSystem::ContactSystem(const SparseMatrix& delassus, const Vector& free_velocities,
                             const Vector& friction)
    : delassus_(&delassus), friction_(friction), free_velocities_(free_velocities) {
  take_sizes(size());
  require_finite("q", free_velocities);
  require_matrix("W", delassus, size(), size());
  choose_units(delassus.diagonal());
  equations_ = in_whole_blocks(delassus, dimension_, velocity_unit_.cwiseInverse(), reaction_unit_);
}

ContactSystem::ContactSystem(const ContactBodies& bodies, const Vector& friction)
    : bodies_(&bodies), friction_(friction) {
  const Index count = bodies.forces.size();
  const SparseMatrix& h = bodies.contacts;
  take_sizes(h.cols());
  require_size("w", bodies.offset.size(), h.cols());
  require_finite("f", bodies.forces);
  require_finite("w", bodies.offset);
  require_matrix("M", bodies.mass, count, count);
  require_matrix("H", h, count, h.cols());
  const Vector masses = bodies.mass.diagonal();
  for (Index i = 0; i < count; ++i)
    require(masses[i] > 0, "M[{0}, {0}] is {1}, but M must be positive definite", i, masses[i]);
  if (bodies.mass.nonZeros() == count) {
    inverse_masses_ = masses.cwiseInverse();
  } else {
    mass_ = std::make_unique<SparseEquations>();
    mass_->matrix() = bodies.mass;
    mass_->factor();
  }
  free_velocities_ = velocities_of(Vector::Zero(h.cols()));
  choose_units(h.cwiseAbs2().transpose() * masses.cwiseInverse());

  std::vector<Eigen::Triplet<double>> entries;
  for (Index j = 0; j < count; ++j) {
    for (SparseMatrix::InnerIterator entry(bodies.mass, j); entry; ++entry)
      entries.emplace_back(entry.row(), j, entry.value());
  }
  for (Index j = 0; j < size(); ++j) {
    const Index first = j - j % dimension_;
    for (Index i = first; i < first + dimension_; ++i) entries.emplace_back(count + i, count + j, 0);
    for (SparseMatrix::InnerIterator entry(h, j); entry; ++entry) {
      for (Index i = first; i < first + dimension_; ++i)
        entries.emplace_back(count + i, entry.row(), i == j ? entry.value() / velocity_unit_[j] : 0);
      entries.emplace_back(entry.row(), count + j, -entry.value() * reaction_unit_[j]);
    }
  }
  equations_.resize(count + size(), count + size());
  equations_.setFromTriplets(entries.begin(), entries.end());
}

void ContactSystem::take_sizes(Index size) {
  require(size == 2 * contacts() || size == 3 * contacts(),
          "there are {} reactions and {} friction coefficients, but each contact has 2 or 3 reactions and "
          "one coefficient",
          size, contacts());
  dimension_ = size == 2 * contacts() ? 2 : 3;
  for (Index k = 0; k < contacts(); ++k)
    require(friction_[k] >= 0 && friction_[k] < infinity, "mu[{}] is {}, but must be finite and at least 0",
            k, friction_[k]);
}

void ContactSystem::choose_units(const Vector& compliance) {
  if (size() == 0) return;
  Vector own = compliance.cwiseAbs().reshaped(dimension_, contacts()).colwise().mean();
  own = (own.array() > 0).select(own, own.maxCoeff() > 0 ? own.maxCoeff() : 1);
  const Vector root = own.cwiseSqrt().transpose().replicate(dimension_, 1).reshaped();
  double typical =
      free_velocities_.cwiseQuotient(root).blueNorm() / std::sqrt(static_cast<double>(contacts()));
  if (typical == 0) typical = 1;
  reaction_unit_ = typical * root.cwiseInverse();
  velocity_unit_ = typical * root;
}

Vector ContactSystem::body_velocities_of(const Vector& r) {
  Vector v = bodies_->contacts * r + bodies_->forces;
  if (!mass_) return v.cwiseProduct(inverse_masses_);
  require(mass_->solve(v, {}) || !r.allFinite(), "M is singular, but must be positive definite");
  return v;
}

Vector ContactSystem::velocities_of(const Vector& r) {
  if (is_global()) return bodies_->contacts.transpose() * body_velocities_of(r) + bodies_->offset;
  return *delassus_ * r + free_velocities_;
}

Vector ContactSystem::velocity_terms(const Vector& r) {
  if (!is_global()) return delassus_->cwiseAbs() * r.cwiseAbs();
  const Vector pushes = bodies_->contacts.cwiseAbs() * r.cwiseAbs();
  return bodies_->contacts.cwiseAbs().transpose() * pushes.cwiseQuotient(Vector(bodies_->mass.diagonal()));
}

}  // namespace semistar::detail
