# A project that knows semistar only as an installed package.
cmake_minimum_required(VERSION 3.25)
project(consumer LANGUAGES CXX)

find_package(semistar 1.0 REQUIRED)
add_executable(consumer ${EXAMPLE})
target_link_libraries(consumer PRIVATE semistar::semistar)
target_compile_options(consumer PRIVATE -march=native)  # Vectors must survive another instruction set.
