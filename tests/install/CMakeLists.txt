# A project that knows semistar only as an installed package.
cmake_minimum_required(VERSION 3.25)
project(consumer LANGUAGES CXX)

find_package(semistar 1.0 REQUIRED)
add_executable(my_program ${EXAMPLE})
target_link_libraries(my_program PRIVATE semistar::semistar)
target_compile_options(my_program PRIVATE -march=native)  # Vectors must survive another instruction set.
