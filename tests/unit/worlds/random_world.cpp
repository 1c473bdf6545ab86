#include "tests/unit/worlds/random_world.hpp"

#include <numbers>
#include <numeric>
#include <string_view>
#include <utility>

#include <fmt/format.h>

namespace qscale::worlds {
namespace {

// In setup times. Both the start and an incident are over well before they are scored again.
constexpr int world_length = 200;
constexpr int unscored_start = 20;
constexpr int incident_start = 70;
constexpr int incident_length = 4;
constexpr int unscored_recovery = 40;
/// A p99 goal then allows about 70 late jobs, and a world takes a tenth of a second at -O0.
constexpr double jobs_in_world = 10'000;
/// Finer ticks cost time. These make a job a tenth longer, for the fixed sizes too.
constexpr double ticks_in_job = 5;
/// Each complication is in this share of the worlds, so that a third of them have none.
constexpr double complication_share = 0.25;

class WorldDraw {
 public:
  explicit WorldDraw(std::uint64_t seed) : random_(seed) {}

  RandomWorld draw() && {
    setup_ = std::round(between(10, 60));
    world_.settings.setup_time = Seconds(setup_);
    world_.settings.period = Seconds(setup_ / 10);
    world_.failure_seed = static_cast<std::uint64_t>(between(0, 1e9));
    draw_servers();
    const std::vector<double> levels = draw_levels();
    draw_jobs(levels, choose({"calm", "pause", "freeze", "dump", "false-gauge", "load-test"}));
    const std::string_view source = choose({"full", "histogram", "gauge", "stale"});
    // A histogram of waits alone tells nothing about the work.
    draw_goal(source == "histogram" || random_.uniform() < 0.5);
    use_source(source);
    if (has("warm-up")) world_.warm_up = between(1, 3) * setup_;
    if (has("failures")) world_.server_lifetime = between(100, 300) * setup_;
    if (has("giving-up")) world_.patience = between(3, 10) * world_.target();
    return {std::move(world_), std::move(words_), mean_load_};
  }

 private:
  double between(double low, double high) { return low + (high - low) * random_.uniform(); }
  std::string_view choose(std::initializer_list<std::string_view> names) {
    const std::string_view name =
        names.begin()[static_cast<int>(between(0, static_cast<double>(names.size())))];
    words_ += fmt::format("{} ", name);
    return name;
  }
  bool has(std::string_view complication) {
    if (random_.uniform() >= complication_share) return false;
    words_ += fmt::format("+{} ", complication);
    return true;
  }

  void draw_servers() {
    const std::string_view kind = choose({"fixed", "cores", "batch", "database"});
    int& slots = world_.settings.slots;
    peak_servers_ = between(4, 14);
    if (kind == "fixed") {
      slots = 1 << static_cast<int>(between(0, 3));
    } else if (kind == "cores") {
      slots = 32;
      world_.server_speed = shared_cores(std::floor(between(2, 5)));
    } else if (kind == "batch") {
      slots = 16;
      world_.server_speed = [slope = between(0.05, 0.2)](int jobs) {
        return 1 / (1 + slope * (jobs - 1));
      };
      usual_slowdown_ = 1 / world_.server_speed(slots / 2);
    } else {
      slots = 4;
      // At its best it finishes best / 2.3, which is 1.5 to 2.2 times the peak load.
      const double best = between(3.5, 5) * peak_servers_ * slots;
      world_.pool_speed = shared_database(0.3 / best, 1 / (best * best));
      usual_slowdown_ = 1.2;
    }
    words_ += fmt::format("slots={} ", slots);
    world_.first_servers = static_cast<int>(peak_servers_);
    // Far enough that a run to max shows in the cost.
    world_.settings.max = 6 * world_.first_servers;
  }

