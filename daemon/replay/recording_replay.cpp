#include "daemon/replay/recording_replay.hpp"

#include "analysis/support/input_error.hpp"
#include "daemon/support/quantities.hpp"
#include "daemon/support/text.hpp"

namespace qscale {

RecordingReplay::RecordingReplay(TraceInput& input, WantedController wanted)
    : file_name_(input.name()), reader_(input), wanted_(std::move(wanted)) {}

bool RecordingReplay::next(DecisionTrack& track) {
  while (const Record* record = reader_.next()) {
    try {
      if (take(*record, track)) return true;
    } catch (const InputError& error) {
      reader_.reject(error.what());
    }
  }
  if (followed_ == nullptr || followed_->agreement.decisions == 0) refuse_choice();
  return followed_->controller->finish(track);
}

bool RecordingReplay::take(const Record& record, DecisionTrack& track) {
  if (const auto* start = std::get_if<FrequencyStart>(&record)) meet(start->name, false);
  if (const auto* start = std::get_if<PoolStart>(&record)) meet(start->name, true);
  const auto found = entries_.find(reader_.controller());
  if (found == entries_.end()) throw InputError("a tick has no controller");
  Entry& entry = found->second;
  const bool is_followed = &entry == followed_ && entry.is_pool == wanted_.is_pool;
  const auto tick = entry.controller->take(record, is_followed ? &track : nullptr);
  if (!tick) return false;

  Agreement& agreement = entry.agreement;
  if (agreement.decisions++ == 0) entry.first_time = tick->time;
  entry.last_time = tick->time;
  if (tick->agrees) {
    ++agreement.agreeing;
  } else if (!agreement.first_difference) {
    agreement.first_difference = tick->time - entry.first_time;
  }
  return tick->ends_span;
}

void RecordingReplay::meet(const std::string& name, bool is_pool) {
  constexpr std::size_t most_controllers = 10'000;
  if (entries_.size() > most_controllers) throw InputError("there are too many controllers");
  Entry& entry = entries_[reader_.controller()];
  // A reload may give a name to a controller of the other kind.
  if (!entry.controller || entry.is_pool != is_pool) {
    entry.controller = is_pool ? make_recorded_pool() : make_recorded_frequency();
  }
  entry.is_pool = is_pool;
  entry.agreement.controller = name;
  // Where CPUs are of several kinds, each kind's name adds ":CPUS" to the configured one.
  const auto& wanted = wanted_.name;
  const bool has_name = !wanted || name == *wanted || name.starts_with(*wanted + ':');
  if (followed_ == nullptr && has_name && is_pool == wanted_.is_pool.value_or(is_pool)) {
    followed_ = &entry;
    wanted_.is_pool = is_pool;
  }
}

void RecordingReplay::refuse_choice() const {
  if (entries_.empty() || followed_ != nullptr) {
    throw InputError("{}: the recording has no decisions. {}", file_name_,
                     join(reader_.summary().notes, " "));
  }
  std::vector<std::string> names;
  for (const auto& [number, entry] : entries_) names.push_back(quoted(entry.agreement.controller));
  const char* kind = !wanted_.is_pool   ? "controller"
                     : *wanted_.is_pool ? "pool"
                                        : "frequency controller";
  throw InputError(
      "{}: the recording has no {}{}, only {}; check --controller, --config and --compare",
      file_name_, kind, wanted_.name ? " " + quoted(*wanted_.name) : "", join(names, ", "));
}

std::vector<Agreement> RecordingReplay::agreements() const {
  std::vector<Agreement> all;
  for (const auto& [number, entry] : entries_) all.push_back(entry.agreement);
  return all;
}

TraceSummary RecordingReplay::summary(const DecisionTrack& track) const {
  TraceSummary summary = reader_.summary();
  const ReplayTotals& totals = track.decisions().totals;
  summary.rows = followed_->agreement.decisions;
  summary.duration_seconds = (followed_->last_time - followed_->first_time).count();
  summary.mean_jobs = totals.observed.means().jobs;
  if (summary.rows > 1) {
    summary.interval_seconds = summary.duration_seconds / static_cast<double>(summary.rows - 1);
  }
  summary.cpus = followed().cpus();
  summary.load = {.mean_busy_servers = totals.load.mean(),
                  .mean_busy_ratio = totals.observed.means().busy_ratio};
  if (const double missing = summary.duration_seconds - track.end_time(); missing > 0.5) {
    summary.notes.push_back(
        fmt::format("Readings are missing for {}, which the timeline leaves out.",
                    format_duration(Seconds(missing))));
  }
  if (summary.load.mean_busy_ratio > 0.9) {
    summary.notes.emplace_back("The CPUs were hardly ever idle, so the true demand may be higher.");
  }
  if (entries_.size() > 1) {
    std::vector<std::string> names;
    for (const Agreement& agreement : agreements()) names.push_back(quoted(agreement.controller));
    summary.notes.push_back(
        fmt::format("The recording holds {}. The figures are for {}; replay takes --controller.",
                    join(names, ", "), quoted(followed_name())));
  }
  return summary;
}

void refuse_for_recording(const std::optional<std::string>& flag) {
  if (flag) throw InputError("{} does not apply to a recording; remove it", *flag);
}

TraceSummary summarise_recording(TraceInput& input) {
  RecordingReplay recording(input, {});
  DecisionTrack track;
  while (recording.next(track)) {
  }
  return recording.summary(track);
}

}  // namespace qscale
