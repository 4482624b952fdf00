include(GoogleTest)

file(GLOB sources CONFIGURE_DEPENDS terms/*_test.cpp linear/*_test.cpp methods/*_test.cpp market/*_test.cpp tables/*_test.cpp
     examples/*_test.cpp)
list(FILTER sources EXCLUDE REGEX "allocation_test|threads_test")
add_executable(semistar_tests ${sources} support/fixtures.cpp)
target_include_directories(semistar_tests PRIVATE .)
target_compile_definitions(semistar_tests PRIVATE SEMISTAR_SOURCE_DIR="${PROJECT_SOURCE_DIR}")
target_compile_options(semistar_tests PRIVATE -O1)
target_link_libraries(semistar_tests PRIVATE market_oracle example_problems GTest::gmock_main)
target_precompile_headers(semistar_tests PRIVATE <gmock/gmock.h> <Eigen/Dense> <Eigen/SparseCore> <filesystem> <random>)
gtest_discover_tests(semistar_tests DISCOVERY_TIMEOUT 60)

# Apart, so that the thread sanitizer needs to build no other test.
add_executable(threads_test methods/threads_test.cpp)
target_include_directories(threads_test PRIVATE .)
target_compile_options(threads_test PRIVATE -O0)
target_link_libraries(threads_test PRIVATE semistar_internal GTest::gmock_main)
gtest_discover_tests(threads_test DISCOVERY_TIMEOUT 60)

add_executable(c_interface_test c/interface_test.c)
target_link_libraries(c_interface_test PRIVATE semistar_c)
set_target_properties(c_interface_test PROPERTIES C_STANDARD 99 C_EXTENSIONS OFF LINKER_LANGUAGE CXX)
add_test(NAME CInterface.FromC COMMAND c_interface_test)

if(NOT SEMISTAR_SANITIZE)  # It replaces malloc, as the sanitizers do.
  add_executable(allocation_test methods/allocation_test.cpp)
  target_link_libraries(allocation_test PRIVATE semistar_internal GTest::gtest_main)
  gtest_discover_tests(allocation_test)

  file(GLOB hunt_sources CONFIGURE_DEPENDS hunt/*.cpp)
  add_executable(hunt ${hunt_sources})
  target_compile_options(hunt PRIVATE -O1)
  target_link_libraries(hunt PRIVATE market_oracle semistar_ampl)
  add_test(NAME Hunt.NoFalseVerdictInOtherUnits COMMAND hunt 600)
  # Finite differences far out; a tail below a start that is far too large; a prox that leaps to where slopes overflow.
  # Then three sole suppliers, whose gain begins beyond a price of 1e12 times the present one. Last, a constraint whose multiplier is rounding.
  foreach(seed 61810 1028454 2003110 9012605 9064817 9079347 11018211)
    add_test(NAME Hunt.NoFalseVerdictOnSeed${seed} COMMAND hunt 1 ${seed})
  endforeach()

  # Only proximal steps from the best point solve this market.
  add_test(NAME Hunt.SolvesSeed7026993 COMMAND hunt 1 7026993)

  file(GLOB releases CONFIGURE_DEPENDS released/*/program.cpp)
  foreach(program ${releases})
    cmake_path(GET program PARENT_PATH folder)
    cmake_path(GET folder FILENAME release)
    add_executable(released_${release} ${program})
    target_compile_options(released_${release} PRIVATE -O0)
    target_link_libraries(released_${release} PRIVATE semistar::semistar)
    add_test(NAME Promise.ProgramOf${release}Runs COMMAND released_${release} ${folder}/market)
  endforeach()
endif()

if(NOT SEMISTAR_SANITIZE AND NOT SEMISTAR_BUNDLE)
  add_test(NAME Install.SeparateProjectFindsAndLinks
           COMMAND bash ${CMAKE_CURRENT_SOURCE_DIR}/install/run.sh ${PROJECT_BINARY_DIR} ${PROJECT_SOURCE_DIR})
endif()

function(example_prints name pattern)
  add_test(NAME Example.${name} COMMAND example_${name})
  set_tests_properties(Example.${name} PROPERTIES PASS_REGULAR_EXPRESSION "${pattern}")
endfunction()
example_prints(readme "^solved.*x = +35 12.5\n$")
example_prints(tutorial "^x = +35 12.5\ndx = +0 -0.5\ngradient = +0 -0.5\n54.4093 is an equilibrium: 1\n$")
set_tests_properties(Example.tutorial PROPERTIES WORKING_DIRECTORY ${PROJECT_SOURCE_DIR})
example_prints(own_term "^x = +2 -0.5 +-1\n$")
example_prints(inclusion "^root = +1 -2\nminimiser = 2 0\n$")
example_prints(c "^solved.*x = 35 12.5\n$")
if(TARGET example_fortran)
  example_prints(fortran "^solved.*x = 25.00  5.00, toll = 25.00\n$")
endif()
add_test(NAME Example.tour COMMAND example_tour)

foreach(fuzzer fuzz_tables fuzz_workbooks fuzz_cases)
  if(SEMISTAR_FUZZ)
    add_executable(${fuzzer} tables/${fuzzer}.cpp)
    target_compile_options(${fuzzer} PRIVATE -fsanitize=fuzzer)
    target_link_options(${fuzzer} PRIVATE -fsanitize=fuzzer)
    target_link_libraries(${fuzzer} PRIVATE semistar_internal z)
  endif()
endforeach()
