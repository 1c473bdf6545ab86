#include "daemon/replay/learning.hpp"

#include <cmath>

#include "analysis/support/input_error.hpp"
#include "daemon/recording/recording_reader.hpp"
#include "daemon/replay/pool_replay.hpp"
#include "daemon/replay/progress_line.hpp"
#include "daemon/support/quantities.hpp"
#include "daemon/support/text.hpp"

namespace qscale {
namespace {

constexpr Seconds week{7 * 86400};

/// On the wall clock, so that nine o'clock stays at nine across a change to summer time.
Seconds whole_weeks_until(Seconds now, Seconds end) {
  return week * std::floor((now - end) / week);
}

Seconds local_now(const PoolConfig& pool, Seconds now) {
  return now + pool.time_zone.offset(
                   std::chrono::sys_seconds(std::chrono::floor<std::chrono::seconds>(now)));
}

void drop(PoolMemory& memory, std::string_view part) {
  std::erase_if(memory.parts, [&](const MemoryPart& each) { return each.name == part; });
}

/// Leaves out what was true only of the simulation, and brings the history up to date.
Lesson conclude(PoolController& controller, Seconds span, const std::optional<Seconds>& local_end,
                Seconds local_now) {
  Lesson lesson{.span = span};
  if (local_end) {
    const Seconds shift = whole_weeks_until(local_now, *local_end);
    controller.postpone_history(shift);
    if (shift != Seconds(0)) {
      lesson.notes.push_back(fmt::format(
          "The trace is moved by {:.0f} weeks, to end within the last one.", shift / week));
    }
  }
  lesson.memory = controller.memory();
  drop(lesson.memory, "budget");
  drop(lesson.memory, "feedback");
  if (local_end) return lesson;
  drop(lesson.memory, "history");
  drop(lesson.memory, "forecast");
  lesson.notes.emplace_back(
      "The trace has no dates, so it teaches job sizes and margins, but nothing about the time of "
      "day.");
  return lesson;
}

Lesson learn_from_trace(TraceInput& input, const TraceOptions& options, const PoolConfig& pool,
                        Seconds now) {
  ProgressLine progress;
  const auto trace = open_trace(input, options);
  const Seconds span(trace->replay_seconds());
  if (const Seconds longest = PoolSimulation::longest_span(pool.settings); span > longest) {
    throw InputError(
        "the trace spans {}, past the limit of {}; check --time-unit, or shorten it with --from",
        format_duration(span), format_duration(longest));
  }
  const TraceClock clock(trace->summary(), pool.time_zone);
  const auto replay = make_qscale_replay(pool, PoolCounters::both, clock);
  const auto jobs = trace->jobs({pool.settings.most_slots(), true});
  std::size_t count = 0;
  while (const auto job = jobs->next()) {
    replay->admit(*job);
    if (++count % 4096 == 0) progress.replayed(count, Seconds(job->arrival));
  }
  if (count == 0) throw InputError("{}: has no load to learn from", input.name());
  replay->totals_at(span.count());

  std::optional<Seconds> end;
  if (trace->summary().start) end = local_now(pool, clock.unix_time(span));
  Lesson lesson =
      conclude(replay->controller_rule()->controller(), span, end, local_now(pool, now));
  drop(lesson.memory, "setup_time");
  if (!pool.capacity_curve) drop(lesson.memory, "capacity");
  for (std::string& note : jobs->summary().notes) lesson.notes.push_back(std::move(note));
  return lesson;
}

/// The controller watches the recorded pool of the same name, as in a dry run.
Lesson learn_from_recording(TraceInput& input, const PoolConfig& pool, Seconds now) {
  RecordingReader reader(input);
  PoolController controller(pool.settings);
  std::optional<std::uint64_t> followed;
  std::optional<Seconds> first, local_time;
  Seconds last{};
  while (const Record* record = reader.next()) {
    if (const auto* start = std::get_if<PoolStart>(record);
        start != nullptr && start->name == pool.name) {
      followed = reader.controller();
    }
    const auto* tick = std::get_if<PoolTick>(record);
    if (tick == nullptr || reader.controller() != followed) continue;
    PoolSnapshot snapshot = tick->snapshot;
    snapshot.steering = false;
    last = snapshot.time;
    first = first.value_or(last);
    // Version 1 has the date only at its start.
    local_time = snapshot.local_time.value_or(local_now(pool, reader.started() + (last - *first)));
    snapshot.local_time = local_time;
    controller.decide(snapshot);
  }
  if (!first)
    throw InputError("{}: has no readings of a pool called {}", input.name(), quoted(pool.name));
  Lesson lesson = conclude(controller, last - *first, local_time, local_now(pool, now));
  for (std::string& note : reader.summary().notes) lesson.notes.push_back(std::move(note));
  return lesson;
}

}  // namespace

Lesson learn_from(TraceInput& input, const TraceOptions& options, const PoolConfig& pool,
                  Seconds now) {
  return is_recording(input) ? learn_from_recording(input, pool, now)
                             : learn_from_trace(input, options, pool, now);
}

}  // namespace qscale
