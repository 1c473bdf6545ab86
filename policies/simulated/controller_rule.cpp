#include "policies/simulated/controller_rule.hpp"

namespace qscale {

void ControllerRule::on_timer(SimulatedPool& pool, const PoolUsage& usage) {
  PoolSnapshot snapshot{
      .time = Seconds(pool.now()),
      .queue = source_.read(pool, usage),
      .servers = {.setup = pool.starting(), .on = pool.ready(), .draining = pool.draining()},
      .finished_setup = pool.starting() < starting_ ? std::optional(setup_time_) : std::nullopt};
  if (amend_) amend_(snapshot);
  const std::size_t windows = controller_.scores().windows();
  decision_ = controller_.decide(snapshot);
  pool.resize(decision_.servers);
  starting_ = pool.starting();
  ++steps_;
  servers_.add(decision_.predicted_servers, 1);
  forecasts_.push_back(decision_.forecast_load);
  if (static_cast<double>(forecasts_.size()) * period_ > setup_time_) {
    forecast_.add(forecasts_.front(), 1);
    forecasts_.pop_front();
  }
  if (controller_.scores().windows() != windows) add_ended_window();
}

void ControllerRule::add_ended_window() {
  const ScoredWindow& window = controller_.scores().latest();
  const double rate =
      window.predicted.jobs.value_or(0) / window.predicted.response_seconds.value_or(1);
  correction_.add(decision_.model_correction, window.duration.count() * rate);
  for (const MeasureField& field : measure_fields) {
    const auto member = field.member;
    const bool per_job = member == &Measures::wait_seconds ||
                         member == &Measures::response_seconds || member == &Measures::late_ratio;
    predictions_[member].add(window.predicted.*member,
                             window.duration.count() * (per_job ? rate : 1));
  }
}

}  // namespace qscale
