#pragma once

#include "daemon/recording/records.hpp"

namespace qscale {

/// Whether a daemon could have written this. Readings are not judged, as the controllers do that.
bool is_sound(const Record& record);

}  // namespace qscale
