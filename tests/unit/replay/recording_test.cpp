#include <cmath>
#include <fstream>
#include <iterator>

#include "analysis/support/random.hpp"
#include "daemon/recording/record_ring.hpp"
#include "daemon/recording/recorder.hpp"
#include "daemon/recording/taps.hpp"
#include "daemon/replay/recording_replay.hpp"
#include "tests/unit/helpers.hpp"

namespace qscale {
namespace {

using testing::Contains;
using testing::HasSubstr;

/// Three CPUs in two domains, with everything that a snapshot can hold, and plans that come late.
class ImaginedRun {
 public:
  ImaginedRun(Recorder& recorder, const std::string& keys, const ImaginedRun* earlier = nullptr)
      : config_(parse_config("[[frequency]]\n" + keys, "test.toml").frequency.front()),
        controller_(settings()),
        planner_(settings()),
        tap_(recorder,
             {"all", earlier != nullptr, settings(), config_.model.keys, config_.power.alpha}) {
    if (earlier == nullptr) return;
    controller_.inherit(earlier->controller_);
    time_ = earlier->time_;
  }

  /// With `tells_plans` off, the recording lacks what the replay needs.
  void run(int ticks, bool tells_plans = true) {
    for (int tick = 0; tick < ticks; ++tick) {
      const FrequencySnapshot snapshot = next_snapshot(tick);
      std::uint64_t adopted = 0;
      if (request_ && random_.uniform() < 0.2) {
        FrequencyPlan plan = planner_.plan(*std::exchange(request_, {}));
        controller_.adopt(plan);
        adopted = tells_plans ? windows_ : 0;
      }
      if (controller_.tick(snapshot)) {
        request_ = controller_.last_window().request;
        ++windows_;
      }
      tap_.record(snapshot, adopted, controller_);
    }
  }

 private:
  FrequencySettings settings() const {
    FrequencySettings made = config_.settings(config_.assumed_levels(), 3);
    made.domain_of = {0, 0, 1};
    return made;
  }

  FrequencySnapshot next_snapshot(int tick) {
    const double elapsed = 0.009 + 0.002 * random_.uniform();
    time_ += elapsed;
    for (CpuQueue& cpu : cpus_) {
      cpu.jobs = std::floor(random_.exponential(0.7));
      cpu.job_seconds += elapsed * cpu.jobs;
      cpu.busy_seconds += elapsed * std::min(cpu.jobs, 1.0);
    }
    for (std::size_t domain = 0; domain < speeds_.size(); ++domain) {
      speeds_[domain] = controller_.settings().levels[controller_.levels()[domain]].speed;
    }
    FrequencySnapshot snapshot{Seconds(time_), cpus_, speeds_, tick % 300 < 250, {0.4, 0.95}};
    if (tick % 170 > 160) snapshot.cpus = {};
    if (tick > 400) {
      snapshot.parked = parked_;
      snapshot.parking = {1.1, 1.05};
    }
    return snapshot;
  }

