#include "daemon/frequency/frequency_layout.hpp"

#include "daemon/frequency/frequency_domains.hpp"
#include "tests/unit/system/fake_cpus.hpp"

namespace qscale {
namespace {

using testing::ElementsAre;

class Layout : public OnFakeCpus {
 protected:
  void SetUp() override {
    OnFakeCpus::SetUp();
    for (int cpu = 0; cpu < 3; ++cpu) add_cpu(cpu, false);
  }

  static std::vector<FrequencyLayout> layouts(const FrequencyConfig& config = {}) {
    return lay_out(config, take_cpu_inventory(), false);
  }
  static CpufreqPolicy first_policy() { return discover_cpufreq().policies.at(0); }
};

TEST_F(Layout, AllLeavesOutShieldedCpusUnlessTheyAreNamed) {
  tree_.write("isolated", "1\n");
  tree_.write("nohz_full", "2\n");
  EXPECT_THAT(layouts().at(0).cpus, ElementsAre(0));
  EXPECT_THAT(layouts({.cpus = std::vector{1, 2}}).at(0).cpus, ElementsAre(1, 2));
  tree_.write("nohz_full", "(null)\n");
  EXPECT_THAT(layouts().at(0).cpus, ElementsAre(0, 2));
}

TEST_F(Layout, PinnedWorkGetsAControllerAndAShareOfTheFloorForEachPolicy) {
  const auto all = layouts({.power = {.floor = {90, 60}}, .pinned = true});
  ASSERT_EQ(all.size(), 3);
  EXPECT_EQ(all[2].name, "all:2");
  EXPECT_DOUBLE_EQ(all[2].settings.floor.watts(0), 50);
}

TEST_F(Layout, TheThreadsOfOneCoreAreNeighbours) {
  for (const char* cpu : {"cpu0", "cpu2"}) {
    tree_.write(std::string(cpu) + "/topology/thread_siblings_list", "0,2\n");
  }
  const FrequencyLayout layout = layouts().at(0);
  EXPECT_THAT(layout.cpus, ElementsAre(0, 2, 1));
  EXPECT_THAT(layout.policies.at(1).cpus, ElementsAre(2));
}

TEST_F(Layout, AnUnchangedLevelIsWrittenAgainAfterAPauseOrAFailure) {
  const FrequencyLayout layout = layouts().at(0);
  SavedState state(state_dir_.path());
  FrequencyDomains domains(layout);
  const std::vector<std::size_t> lowest(3, 0);
  domains.apply(lowest, Seconds(1));
  for (const double now : {2, 3}) {
    domains.take_over(state);
    domains.apply(lowest, Seconds(now));
    EXPECT_EQ(get(2, "scaling_max_freq"), "800000");
    EXPECT_TRUE(domains.follows_levels());
    domains.release();
    domains.apply(lowest, Seconds(now));
    EXPECT_FALSE(domains.follows_levels());
  }

  domains.take_over(state);
  const std::string file = tree_.path() + "/cpu2/cpufreq/scaling_min_freq";
  std::filesystem::rename(file, file + ".away");
  domains.apply(lowest, Seconds(4));
  std::filesystem::rename(file + ".away", file);
  domains.apply(lowest, Seconds(5));
  EXPECT_EQ(get(2, "scaling_max_freq"), "800000");
}

TEST_F(Layout, TheTurboRangeIsOneLevelAndNothingLiesBelowTheThriftiest) {
  put(0, "base_frequency", "1000000");
  EXPECT_THAT(first_policy().levels, ElementsAre(Kilohertz{800'000}, Kilohertz{900'000},
                                                 Kilohertz{1'000'000}, Kilohertz{2'400'000}));
  EXPECT_TRUE(first_policy().turbo);
  put(0, "base_frequency", "0");
  tree_.write("cpu0/acpi_cppc/nominal_freq", "1600\n");
  put(0, "amd_pstate_lowest_nonlinear_freq", "1500541");
  EXPECT_THAT(first_policy().levels,
              ElementsAre(Kilohertz{1'500'541}, Kilohertz{1'600'000}, Kilohertz{2'400'000}));
}

TEST_F(Layout, APassiveDriverIsSetByTheUserspaceGovernor) {
  put(0, "scaling_available_governors", "performance powersave");
  EXPECT_EQ(first_policy().style, ControlStyle::limits);
  put(0, "scaling_available_governors", "performance schedutil");
  EXPECT_EQ(first_policy().style, ControlStyle::userspace);
}

TEST_F(Layout, ALevelThatIsAcceptedButNotDeliveredCountsAsACapOnASaturatedCpu) {
  for (int cpu = 0; cpu < 3; ++cpu) {
    put(cpu, "scaling_cur_freq", "2400000");
    put(cpu, "cpuinfo_avg_freq", "800000");
  }
  const FrequencyLayout layout = layouts().at(0);
  SavedState state(state_dir_.path());
  FrequencyDomains domains(layout);
  domains.take_over(state);
  FrequencyController controller(layout.settings);
  testing::internal::CaptureStderr();
  for (Seconds now{}; now < Seconds(15); now += Seconds(0.25)) {
    const std::vector<CpuQueue> queues{{}, {1, 1, now.count(), now.count()}, {}};
    controller.tick({now, queues, domains.speeds()});
    domains.note_saturation(controller);
    domains.audit(now);
  }
  EXPECT_THAT(testing::internal::GetCapturedStderr(), testing::HasSubstr("CPUs 1: far slower"));
  EXPECT_EQ(domains.health()[0].cap, std::nullopt);
  EXPECT_EQ(domains.health()[1].cap, Kilohertz{800'000});
}

}  // namespace
}  // namespace qscale
