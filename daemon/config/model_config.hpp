#pragma once

#include <functional>
#include <memory>
#include <string>
#include <vector>

#include "analysis/simulation/station.hpp"
#include "daemon/config/section.hpp"
#include "policies/frequency/speed_model.hpp"

namespace qscale {

std::unique_ptr<Station> make_sharing_station(int cpus);

/// A frequency controller's `model`, with what that model needs to be told.
struct ModelConfig {
  std::string name = "processor-sharing";
  std::shared_ptr<const SpeedModel> model = make_processor_sharing_model();
  /// CPUs that schedule as the model assumes, for replay.
  std::function<std::unique_ptr<Station>(int cpus)> make_station = make_sharing_station;
  ConfigNode keys;  ///< What all this was read from, for recordings.
};

/// The keys of [[frequency]] that read_model_config reads.
std::vector<std::string> model_keys();
ModelConfig read_model_config(const Section& frequency_section, const PowerModel& power);

}  // namespace qscale
