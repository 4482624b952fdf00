add_library(example_problems STATIC cpp/problems/obstacle.cpp cpp/problems/friction.cpp cpp/problems/regression.cpp
            cpp/problems/river_basin.cpp)
target_include_directories(example_problems PUBLIC cpp)
target_link_libraries(example_problems PUBLIC semistar::semistar)

foreach(name readme tutorial tour inclusion own_term)
  add_executable(example_${name} cpp/${name}.cpp)
  target_link_libraries(example_${name} PRIVATE example_problems)
  target_compile_options(example_${name} PRIVATE -O1)
endforeach()
