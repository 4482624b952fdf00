#pragma once

#include <cstddef>

#include "semistar/types.hpp"

// Arrays of many megabytes. Touching them for the first time costs as much as several passes over them,
// unless the system gives them huge pages.
namespace semistar::detail {

/// Only a hint, and none up to 8 MiB.
void prefer_huge_pages(void* data, std::size_t bytes);

/// Only a hint too, after so much has been freed: the heap's holes should stop counting as memory in use.
void return_freed_memory(std::size_t bytes);

/// For a `std::vector` or a string.
template <class Array>
void reserve_large(Array& array, std::size_t count) {
  if (array.capacity() >= count) return;
  array.reserve(count);
  prefer_huge_pages(array.data(), count * sizeof(*array.data()));
}

/// For one of Eigen's vectors, whose entries are lost if the size changes.
template <class Array>
void resize_large(Array& array, Index count) {
  if (array.size() == count) return;
  array.resize(count);
  prefer_huge_pages(array.data(), count * sizeof(*array.data()));
}

}  // namespace semistar::detail
