#include "daemon/config/config.hpp"

#include "tests/unit/helpers.hpp"

namespace qscale {
namespace {

TEST(Config, NothingMeansADryRunOnAllCpus) {
  for (const Config& config : {load_config(std::nullopt), parse_config("", "f")}) {
    EXPECT_TRUE(config.daemon.dry_run);
    EXPECT_EQ(config.daemon.listen, "127.0.0.1:19877");
    ASSERT_EQ(config.frequency.size(), 1U);
    EXPECT_FALSE(config.frequency[0].cpus);
    EXPECT_EQ(config.frequency[0].goal.max_slowdown, 1.25);
  }
}

TEST(Config, ReadsAControllerWhateverTheLetterCase) {
  const Config config = parse_config(R"([Daemon]
    Dry_Run = false
    listen = "localhost:9"
    [[frequency]]
    cpus = "0-1,4"
    model = "Processor-Sharing"
    period = "5 MS"
    energy_cost = 2
    levels = ["3GHz", "1500MHz"]
    [frequency.power]
    table = [{frequency = "3GHz", busy_watts = 9, speed = 10},
             {frequency = "1GHz", busy_watts = 5, speed = 6}])",
                                     "f");
  EXPECT_FALSE(config.daemon.dry_run);
  EXPECT_EQ(config.daemon.listen, "127.0.0.1:9");
  const FrequencyConfig& controller = config.frequency.at(0);
  EXPECT_EQ(controller.name, "0-1,4");
  const FrequencySettings settings = controller.settings(controller.levels, 3);
  EXPECT_DOUBLE_EQ(settings.period.count(), 0.005);
  EXPECT_FALSE(settings.goal.max_slowdown);
  EXPECT_DOUBLE_EQ(settings.levels.front().speed, 0.7);
  EXPECT_DOUBLE_EQ(settings.levels.front().busy_watts, 6);
}

TEST(Config, EachFaultNamesItsLineAndCause) {
  const std::vector<std::pair<const char*, const char*>> faults{
      {"\ndry_run = false", "put the line [daemon] above it"},
      {"[[frequency]]\nperod = '1s'", "unknown key 'perod' in [frequency]; did you mean 'period'?"},
      {"[[frequency]]\nperiod = 10", "'10' has no unit"},
      {"[[frequency]]\nperiod = 10ms", "quantities in quotes"},
      {"[[frequency]]\nperiod = '0ms'", "out of range"},
      {"[[frequency]]\nlevels = [1800]", "'1800' has no unit"},
      {"[[frequency]]\nlevels = ['1GHz', '1000MHz']", "listed twice"},
      {"[[frequency]]\nlevels = []", "1 to 256"},
      {"[[frequency]]\nmax_slowdown = nan", "finite"},
      {"[[frequency]]\nmax_slowdown = true", "must be a number"},
      {"[[frequency]]\nmax_slowdown = 0.9", "out of range"},
      {"[[frequency]]\nmax_slowdown = 1,5", "decimal point"},
      {"[[frequency]]\nmax_slowdown = 2\nenergy_cost = 1", "keep one goal"},
      {"\n[[frequency]]\nholding_cost = 1", "energy_cost: is missing"},
      {"[[frequency]]\nname = \"a\\nb\"", "control characters"},
      {"[[frequency]]\npower = {alpha = 2, table = []}", "no effect beside a table"},
      {"\n[frequency]", "write each as [[frequency]]"},
      {"[[frequency]]\n[[frequency]]", "used twice"},
      {"frequency = [{cpus = '0-3'},\n{cpus = 3}]", "overlaps controller '0-3'"},
      {"[daemon]\ndry_run = 'no'", "true or false"},
      {"[daemon]\ndry_run = false", "nothing is named to control"},
      {"[daemon]\nlisten = '[::1]:80'", "IPv6"},
      {"[daemon]\nlisten = '19877'", "IPv4 address and a port"},
      {"[daemon]\ndbus = 'sytem'", "did you mean 'system'?"},
  };
  for (const auto& fault : faults) {
    EXPECT_THAT(refusal([&] { parse_config(fault.first, "f"); }),
                testing::AllOf(testing::StartsWith("f:2: "), testing::HasSubstr(fault.second)));
  }
}

}  // namespace
}  // namespace qscale
