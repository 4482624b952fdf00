#include "bindings.hpp"
#include "platform/staged_files.hpp"
#include "semistar/tables.hpp"

namespace semistar::python {

SharedObject share(nb::handle object) {
  return {new nb::object(nb::borrow(object)), [](nb::object* held) {
            const nb::gil_scoped_acquire gil;
            delete held;
          }};
}

}  // namespace semistar::python

// NOLINTNEXTLINE(performance-unnecessary-value-param): the macro sets the signature.
NB_MODULE(_core, module) {
  namespace nb = nanobind;
  nb::set_leak_warnings(false);  // Objects that a traceback holds at exit are no leak.
  module.attr("version") = semistar::version();
  const nb::exception<semistar::InputError> input_error(module, "InputError", PyExc_ValueError);
  input_error.attr("__module__") = "semistar";
  input_error.attr("__doc__") = "Bad tables. The message has each fault's table, line, column and cause.";
  nb::register_exception_translator([](const std::exception_ptr& error, void* /*payload*/) {
    try {
      std::rethrow_exception(error);
    } catch (const semistar::detail::OutputError& failure) {
      PyErr_SetString(PyExc_OSError, failure.what());
    }
  });
  semistar::python::bind_terms(module);
  semistar::python::bind_solve(module);
  semistar::python::bind_contact(module);
  semistar::python::bind_market(module);
  semistar::python::bind_studies(module);
}
