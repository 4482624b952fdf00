#pragma once

#include "report/digest.hpp"

namespace semistar::detail {

/// An <svg> of the nodes' mean prices and the congested lines. Without coordinates, a few nodes are set on a
/// circle, and for many it is empty.
std::string map_svg(const Digest& digest);

}  // namespace semistar::detail
