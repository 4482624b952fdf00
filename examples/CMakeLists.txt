add_library(example_problems STATIC cpp/problems/obstacle.cpp cpp/problems/friction.cpp cpp/problems/regression.cpp
            cpp/problems/river_basin.cpp)
target_include_directories(example_problems PUBLIC cpp)
target_link_libraries(example_problems PUBLIC semistar::semistar)

foreach(name readme tutorial tour inclusion own_term)
  add_executable(example_${name} cpp/${name}.cpp)
  target_link_libraries(example_${name} PRIVATE example_problems)
  target_compile_options(example_${name} PRIVATE -O1)
endforeach()

add_executable(example_c c/duopoly.c)
target_link_libraries(example_c PRIVATE semistar_c)
set_target_properties(example_c PROPERTIES LINKER_LANGUAGE CXX)  # For the sanitizers' C++ parts.

if(NOT SEMISTAR_BUNDLE)
  enable_language(Fortran)
  add_executable(example_fortran fortran/semistar.f90 fortran/duopoly.f90)
  target_link_libraries(example_fortran PRIVATE semistar_c)
  set_target_properties(example_fortran PROPERTIES LINKER_LANGUAGE CXX COMPILE_OPTIONS "-std=f2018;-Wall;-fcheck=all")
endif()
