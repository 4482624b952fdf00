#include "semistar/contact.hpp"

#include "bindings.hpp"

namespace semistar::python {
namespace {

nb::dict fields_of(const ContactResult& result) {
  nb::dict fields = to_dict(result);
  Eigen::VectorXi states(result.states.size());
  for (Index k = 0; k < states.size(); ++k) states[k] = static_cast<int>(result.states[k]);
  fields["states"] = std::move(states);
  fields["velocities"] = Vector(result.velocities);
  fields["body_velocities"] = Vector(result.body_velocities);
  return fields;
}

}  // namespace

void bind_contact(nb::module_& module) {
  module.def(
      "solve_local_contact", [](const CompressedMatrix& delassus, const Vector& free_velocities,
                                const Vector& friction, const Vector& start, const nb::dict& keywords) {
        const Options options = options_from(keywords);
        return fields_of(interruptibly(
            [&] { return solve_contact(to_sparse(delassus), free_velocities, friction, options, start); }));
      });
  module.def("solve_global_contact", [](const CompressedMatrix& mass, const CompressedMatrix& contacts,
                                        const Vector& forces, const Vector& offset, const Vector& friction,
                                        const Vector& start, const nb::dict& keywords) {
    const Options options = options_from(keywords);
    const ContactBodies bodies{to_sparse(mass), to_sparse(contacts), forces, offset};
    return fields_of(interruptibly([&] { return solve_contact(bodies, friction, options, start); }));
  });
}

}  // namespace semistar::python
