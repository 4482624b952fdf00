find_package(Python 3.10 QUIET COMPONENTS Interpreter Development.Module)
if(NOT Python_FOUND)
  message(FATAL_ERROR "Python's headers were not found. On Debian or Ubuntu, run:\n  sudo apt-get install python3-dev\n")
endif()
execute_process(COMMAND ${Python_EXECUTABLE} -m nanobind --cmake_dir OUTPUT_VARIABLE nanobind_ROOT
                OUTPUT_STRIP_TRAILING_WHITESPACE)
find_package(nanobind CONFIG REQUIRED)

nanobind_add_module(_core NB_SUPPRESS_WARNINGS bindings/module.cpp bindings/terms.cpp bindings/solve.cpp bindings/market.cpp
                    bindings/network.cpp bindings/studies.cpp bindings/tables.cpp)
target_link_libraries(_core PRIVATE semistar_internal)
set_source_files_properties(bindings/solve.cpp bindings/tables.cpp PROPERTIES COMPILE_OPTIONS -O2)  # They copy matrices and columns.
target_compile_options(nanobind-static PRIVATE -w)
if(SKBUILD)
  install(TARGETS _core DESTINATION semistar)
  install(TARGETS semistar_cli DESTINATION ${SKBUILD_SCRIPTS_DIR})
else()
  # An importable package in the build folder, for the tests.
  set(package ${PROJECT_BINARY_DIR}/package/semistar)
  set_target_properties(_core PROPERTIES LIBRARY_OUTPUT_DIRECTORY ${package})
  file(MAKE_DIRECTORY ${package})
  file(GLOB sources CONFIGURE_DEPENDS RELATIVE ${CMAKE_CURRENT_SOURCE_DIR}/semistar semistar/*.py)
  foreach(source ${sources})
    file(CREATE_LINK ${CMAKE_CURRENT_SOURCE_DIR}/semistar/${source} ${package}/${source} SYMBOLIC)
  endforeach()
endif()
