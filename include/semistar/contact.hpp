#pragma once

#include <vector>

#include "semistar/options.hpp"

// Contact with Coulomb friction. Each contact has 2 or 3 entries in the reactions r and in the velocities u:
// the normal one, then the tangential ones. Find r with ‖r_T‖ ≤ μ·r_N at each contact, such that û = u +
// (μ‖u_T‖, 0, 0) lies in the dual of that cone, and r ⊥ û.
namespace semistar {

enum class ContactState { open, sticking, slipping };

std::string_view to_string(ContactState state);

/// `x` holds the reactions, and `residual` the relative error.
struct ContactResult : Result {
  Vector velocities;
  std::vector<ContactState> states;
  Vector body_velocities;  ///< v, for the global form.
};

/// The global form: M·v = H·r + f and u = Hᵀv + w, with a positive definite M.
struct ContactBodies {
  SparseMatrix mass;      ///< M
  SparseMatrix contacts;  ///< H
  Vector forces;          ///< f
  Vector offset;          ///< w
};

/// The usual tolerance of 1e-8, for ‖r − proj(r − û)‖/‖q‖.
Options contact_options();

/// The local form u = W·r + q, with one friction coefficient for each contact. An empty start is zero.
/// Throws std::invalid_argument for wrong sizes, numbers that are not finite, and any method but `automatic`.
ContactResult solve_contact(const SparseMatrix& delassus, const Vector& free_velocities,
                            const Vector& friction, const Options& options = contact_options(),
                            const Vector& start = {});

/// The same for the global form, without forming W = HᵀM⁻¹H.
ContactResult solve_contact(const ContactBodies& bodies, const Vector& friction,
                            const Options& options = contact_options(), const Vector& start = {});

}  // namespace semistar