  /// The load in each setup time, as a share of the peak.
  std::vector<double> draw_levels() {
    const std::string_view shape = choose({"steady", "wave", "walk", "bursts"});
    std::vector<double> levels;
    double walk = 0;
    int burst_left = 0;
    for (int step = 0; step < world_length; ++step) {
      walk = 0.98 * walk + 0.06 * random_.normal();
      burst_left = random_.uniform() < 0.04 ? 3 : burst_left - 1;
      double level = 1;
      if (shape == "wave") level = 2 - std::cos(4 * 2 * std::numbers::pi * step / world_length);
      if (shape == "walk") level = std::exp(walk);
      if (shape == "bursts" && burst_left > 0) level = 2;
      levels.push_back(level);
    }
    const double peak = std::ranges::max(levels);
    for (double& level : levels) level /= peak;
    return levels;
  }

  void draw_jobs(const std::vector<double>& levels, std::string_view incident) {
    const double mean_level = std::reduce(levels.begin(), levels.end()) / world_length;
    const double peak_rate = jobs_in_world / (mean_level * world_length * setup_);
    const int slots = world_.settings.slots;
    mean_load_ = mean_level * peak_servers_;
    job_time_ = peak_servers_ * slots * world_.server_speed(slots) / peak_rate;
    const double period = world_.settings.period.count();
    world_.tick = period / std::ceil(period * ticks_in_job / job_time_);
    auto size = random_.uniform() < 0.5 ? exponential_sizes(random_, job_time_)
                                        : similar_sizes(random_, job_time_);
    // One job in twenty is ten times as long, and the mean stays.
    if (has("mixed-sizes"))
      size = [this, usual = size] {
        const double factor = random_.uniform() < 0.05 ? 10 : 1;
        return factor / 1.45 * usual();
      };

    const Span span{incident_start * setup_, (incident_start + incident_length) * setup_};
    for (const double level : levels) {
      const bool is_incident = span.holds(world_.duration);
      if (is_incident && incident == "dump" && world_.duration == span.begin)
        world_.add_dump(static_cast<int>(5 * setup_ * level * peak_rate), size);
      const double factor = is_incident && incident == "load-test" ? 2.5 : 1;
      world_.add_load(random_, setup_, factor * level * peak_rate, size);
    }
    if (incident == "pause") world_.pause = span;
    if (incident == "freeze") world_.freeze = span;
    if (incident == "false-gauge") world_.false_gauge = span;
    world_.scored = {{unscored_start * setup_, never}};
    if (incident == "calm") return;
    // A job that comes just before an incident is caught in it.
    world_.scored = {{unscored_start * setup_, span.begin - 2 * setup_},
                     {span.end + unscored_recovery * setup_, never}};
  }

  void draw_goal(bool is_response) {
    const std::string_view measure = choose({"mean", "p95", "p99"});
    std::optional<double> percentile;
    double alone = job_time_;
    if (measure != "mean") {
      percentile = measure == "p95" ? 95 : 99;
      std::vector<Job> jobs = world_.jobs;
      const auto job =
          jobs.begin() + std::lround(*percentile / 100 * static_cast<double>(jobs.size()));
      std::ranges::nth_element(jobs, job, {}, &Job::size);
      alone = job->size;
    }
    const double target = is_response ? between(1.3, 2.5) * usual_slowdown_ * (alone + world_.tick)
                                      : between(0.2, 1) * alone;
    world_.settings.goal = goal_of(is_response, target, percentile);
    words_ += fmt::format("{}={:.1f}s job={:.1f}s setup={}s ", is_response ? "response" : "wait",
                          target, job_time_, setup_);
  }

  void use_source(std::string_view kind) {
    using enum Source::Gauges;
    const double target = world_.target();
    const std::vector<double> bounds{target / 4, target / 2, target, 2 * target, 4 * target};
    if (kind == "full") world_.source = {waiting_and_running, true, true, bounds};
    if (kind == "histogram") world_.source = {none, false, true, bounds};
    if (kind == "stale") world_.source = {waiting_and_running, true, true, {}, setup_ / 2};
  }

  Random random_;
  World world_;
  std::string words_;
  double setup_ = 0;
  double peak_servers_ = 0;
  double mean_load_ = 0;
  double job_time_ = 0;
  double usual_slowdown_ = 1;  ///< Which a response target has to allow for.
};

}  // namespace

RandomWorld draw_world(std::uint64_t seed) { return WorldDraw(seed).draw(); }

}  // namespace qscale::worlds
