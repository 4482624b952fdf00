#pragma once

#include "semistar/map.hpp"

namespace semistar::detail {

/// A map that differs from the optimality conditions of a quadratic program only in a few curved rows, each
/// with an entry on the diagonal. It says so, since those would hide that structure. Its curves are nowhere
/// level.
class ProgramLikeMap : public Map {};

inline bool is_program_like(const Map& map) { return dynamic_cast<const ProgramLikeMap*>(&map) != nullptr; }

}  // namespace semistar::detail
