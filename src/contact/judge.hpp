#pragma once

#include "contact/system.hpp"
#include "methods/loop.hpp"

namespace semistar::detail {

/// Judges reactions that lie in their cones, by the user's own data. `u` gets their velocities.
Judgement judge_contacts(ContactSystem& system, const Vector& r, double tolerance, Vector& u);

std::vector<ContactState> contact_states(const ContactSystem& system, const Vector& r, const Vector& u,
                                         double tolerance);

}  // namespace semistar::detail
