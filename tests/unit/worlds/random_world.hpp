#pragma once

#include <cstdint>
#include <string>

#include "tests/unit/worlds/world.hpp"

namespace qscale::worlds {

struct RandomWorld {
  World world;
  std::string description;
  double mean_load = 0;  ///< In full servers, so no smaller pool keeps up.
};

/// Draws servers, load, source, goal, an incident and some complications.
RandomWorld draw_world(std::uint64_t seed);

}  // namespace qscale::worlds