  FrequencyConfig config_;
  FrequencyController controller_;
  FrequencyPlanner planner_;
  FrequencyTap tap_;
  Random random_{1};
  double time_ = 1000;
  std::vector<CpuQueue> cpus_{3};
  std::vector<double> speeds_{1, 1};
  std::vector<std::uint8_t> parked_{0, 0, 1};
  std::optional<PlanRequest> request_;
  std::uint64_t windows_ = 0;
};

void run_imagined_pool(Recorder& recorder, int ticks) {
  PoolSettings settings{.max = 30, .failsafe_timeout = Seconds(3), .setup_time = Seconds(5)};
  PoolController controller(settings);
  PoolTap tap(&recorder, "web", settings);
  Random random(2);
  PoolSnapshot snapshot{.servers = {.on = 5}};
  for (int tick = 0; tick < ticks; ++tick) {
    if (tick == ticks / 2) {
      settings.min = 12;
      controller.reconfigure(settings);
      tap.reconfigure(settings);
    }
    snapshot.time = Seconds(tick);
    snapshot.queue = PoolQueue{std::floor(random.exponential(6)), 10.0 * tick, 10.0 * tick};
    if (tick % 100 > 92) snapshot.queue.reset();
    const PoolDecision decision = controller.decide(snapshot);
    tap.record(snapshot, decision);
    snapshot.servers = {.setup = std::max(0, decision.servers - snapshot.servers.coming()),
                        .on = std::min(decision.servers, snapshot.servers.coming())};
  }
}

template <typename Action>
std::string recording_of(Action action, std::uint64_t max_bytes = 1'000'000) {
  const ScratchDirectory folder;
  const std::string path = folder.path() + "/recording";
  Recorder recorder({path, max_bytes});
  action(recorder);
  recorder.close();
  std::ifstream file(path, std::ios::binary);
  return {std::istreambuf_iterator<char>(file), {}};
}

struct Replayed {
  std::vector<Agreement> agreements;
  TraceSummary summary;
};

Replayed replay_bytes(std::string_view bytes) {
  TraceInput input("test", bytes);
  RecordingReplay replay(input, {});
  DecisionTrack track;
  while (replay.next(track)) {
  }
  return {replay.agreements(), replay.summary(track)};
}

TEST(Recording, EveryDecisionIsMadeAgainAcrossReloads) {
  const auto [agreements, summary] = replay_bytes(recording_of([](Recorder& recorder) {
    ImaginedRun first(recorder, "max_slowdown = 1.5");
    first.run(700);
    const ImaginedRun refused(recorder, "max_slowdown = 1.01", &first);
    first.run(200);
    ImaginedRun(recorder, "model = 'coupled'\ncoupling_alpha = 2", &first).run(600);
    run_imagined_pool(recorder, 400);
  }));
  ASSERT_EQ(agreements.size(), 2U);
  EXPECT_EQ(agreements[0].decisions, 1500U);
  EXPECT_EQ(agreements[0].agreeing, 1500U);
  EXPECT_EQ(agreements[1].decisions, 400U);
  EXPECT_EQ(agreements[1].agreeing, 400U);
  EXPECT_EQ(summary.skipped_rows, 0U);
  EXPECT_THAT(summary.notes, Contains(HasSubstr("Readings are missing")));
}

TEST(Recording, ADifferenceIsFound) {
  const auto bytes =
      recording_of([](Recorder& recorder) { ImaginedRun(recorder, "").run(300, false); });
  const Agreement agreement = replay_bytes(bytes).agreements.at(0);
  EXPECT_LT(agreement.agreeing, 100U);
  EXPECT_GT(agreement.first_difference, Seconds(0));
}

TEST(Recording, DamageAnywhereLosesOnlyWhatFollowsAndIsReported) {
  const std::string bytes = recording_of([](Recorder& recorder) {
    for (int round = 0; round < 3; ++round) ImaginedRun(recorder, "").run(5);
  });
  std::size_t most = 0;
  for (std::size_t size = 0; size < bytes.size(); ++size) {
    std::string flipped = bytes;
    flipped[size] ^= 0x55;
    for (const std::string& damaged : {bytes.substr(0, size), flipped}) {
      const std::string message = refusal([&] {
        const auto [agreements, summary] = replay_bytes(damaged);
        EXPECT_EQ(agreements.at(0).agreeing, summary.rows);
        EXPECT_GE(summary.rows, most);
        if (damaged.size() < bytes.size()) most = summary.rows;
        EXPECT_TRUE(!summary.notes.empty() || (damaged == flipped && summary.rows == 15)) << size;
      });
      EXPECT_TRUE(message.empty() || most == 0) << size << message;
    }
  }
  EXPECT_EQ(most, 15U);
}

TEST(Recording, EndsWithinItsSizeLimit) {
  const auto many_runs = [](Recorder& recorder) {
    for (int round = 0; round < 20; ++round) ImaginedRun(recorder, "").run(20);
  };
  const std::string bytes = recording_of(many_runs, 5000);
  EXPECT_LE(bytes.size(), 5000U);
  EXPECT_GT(bytes.size(), 2500U);
  EXPECT_THAT(replay_bytes(bytes).summary.notes, Contains(HasSubstr("size limit")));
}

TEST(Recording, AFullRingEndsItWithoutAHole) {
  const auto [agreements, summary] = replay_bytes(recording_of([](Recorder& recorder) {
    const auto ring = recorder.open_ring("web", 256);
    Words words;
    for (const Record& record : {Record(PoolStart{"web"}), Record(PoolTick{}),
                                 Record(PoolStart{std::string(300, 'x')}), Record(PoolTick{})}) {
      encode_record(record, words);
      ring->push(words);
    }
  }));
  EXPECT_EQ(summary.rows, 1U);
  EXPECT_THAT(summary.notes, Contains(HasSubstr("did not keep up")));
}

TEST(Recording, TheRingWrapsAround) {
  RecordRing ring(16);
  Words taken;
  for (std::uint64_t number = 0; number < 100; ++number) {
    const Words record(1 + number % 7, number);
    ring.push(record);
    ASSERT_TRUE(ring.pop(taken));
    ASSERT_EQ(taken, record);
  }
  EXPECT_FALSE(ring.pop(taken));
}

TEST(Recording, ImpossibleRecordsAreRefused) {
  const auto fault = [](const Record& record, int added_words = 0) {
    Words words;
    encode_record(record, words);
    words.resize(words.size() + added_words);
    Record read;
    return refusal([&] { decode_record(words, read); });
  };
  EXPECT_EQ(fault(PoolTick{}), "");
  EXPECT_THAT(fault(PoolTick{}, -1), HasSubstr("too short"));
  EXPECT_THAT(fault(PoolTick{}, 1), HasSubstr("too long"));
  EXPECT_THAT(fault(FrequencyStart{}), HasSubstr("out of range"));
  EXPECT_THAT(fault(FrequencyTick{.speeds = {NAN}}), HasSubstr("out of range"));
  EXPECT_THAT(fault(PoolStart{.settings = {.min = 5, .max = 2}}), HasSubstr("out of range"));
}

TEST(Recording, SizesNeedAUnit) {
  EXPECT_EQ(parse_recording_size("1.5 mb", "size"), 1'500'000U);
  EXPECT_EQ(parse_recording_size("2GiB", "size"), std::uint64_t{2} << 30);
  for (const char* text : {"", "500", "-1GB", "0MB", "1e99GB", "GB"}) {
    EXPECT_THAT(refusal([&] { parse_recording_size(text, "size"); }), HasSubstr("500MB")) << text;
  }
}

}  // namespace
}  // namespace qscale
