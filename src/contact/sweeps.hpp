#pragma once

#include <Eigen/LU>

#include "contact/system.hpp"

namespace semistar::detail {

/// Gauss–Seidel for the local form: each contact in turn meets its own law, with the others held.
template <int D>
class ContactSweeps {
 public:
  explicit ContactSweeps(const ContactSystem& system)
      : matrix_(system.equations()), friction_(system.friction()) {
    constexpr double least_determinant = 1e-12;  // Of a block whose diagonal is about 1.
    for (Index k = 0; k < system.contacts(); ++k) {
      Contact& contact = contacts_.emplace_back();
      const int* rows = matrix_.innerIndexPtr() + matrix_.outerIndexPtr()[D * k];
      const int count = matrix_.outerIndexPtr()[D * k + 1] - matrix_.outerIndexPtr()[D * k];
      contact.own = block(k, std::lower_bound(rows, rows + count, D * k) - rows);
      contact.is_regular = contact.own.determinant() > least_determinant;
      contact.inverse = contact.is_regular ? LocalMatrix<D>(contact.own.inverse()) : LocalMatrix<D>::Zero();
      contact.step =
          1 /
          std::max(
              contact.own.template bottomRightCorner<D - 1, D - 1>().cwiseAbs().rowwise().sum().maxCoeff(),
              least_determinant);
    }
  }

  /// Keeps y = W·x + q.
  void sweep(Vector& x, Vector& y) const {
    const int* start = matrix_.outerIndexPtr();
    for (Index k = 0; k < std::ssize(contacts_); ++k) {
      const Local<D> before = x.segment<D>(D * k);
      const Local<D> after = meet_law(contacts_[k], friction_[k], before, y.segment<D>(D * k));
      if (after == before) continue;
      x.segment<D>(D * k) = after;
      const Local<D> change = after - before;
      const int* rows = matrix_.innerIndexPtr() + start[D * k];
      for (int e = 0; e < start[D * k + 1] - start[D * k]; e += D)
        y.segment<D>(rows[e]).noalias() += block(k, e) * change;
    }
  }

 private:
  struct Contact {
    LocalMatrix<D> own;  ///< Its block of W.
    LocalMatrix<D> inverse;
    double step;  ///< One that is safe along the tangents.
    bool is_regular;
  };

  /// The block that begins with this entry of each of the contact's columns.
  [[nodiscard]] auto block(Index contact, Index entry) const {
    const int* start = matrix_.outerIndexPtr() + D * contact;
    return Eigen::Map<const LocalMatrix<D>, 0, Eigen::OuterStride<>>(
        matrix_.valuePtr() + start[0] + entry, Eigen::OuterStride<>(start[1] - start[0]));
  }

  /// Exact for a contact that opens or sticks. One that slips in three dimensions turns toward its direction.
  static Local<D> meet_law(const Contact& contact, double friction, const Local<D>& r, const Local<D>& u) {
    constexpr double least_yield = 0.1;  // Friction may cancel a contact's compliance (Painlevé's paradox).
    const double approach = contact.own.row(0).dot(r) - u[0];
    if (approach <= 0) return Local<D>::Zero();
    if (!contact.is_regular) return approximate_contact<D>(r - u / D, friction, 0);
    const Local<D> stuck = r - contact.inverse * u;
    if (stuck[0] > 0 &&
        stuck.template tail<D - 1>().squaredNorm() <= friction * friction * stuck[0] * stuck[0])
      return stuck;
    Local<D> edge = D == 2 || r[0] == 0 ? stuck : Local<D>(r - contact.step * u);
    const double length = tangential_size(edge);
    edge *= length > 0 ? friction / length : 0;
    edge[0] = 1;
    const double yield = contact.own.row(0).dot(edge);
    if (yield > least_yield * contact.own(0, 0)) return approach / yield * edge;
    return approximate_contact<D>(r - u / D, friction, 0);
  }

  const SparseMatrix& matrix_;
  const Vector& friction_;
  std::vector<Contact> contacts_;
};

}  // namespace semistar::detail
