#pragma once

#include "bindings.hpp"
#include "network/books.hpp"
#include "report/run_summary.hpp"

// Results of any kind of market as plain values, which is how Python stores and pickles them.
namespace semistar::python {

inline Status status_named(std::string_view name) {
  int number = 0;
  while (to_string(static_cast<Status>(number)) != name) ++number;
  return static_cast<Status>(number);
}

/// Calls `visit(name, value)` for each field of a summary, to fill either from the other.
template <class Summary, class Visit>
void for_summary_fields(Summary& summary, const Visit& visit) {
  visit("message", summary.message);
  visit("unknowns", summary.unknowns);
  visit("iterations", summary.iterations);
  visit("residual", summary.residual);
  visit("solve_seconds", summary.solve_seconds);
  visit("periods", summary.periods);
  visit("periods_solved", summary.periods_solved);
  visit("stopped_at", summary.stopped_at);
  visit("warnings", summary.warnings);
}

inline nb::dict to_dict(const detail::RunSummary& summary) {
  nb::dict fields;
  fields["method"] = to_string(summary.method);
  fields["status"] = to_string(summary.status);
  for_summary_fields(summary, [&](const char* name, const auto& value) {
    fields[name] = nb::cast(value, nb::rv_policy::copy);
  });
  return fields;
}

inline detail::RunSummary summary_from(const nb::dict& fields) {
  detail::RunSummary summary{.method = method_from_string(nb::cast<std::string>(fields["method"])),
                             .status = status_named(nb::cast<std::string>(fields["status"]))};
  for_summary_fields(summary, [&]<class T>(const char* name, T& value) {
    if (fields.contains(name)) value = nb::cast<T>(fields[name]);  // An older pickle has fewer.
  });
  return summary;
}

Equilibrium equilibrium_from(const nb::handle& fields);

/// Calls `visit(outcome, competitive)` for each period of a network's result, without the GIL.
void replay(const Network::Model& model, const nb::list& actual, const nb::list& competitive,
            const std::function<void(const detail::Outcome&, const detail::Outcome*)>& visit);

/// Whether it holds, each firm's gain or NaN, and the breaches.
inline auto to_tuple(const Verdict& verdict, std::size_t firms) {
  std::vector<std::tuple<int, std::string>> breaches;
  breaches.reserve(verdict.breaches.size());
  for (const Verdict::Breach& breach : verdict.breaches) breaches.emplace_back(breach.firm, breach.what);
  Vector gains = Vector::Constant(static_cast<Index>(firms), std::numeric_limits<double>::quiet_NaN());
  for (const Verdict::Gain& gain : verdict.gains) gains[gain.firm] = gain.gain;
  return std::tuple(verdict.holds, gains, breaches);
}

}  // namespace semistar::python
