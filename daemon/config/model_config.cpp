#include "daemon/config/model_config.hpp"

#include "analysis/simulation/processor_sharing_station.hpp"

namespace qscale {

std::unique_ptr<Station> ModelConfig::make_station(int cpus) const {
  return std::make_unique<ProcessorSharingStation>(cpus);
}

std::vector<std::string> model_keys() { return {"model"}; }

ModelConfig read_model_config(const Section& frequency_section) {
  ModelConfig config;
  config.name = frequency_section.choice("model", {"processor-sharing"}).value_or(config.name);
  return config;
}

}  // namespace qscale
