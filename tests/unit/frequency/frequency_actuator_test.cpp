#include "daemon/frequency/frequency_actuator.hpp"

#include <csignal>

#include "tests/unit/system/fake_cpus.hpp"

namespace qscale {
namespace {

using testing::HasSubstr;

constexpr Kilohertz low{800'000}, middle{1'600'000}, top{2'400'000};

/// CPU 0 has a table and CPU 1 has none.
class Actuator : public OnFakeCpus {
 protected:
  void SetUp() override {
    OnFakeCpus::SetUp();
    add_cpu(0, true);
    add_cpu(1, false);
  }

  void start() {
    state_ = std::make_unique<SavedState>(state_dir_.path());
    actuator_ = std::make_unique<FrequencyActuator>(discover_cpufreq().policies, *state_);
  }

  void TearDown() override {
    actuator_.reset();
    state_.reset();
    OnFakeCpus::TearDown();
  }

  bool set(std::size_t index, Kilohertz level) { return actuator_->set(index, level, now_); }
  PolicyStatus status(std::size_t index) const { return actuator_->health(index).status; }

  /// Returns what was logged.
  std::string audit(int times = 1) {
    testing::internal::CaptureStderr();
    for (; times > 0; --times) actuator_->audit(now_ += Seconds(0.25));
    return testing::internal::GetCapturedStderr();
  }

  static std::string limits() {
    return get(1, "scaling_min_freq") + " " + get(1, "scaling_max_freq");
  }

  static void expect_originals() {
    EXPECT_EQ(get(0, "scaling_governor"), "performance");
    EXPECT_EQ(get(1, "scaling_min_freq"), "800000");
    EXPECT_EQ(get(1, "scaling_max_freq"), "2400000");
  }

  Seconds now_{100};
  std::unique_ptr<SavedState> state_;
  std::unique_ptr<FrequencyActuator> actuator_;
};

TEST_F(Actuator, SetsBothStylesAndRestores) {
  start();
  EXPECT_EQ(get(0, "scaling_setspeed"), "2400000");
  EXPECT_TRUE(set(0, low) && set(1, low));
  EXPECT_EQ(get(0, "scaling_governor"), "userspace");
  EXPECT_EQ(get(0, "scaling_setspeed"), "800000");
  EXPECT_EQ(get(1, "scaling_min_freq"), "800000");
  EXPECT_EQ(get(1, "scaling_max_freq"), "800000");
  EXPECT_TRUE(actuator_->release());
  EXPECT_FALSE(set(0, middle));
  expect_originals();
  EXPECT_FALSE(std::filesystem::exists(SavedState::file_in(state_dir_.path())));
}

TEST_F(Actuator, WritesOnlyOnAChangeAndRoundsUpToTheTable) {
  start();
  for (const std::uint32_t khz : {1'000'000, 1'600'000, 1'000'000}) set(0, {khz});
  EXPECT_EQ(actuator_->health(0).requested, middle);
  EXPECT_EQ(actuator_->health(0).writes, 2);  // The first was the top level.
}

TEST_F(Actuator, DoesNotTakeItselfForARival) {
  start();
  for (int round = 0; round < 30; ++round) {
    for (const std::size_t index : {0, 1}) set(index, std::array{top, low, middle}[round % 3]);
    EXPECT_EQ(audit(), "");
  }
  EXPECT_EQ(status(0), PolicyStatus::active);
  EXPECT_EQ(status(1), PolicyStatus::active);
}

TEST_F(Actuator, ReportsTheDeliveredFrequencyBesideTheRequestedOne) {
  start();
  put(1, "scaling_cur_freq", "2400000");
  set(1, low);
  audit();
  EXPECT_EQ(actuator_->health(1).requested, low);
  EXPECT_EQ(actuator_->health(1).delivered, top);
}

TEST_F(Actuator, TakesOverAgainFromTheSettingsOfThatTime) {
  start();
  actuator_->release();
  put(0, "scaling_governor", "ondemand");
  actuator_->take_over();
  EXPECT_TRUE(set(0, low));
  actuator_->release();
  EXPECT_EQ(get(0, "scaling_governor"), "ondemand");
}

TEST_F(Actuator, RestoresTheSpeedOfAnOriginalUserspaceGovernor) {
  put(0, "scaling_governor", "userspace");
  put(0, "scaling_setspeed", "1600000");
  start();
  set(0, low);
  actuator_->release();
  EXPECT_EQ(get(0, "scaling_setspeed"), "1600000");
}

TEST_F(Actuator, KeepsToAnAdministratorsLimitsAndRestoresThem) {
  put(1, "scaling_min_freq", "1200000");
  put(1, "scaling_max_freq", "2000000");
  start();
  EXPECT_EQ(limits(), "2000000 2000000");
  EXPECT_THAT(audit(3),
              testing::AllOf(HasSubstr("minimum of 1.2 GHz"), HasSubstr("capped at 2 GHz")));
  set(1, low);
  EXPECT_EQ(limits(), "1200000 1200000");
  EXPECT_EQ(actuator_->health(1).requested, Kilohertz{1'200'000});
  actuator_->release();
  EXPECT_EQ(limits(), "1200000 2000000");
}

TEST_F(Actuator, LeavesANewCeilingAloneUntilItIsLifted) {
  start();
  for (const Kilohertz level : {top, low, Kilohertz{2'000'000}}) {
    set(1, level);
    audit(5);
    put(1, "scaling_max_freq", "2000000");
    audit(5);
    EXPECT_FALSE(set(1, top));
    EXPECT_EQ(limits(), "800000 2000000");
    put(1, "scaling_max_freq", "2400000");
    audit(2);
    EXPECT_EQ(status(1), PolicyStatus::active);
  }
}

TEST_F(Actuator, PutsBackACeilingThatItsNextLevelReplaced) {
  start();
  set(1, low);
  put(1, "scaling_max_freq", "2000000");
  set(1, top);
  EXPECT_THAT(audit(), HasSubstr("has set scaling_max_freq"));
  actuator_->release();
  EXPECT_EQ(limits(), "800000 2000000");
}

TEST_F(Actuator, FollowsAnAdministratorWhoLiftsTheCeilingThatItFound) {
  put(1, "scaling_max_freq", "2000000");
  start();
  put(1, "scaling_max_freq", "2400000");
  audit(2);
  EXPECT_EQ(limits(), "2400000 2400000");
  actuator_->release();
  expect_originals();
}

TEST_F(Actuator, SavesNoLimitAsNoLimit) {
  start();
  EXPECT_EQ(state_->saved({path(1, "scaling_max_freq")}).at(0).value, "2147483647");
}

TEST_F(Actuator, KeepsItsMinimumBelowMaxPerfPctAndItsMaximumAboveMinPerfPct) {
  tree_.write("intel_pstate/max_perf_pct", "50\n");
  start();
  EXPECT_EQ(limits(), "1200000 2400000");
  EXPECT_THAT(audit(9), HasSubstr("capped at 1.2 GHz"));
  EXPECT_EQ(status(1), PolicyStatus::active);
  tree_.write("intel_pstate/max_perf_pct", "100\n");
  tree_.write("intel_pstate/min_perf_pct", "75\n");
  audit();
  EXPECT_EQ(limits(), "2400000 2400000");
  set(1, low);
  EXPECT_EQ(limits(), "1800000 1800000");
}

TEST_F(Actuator, OutOfTurnItStillHeedsACeilingButReadsNothingElse) {
  start();
  set(1, top);
  audit(8);
  put(0, "scaling_cur_freq", "800000");
  put(1, "scaling_max_freq", "1600000");
  AuditRound round(now_ + Seconds(1));
  round.has_turn = false;
  actuator_->audit(round);
  EXPECT_EQ(actuator_->health(0).delivered, std::nullopt);
  EXPECT_EQ(status(1), PolicyStatus::stood_back);
}

TEST_F(Actuator, NeverAsksAmdForAMinimumAboveNominal) {
  put(1, "scaling_driver", "amd-pstate-epp");
  tree_.write("cpu1/acpi_cppc/nominal_freq", "1600\n");
  start();
  EXPECT_EQ(limits(), "1600000 2400000");
  EXPECT_EQ(audit(9), "");
}

TEST_F(Actuator, DoesNotTakeIntelsOwnRaisedCeilingForARival) {
  put(1, "scaling_driver", "intel_pstate");
  start();
  set(1, middle);
  // Like the kernel, this changes what the file shows without anyone writing to it.
  std::filesystem::rename(tree_.write("raised", "2400000\n"),
                          tree_.path() + "/cpu1/cpufreq/scaling_max_freq");
  EXPECT_EQ(audit(20), "");
  EXPECT_EQ(limits(), "1600000 2400000");
}

TEST_F(Actuator, NeverTakesBackAGovernorThatAnotherProgramChose) {
  start();
  put(0, "scaling_governor", "ondemand");
  EXPECT_FALSE(set(0, low));
  EXPECT_THAT(audit(), HasSubstr("CPUs 0: another program"));
  EXPECT_EQ(audit(10), "");
  EXPECT_TRUE(set(1, low));
  actuator_->release();
  EXPECT_EQ(get(0, "scaling_governor"), "ondemand");
}

TEST_F(Actuator, SteersAgainWhenARivalPutsQscalesSettingsBack) {
  start();
  set(0, low);
  set(1, low);
  audit();
  put(0, "scaling_governor", "ondemand");
  for (int overwrite = 0; overwrite < 3; ++overwrite) {
    put(1, "scaling_max_freq", "2000000");
    audit(5);
  }
  ASSERT_EQ(status(0), PolicyStatus::stood_back);
  ASSERT_EQ(status(1), PolicyStatus::stood_back);
  put(0, "scaling_governor", "userspace");
  put(1, "scaling_max_freq", "800000");
  EXPECT_THAT(audit(2), HasSubstr("CPUs 0-1: under control again"));
  EXPECT_TRUE(set(0, middle) && set(1, middle));
  EXPECT_TRUE(actuator_->release());
  expect_originals();
}

TEST_F(Actuator, UndoesAnEarlierLevelThatARivalPutsBackDuringAPause) {
  start();
  for (const Kilohertz level : {low, middle, middle}) {
    set(1, level);
    audit();
    put(1, "scaling_max_freq", "2000000");
    audit(5);
  }
  ASSERT_EQ(status(1), PolicyStatus::stood_back);
  actuator_->release();
  put(1, "scaling_max_freq", "800000");
  audit();
  EXPECT_EQ(status(1), PolicyStatus::released);
  expect_originals();
}

TEST_F(Actuator, FollowsARivalWithoutItsStateDirectory) {
  start();
  set(0, low);
  std::filesystem::remove_all(state_dir_.path());
  put(0, "scaling_governor", "ondemand");
  audit(2);
  put(0, "scaling_governor", "userspace");
  audit(2);
  EXPECT_EQ(get(0, "scaling_governor"), "performance");
}

TEST_F(Actuator, MendsOneOverwriteButStandsBackFromRepeatedOnes) {
  start();
  set(0, middle);
  set(1, middle);
  audit();
  for (int overwrite = 0; overwrite < 3; ++overwrite) {
    EXPECT_EQ(get(0, "scaling_setspeed"), "1600000");
    EXPECT_EQ(get(1, "scaling_max_freq"), "1600000");
    put(0, "scaling_setspeed", "800000");
    put(1, "scaling_max_freq", "2400000");
    const std::string log = audit(2);
    EXPECT_TRUE(overwrite > 0 || log.find("CPUs 0-1: a ceiling or speed") != std::string::npos);
  }
  EXPECT_EQ(status(0), PolicyStatus::stood_back);
  EXPECT_EQ(status(1), PolicyStatus::stood_back);
  // What was still ours is original again, so that nothing stays pinned.
  expect_originals();
}

TEST_F(Actuator, DoesNotTakeLimitsThatLagForARival) {
  start();
  audit();
  for (int round = 0; round < 5; ++round) {
    set(1, middle);
    set(1, low);
    for (const char* name : {"scaling_min_freq", "scaling_max_freq"}) put(1, name, "2400000");
    audit(2);
    set(1, top);
    audit();
  }
  EXPECT_EQ(status(1), PolicyStatus::active);
}

TEST_F(Actuator, YieldsToACapOnATable) {
  start();
  put(0, "scaling_max_freq", "1600000");
  put(0, "scaling_setspeed", "1600000");
  EXPECT_THAT(audit(20), HasSubstr("capped at 1.6 GHz"));
  EXPECT_EQ(actuator_->health(0).cap, middle);
  EXPECT_EQ(status(0), PolicyStatus::active);
}

TEST_F(Actuator, BacksOffFromFailingWritesAndLogsOnce) {
  start();
  const std::string file = path(1, "scaling_min_freq");
  std::filesystem::remove(file);
  std::filesystem::create_directory(file);
  std::string log;
  for (int tick = 1; tick <= 1000; ++tick) {
    EXPECT_FALSE(actuator_->set(1, low, now_ + Seconds(0.01 * (tick % 25))));
    if (tick % 25 == 0) log += audit();
  }
  EXPECT_THAT(log, HasSubstr("CPUs 1: cannot set the frequency: Is a directory"));
  EXPECT_EQ(std::ranges::count(log, '\n'), 1);
  EXPECT_THAT(actuator_->health(1).errors, testing::AllOf(testing::Ge(5), testing::Le(12)));

  std::filesystem::remove(file);
  put(1, "scaling_min_freq", "2400000");
  EXPECT_THAT(audit(9), HasSubstr("under control again"));
  EXPECT_EQ(get(1, "scaling_max_freq"), "800000");
}

TEST_F(Actuator, WritesNothingUntilTheOriginalCanBeRead) {
  put(0, "scaling_governor", "");
  start();
  EXPECT_FALSE(set(0, low));
  EXPECT_EQ(get(0, "scaling_setspeed"), "<unsupported>");
  put(0, "scaling_governor", "performance");
  audit();
  EXPECT_TRUE(set(0, low));
  actuator_->release();
  expect_originals();
}

TEST_F(Actuator, RefusesCpusThatAnInstanceWithAnotherStateDirectoryControls) {
  start();
  const ScratchDirectory other_dir;
  SavedState other(other_dir.path());
  EXPECT_THAT(fault_of([&] { FrequencyActuator(discover_cpufreq().policies, other); }),
              HasSubstr("another qscale"));
  EXPECT_TRUE(set(0, low));
}

TEST_F(Actuator, RestoresOnAFatalSignalAndKeepsOriginalsAcrossAKill) {
  const auto die = [this](int signal) {
    start();
    set(1, low);
    std::raise(signal);
  };
  EXPECT_EXIT(die(SIGABRT), testing::KilledBySignal(SIGABRT), "");
  expect_originals();
  EXPECT_EXIT(die(SIGKILL), testing::KilledBySignal(SIGKILL), "");
  EXPECT_EQ(get(1, "scaling_max_freq"), "800000");
  start();
  actuator_->release();
  expect_originals();
}

}  // namespace
}  // namespace qscale
