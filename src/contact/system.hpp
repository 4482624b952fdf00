#pragma once

#include "contact/law.hpp"
#include "linear/newton_system.hpp"
#include "semistar/contact.hpp"

namespace semistar::detail {

/// Solves with sparse matrices, and keeps its analysis while their pattern stays.
class SparseEquations {
 public:
  /// Fill it, then call `factor`.
  SparseMatrix& matrix() { return std::get<SparseMatrix>(jacobian_); }
  bool factor();
  bool solve(Vector& rhs, Accuracy accuracy) {
    return static_cast<bool>(system_->solve(rhs, Side::plain, accuracy));
  }

 private:
  Context context_{1};
  Jacobian jacobian_ = SparseMatrix();
  NewtonSystemPtr system_ = make_sparse_system(context_);
  Subspace everything_;
};

/// A contact problem in either form, in units in which each contact's own compliance and a typical free
/// velocity are 1. Reactions are `unit`·x and velocities are y·`scale`²/`unit`, for the x and y that the
/// methods see.
class ContactSystem {
 public:
  ContactSystem(const SparseMatrix& delassus, const Vector& free_velocities, const Vector& friction);
  ContactSystem(const ContactBodies& bodies, const Vector& friction);

  [[nodiscard]] Index size() const { return free_velocities_.size(); }
  [[nodiscard]] Index contacts() const { return friction_.size(); }
  [[nodiscard]] int dimension() const { return dimension_; }
  [[nodiscard]] const Vector& friction() const { return friction_; }
  [[nodiscard]] bool is_global() const { return bodies_ != nullptr; }

  /// q, in the user's units.
  [[nodiscard]] const Vector& free_velocities() const { return free_velocities_; }
  [[nodiscard]] const Vector& reaction_unit() const { return reaction_unit_; }
  [[nodiscard]] const Vector& velocity_unit() const { return velocity_unit_; }

  /// u for the reactions r, both in the user's units, from the user's own matrices.
  Vector velocities_of(const Vector& r);
  Vector body_velocities_of(const Vector& r);

  /// The sizes of the terms that make up u, which bound its rounding errors.
  Vector velocity_terms(const Vector& r);

  /// The same map as `velocities_of` in the methods' units.
  Vector respond(const Vector& x) {
    return velocities_of(x.cwiseProduct(reaction_unit_)).cwiseQuotient(velocity_unit_);
  }

  /// The linear equations in the methods' units: W, or [M −H; Hᵀ 0] with the bodies first. A column has all
  /// of a contact's rows or none, each contact's diagonal block is stored, and in W a contact's columns have
  /// the same rows.
  [[nodiscard]] const SparseMatrix& equations() const { return equations_; }
  [[nodiscard]] Index first_contact_row() const { return equations_.rows() - size(); }

 private:
  void take_sizes(Index size);
  void choose_units(const Vector& compliance);

  const SparseMatrix* delassus_ = nullptr;
  const ContactBodies* bodies_ = nullptr;
  const Vector& friction_;
  int dimension_ = 3;
  Vector free_velocities_;
  Vector reaction_unit_;
  Vector velocity_unit_;
  SparseMatrix equations_;
  Vector inverse_masses_;                  // If M is diagonal.
  std::unique_ptr<SparseEquations> mass_;  // If not.
};

}  // namespace semistar::detail
