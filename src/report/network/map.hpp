#pragma once

#include "report/network/digest.hpp"

namespace semistar::detail {

/// An <svg> of the nodes' mean prices and the congested lines. Without coordinates, a few nodes are set on a
/// circle, and for many it is empty.
std::string map_svg(const NetworkDigest& digest);

}  // namespace semistar::detail
