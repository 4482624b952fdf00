#include "contact/judge.hpp"

namespace semistar::detail {
namespace {

constexpr double last_digits = 4 * std::numeric_limits<double>::epsilon();

/// ‖r − proj(r − û)‖.
template <int D>
double error_in(const Vector& r, const Vector& u, const Vector& friction) {
  double sum = 0;
  for (Index k = 0; k < friction.size(); ++k)
    sum += contact_error<D>(r.segment<D>(D * k), u.segment<D>(D * k), friction[k]).squaredNorm();
  return std::sqrt(sum);
}

/// The velocity that each reaction gives its own contact.
Vector as_velocities(const ContactSystem& system, const Vector& r) {
  return r.cwiseQuotient(system.reaction_unit()).cwiseProduct(system.velocity_unit());
}

}  // namespace

// The usual error subtracts velocities from reactions, and so overlooks whichever has the smaller unit. The
// same error must therefore hold with the reactions as velocities.
Judgement judge_contacts(ContactSystem& system, const Vector& r, double tolerance, Vector& u) {
  u = system.velocities_of(r);
  const double scale = system.free_velocities().blueNorm();
  if (scale == 0) return {0, r.isZero(0) ? Finding::solved : Finding::open};
  const auto error = [&](const Vector& reactions) {
    return (system.dimension() == 2 ? error_in<2> : error_in<3>)(reactions / scale, u / scale,
                                                                 system.friction());
  };
  const double usual = error(r);
  const double unitless = error(as_velocities(system, r));
  if (!std::isfinite(usual + unitless)) return {};
  Judgement verdict{std::max(usual, unitless)};
  if (unitless > tolerance || usual > tolerance + last_digits * (r / scale).norm()) return verdict;
  // Reactions that cancel each other may grow until u is mere rounding.
  if (last_digits * (system.velocity_terms(r) / scale).norm() > std::max(tolerance, 1e-8))
    return {infinity, Finding::run_away};
  verdict.finding = usual <= tolerance ? Finding::solved : Finding::solved_to_rounding;
  return verdict;
}

std::vector<ContactState> contact_states(const ContactSystem& system, const Vector& r, const Vector& u,
                                         double tolerance) {
  const int size = system.dimension();
  const double at_rest = tolerance * system.free_velocities().blueNorm();
  const Vector pushes = as_velocities(system, r);
  std::vector<ContactState> states;
  for (Index i = 0; i < r.size(); i += size) {
    const bool slips = u.segment(i + 1, size - 1).blueNorm() > at_rest;
    states.push_back(pushes[i] <= std::max(u[i], 0.0) ? ContactState::open
                     : slips                          ? ContactState::slipping
                                                      : ContactState::sticking);
  }
  return states;
}

}  // namespace semistar::detail
